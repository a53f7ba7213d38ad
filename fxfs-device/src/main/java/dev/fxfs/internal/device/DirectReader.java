package dev.fxfs.internal.device;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/**
 * Reads large ranges with direct I/O, which saves a copy and keeps them out of the host's cache.
 * The host first writes back its dirty pages in the range. Thread-safe.
 */
final class DirectReader implements Closeable {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  /** Metadata and small files are read in less, and gain from their neighbours being cached. */
  private static final int LARGE_BYTES = 128 * 1024;

  private final HostFile direct;
  private volatile boolean failed;

  private DirectReader(HostFile direct) {
    this.direct = direct;
  }

  /** Null if the host has no direct I/O. */
  static @Nullable DirectReader open(Path path) {
    HostFile direct = HostFile.openDirect(path);
    return direct == null ? null : new DirectReader(direct);
  }

  /** Returns false, with the buffer's position unchanged, if the read is left to the cache. */
  boolean tryRead(long offsetBytes, ByteBuffer into) {
    int start = into.position();
    if (failed
        || into.remaining() < LARGE_BYTES
        || !into.isDirect()
        || into.alignmentOffset(start, BLOCK) != 0) {
      return false;
    }
    try {
      direct.read(offsetBytes, into);
      return true;
    } catch (IOException e) {
      // Some hosts need a coarser alignment. A device that is failing fails the other read too.
      failed = true;
      into.position(start);
      return false;
    }
  }

  @Override
  public void close() throws IOException {
    direct.close();
  }
}
