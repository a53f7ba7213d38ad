package dev.fxfs.internal.archive;

import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;

/** The ranges of a file that are not holes, in order. */
public final class DataMap {
  /** Tar needs a file's whole map before its data. Above this limit, small holes count as data. */
  static final int MAX_RANGES = 1 << 19;

  /** Finds where data or a hole next begins, or returns a negative number. */
  interface Seeker {
    long seek(long offsetBytes, boolean forData);
  }

  private long[] bounds = new long[2];
  private int count;
  private long maxMergedHoleBytes;

  static DataMap of(long sizeBytes, Seeker file) {
    DataMap map = new DataMap();
    for (long at = 0; at < sizeBytes; ) {
      long start = file.seek(at, /* forData= */ true);
      if (start < 0 || start >= sizeBytes) {
        break;
      }
      long end = file.seek(start, /* forData= */ false);
      at = end <= start ? sizeBytes : Math.min(end, sizeBytes);
      map.add(start, at);
    }
    return map;
  }

  /** The range must lie after all others. */
  void add(long start, long end) {
    if (start == end) {
      return;
    }
    if (count > 0 && start - end(count - 1) <= maxMergedHoleBytes) {
      bounds[2 * count - 1] = end;
      return;
    }
    if (2 * count == bounds.length) {
      bounds = Arrays.copyOf(bounds, 2 * bounds.length);
    }
    bounds[2 * count] = start;
    bounds[2 * count + 1] = end;
    count++;
    while (count >= MAX_RANGES) {
      maxMergedHoleBytes = Math.max(512, 2 * maxMergedHoleBytes);
      int before = count;
      count = 0;
      for (int i = 0; i < before; i++) {
        add(start(i), end(i));
      }
    }
  }

  int count() {
    return count;
  }

  long start(int range) {
    return bounds[2 * range];
  }

  long end(int range) {
    return bounds[2 * range + 1];
  }

  /** Where the last range ends. */
  long end() {
    return count == 0 ? 0 : end(count - 1);
  }

  long dataBytes() {
    long bytes = 0;
    for (int i = 0; i < count; i++) {
      bytes += end(i) - start(i);
    }
    return bytes;
  }

  void writeTo(DataOutputStream out) throws IOException {
    for (int i = 0; i < 2 * count; i++) {
      out.writeLong(bounds[i]);
    }
  }

  /** Consumes the rest of the buffer. */
  static DataMap readFrom(ByteBuffer in) {
    DataMap map = new DataMap();
    while (in.hasRemaining()) {
      map.add(in.getLong(), in.getLong());
    }
    return map;
  }
}
