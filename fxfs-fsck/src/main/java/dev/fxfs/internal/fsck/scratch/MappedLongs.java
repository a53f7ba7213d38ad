package dev.fxfs.internal.fsck.scratch;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteOrder;
import java.nio.LongBuffer;
import java.nio.channels.FileChannel;
import java.util.ArrayList;
import java.util.List;

/**
 * Longs in a temporary file that the JDK maps, for programs that have neither Chronicle's jars nor
 * its JVM flags. The mappings end only when they are collected.
 */
final class MappedLongs implements LongFile {
  private static final int CHUNK_BYTES = 64 << 20;
  private static final int CHUNK_LONGS = CHUNK_BYTES / Long.BYTES;
  private static final byte[] ZEROS = new byte[64 * 1024];

  private final ScratchFile file;
  private final List<LongBuffer> chunks = new ArrayList<>();
  private long count;

  MappedLongs(ScratchFile file) {
    this.file = file;
  }

  @Override
  public void append(long value) {
    if (count * Long.BYTES == file.sizeBytes()) {
      // On a full disk a store into a hole crashes, while a write only fails.
      file.write(ZEROS, 0, ZEROS.length);
    }
    if (count % CHUNK_LONGS == 0) {
      chunks.add(map(count * Long.BYTES));
    }
    set(count++, value);
  }

  @Override
  public long get(long index) {
    return chunks.get((int) (index / CHUNK_LONGS)).get((int) (index % CHUNK_LONGS));
  }

  @Override
  public void set(long index, long value) {
    chunks.get((int) (index / CHUNK_LONGS)).put((int) (index % CHUNK_LONGS), value);
  }

  @Override
  public void close() {
    chunks.clear();
    file.close();
  }

  private LongBuffer map(long offsetBytes) {
    try {
      return file.descriptor()
          .getChannel()
          .map(FileChannel.MapMode.READ_WRITE, offsetBytes, CHUNK_BYTES)
          .order(ByteOrder.nativeOrder())
          .asLongBuffer();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
