package dev.fxfs.internal.store.format;

import com.github.luben.zstd.Zstd;
import com.github.luben.zstd.ZstdCompressCtx;
import com.github.luben.zstd.ZstdDecompressCtx;
import com.github.luben.zstd.ZstdException;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Semaphore;

/** Turns a unit into a zstd frame, and back. Call {@link ZstdLibrary} first. Thread-safe. */
final class ZstdFrames {
  /**
   * Each holds up to 2 MiB of native memory, and more than one for each core would gain nothing.
   */
  private static final Semaphore COMPRESSORS =
      new Semaphore(Runtime.getRuntime().availableProcessors());

  private static final Queue<Compressor> IDLE = new ConcurrentLinkedQueue<>();

  /** A high level takes long, and on heap arrays it would hold up the garbage collector. */
  private static final class Compressor {
    final ZstdCompressCtx context = new ZstdCompressCtx();
    final ByteBuffer plain = ByteBuffer.allocateDirect(Extent.UNIT_BYTES);
    final ByteBuffer frame = ByteBuffer.allocateDirect((int) Zstd.compressBound(Extent.UNIT_BYTES));
  }

  private ZstdFrames() {}

  /** Returns the frame's length. It is stored at {@code offset} only if {@code into} has room. */
  static int compress(ByteBuffer unit, int level, byte[] into, int offset) {
    COMPRESSORS.acquireUninterruptibly();
    try {
      Compressor own = Objects.requireNonNullElseGet(IDLE.poll(), Compressor::new);
      own.plain.clear().put(unit.duplicate()).flip();
      int bytes = own.context.setLevel(level).compress(own.frame.clear(), own.plain);
      if (bytes <= into.length - offset) {
        own.frame.get(0, into, offset, bytes);
      }
      IDLE.add(own);
      return bytes;
    } finally {
      COMPRESSORS.release();
    }
  }

  /** Returns how much of {@code plain} the frame has filled. */
  static int decompress(byte[] from, int offset, int length, byte[] plain) {
    try (ZstdDecompressCtx context = new ZstdDecompressCtx()) {
      return context.decompressByteArray(plain, 0, plain.length, from, offset, length);
    } catch (ZstdException e) {
      throw new FxfsException(ErrorCode.CORRUPT, "compressed data cannot be unpacked", e);
    }
  }
}
