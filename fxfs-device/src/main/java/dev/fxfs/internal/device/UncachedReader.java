package dev.fxfs.internal.device;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/**
 * Reads what a device really holds after a flush has failed. Linux keeps the pages that it could
 * not write, and marks them clean. A recovery that trusted them would build on blocks that are gone
 * once they leave the cache. Thread-safe.
 */
final class UncachedReader implements Closeable {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int STEP_BYTES = 1 << 20;

  private final HostFile direct;
  private final @Nullable HostFile cached;

  @GuardedBy("this")
  private final ByteBuffer aligned =
      ByteBuffer.allocateDirect(STEP_BYTES + BLOCK).alignedSlice(BLOCK);

  private UncachedReader(HostFile direct, @Nullable HostFile cached) {
    this.direct = direct;
    this.cached = cached;
  }

  /**
   * Null where the host has no direct I/O, as for a file that lives in memory alone.
   *
   * @param cached a writer's ordinary descriptor, through which the cache is corrected
   */
  static @Nullable UncachedReader open(Path path, @Nullable HostFile cached) {
    HostFile direct = HostFile.openDirect(path);
    return direct == null ? null : new UncachedReader(direct, cached);
  }

  synchronized void read(long offsetBytes, ByteBuffer into) throws IOException {
    for (long at = offsetBytes; into.hasRemaining(); at += STEP_BYTES) {
      int length = Math.min(STEP_BYTES, into.remaining());
      direct.read(at, aligned.clear().limit(length));
      if (cached != null) {
        ByteBuffer inCache = ByteBuffer.allocate(length);
        cached.read(at, inCache);
        for (int block = 0; block < length; block += BLOCK) {
          ByteBuffer real = aligned.slice(block, BLOCK);
          if (!real.equals(inCache.slice(block, BLOCK))) {
            cached.write(at + block, real);
          }
        }
      }
      into.put(aligned.flip());
    }
  }

  @Override
  public void close() throws IOException {
    direct.close();
  }
}
