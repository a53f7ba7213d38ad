package dev.fxfs.internal.tools.host;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.TreeMap;
import org.slf4j.LoggerFactory;

/**
 * Drops large transfers from the device's page cache once they are done. The kernel already caches
 * the same bytes as file contents, and a second copy would evict as much other data. Thread-safe.
 */
final class DropBehindDevice implements BlockDevice {
  /**
   * Smaller transfers are metadata and small files, which gain from their neighbours being cached.
   */
  static final int LARGE_BYTES = 128 * 1024;

  /** Ranges are dropped in batches of this size, to save system calls. */
  static final int BATCH_BYTES = 16 << 20;

  /** Drops the clean pages of a range. It is advice, on which no result depends. */
  interface Cache {
    void drop(long offsetBytes, long lengthBytes);
  }

  private final BlockDevice device;
  private final Cache cache;
  private final Ranges read = new Ranges();
  private final Ranges written = new Ranges();

  DropBehindDevice(BlockDevice device, Cache cache) {
    this.device = device;
    this.cache = cache;
  }

  @Override
  public long sizeBytes() {
    return device.sizeBytes();
  }

  @Override
  public boolean isReadOnly() {
    return device.isReadOnly();
  }

  @Override
  public boolean isImage() {
    return device.isImage();
  }

  @Override
  public void read(long offsetBytes, ByteBuffer into) {
    int length = into.remaining();
    device.read(offsetBytes, into);
    if (length >= LARGE_BYTES) {
      read.add(offsetBytes, length);
      drop(read.takeBatch());
    }
  }

  @Override
  public void write(long offsetBytes, ByteBuffer from) {
    int length = from.remaining();
    device.write(offsetBytes, from);
    if (length >= LARGE_BYTES) {
      written.add(offsetBytes, length);
    }
  }

  @Override
  public void flush() {
    Map<Long, Long> flushed = written.takeBatch();
    try {
      device.flush();
    } catch (FxfsException e) {
      // Linux keeps the pages that it failed to write as clean, and the next mount would take them
      // for what the device holds.
      drop(Map.of(0L, sizeBytes()));
      throw e;
    }
    drop(flushed);
  }

  @Override
  public void close() {
    device.close();
  }

  private void drop(Map<Long, Long> ranges) {
    try {
      ranges.forEach((start, end) -> cache.drop(start, end - start));
    } catch (FxfsException e) {
      LoggerFactory.getLogger(DropBehindDevice.class).debug("the pages stay cached", e);
    }
  }

  /** Byte ranges, from start to end, joined where one follows another. */
  private static final class Ranges {
    @GuardedBy("this")
    private TreeMap<Long, Long> ranges = new TreeMap<>();

    @GuardedBy("this")
    private long bytes;

    synchronized void add(long start, int length) {
      Long after = ranges.remove(start + length);
      Map.Entry<Long, Long> before = ranges.floorEntry(start);
      ranges.merge(
          before != null && before.getValue() >= start ? before.getKey() : start,
          after == null ? start + length : after,
          Math::max);
      bytes += length;
    }

    /** All of them, or none while they are less than a batch. */
    synchronized Map<Long, Long> takeBatch() {
      if (bytes < BATCH_BYTES) {
        return Map.of();
      }
      Map<Long, Long> batch = ranges;
      ranges = new TreeMap<>();
      bytes = 0;
      return batch;
    }
  }
}
