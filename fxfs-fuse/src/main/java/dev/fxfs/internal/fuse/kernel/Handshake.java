package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.CachePolicy;
import java.util.Locale;

/** Answers INIT, the first request of a connection. */
final class Handshake {
  /** Several READs in flight keep both the device and the workers busy. */
  static final int READ_AHEAD_BYTES = 2 * FuseRequest.MAX_DATA_BYTES;

  private static final int MAJOR = 7;

  /** The version whose structures this driver writes. */
  private static final int MINOR = 39;

  /**
   * Linux 5.2. It can skip OPEN and OPENDIR, and is the first to say when a direct write must drop
   * the set-id bits.
   */
  private static final int OLDEST_MINOR = 31;

  /**
   * What every mode asks for. HANDLE_KILLPRIV_V2 saves a GETXATTR before every write but a file's
   * first. CACHE_SYMLINKS is always safe: a target never changes, and an id is never reused.
   * ATOMIC_O_TRUNC is left to the mode that serves OPEN. ASYNC_DIO stays off, since with it no
   * FSYNC follows an asynchronous O_DSYNC write.
   */
  private static final int WANTED =
      Features.ASYNC_READ
          | Features.EXPORT_SUPPORT
          | Features.BIG_WRITES
          | Features.DONT_MASK
          | Features.PARALLEL_DIROPS
          | Features.POSIX_ACL
          | Features.MAX_PAGES
          | Features.CACHE_SYMLINKS
          | Features.HANDLE_KILLPRIV_V2
          | Features.SETXATTR_EXT;

  /** Read-ahead and mmap write-back may take half the workers, and leave the rest to callers. */
  private static final short MAX_BACKGROUND = (short) (WorkerPool.MAX_WORKERS / 2);

  /** With more requests than this waiting, {@code syncfs} leaves out the files that remain. */
  private static final short CONGESTION_THRESHOLD = Short.MAX_VALUE;

  /** Assumes 4 KiB pages. With larger ones, max_read and max_write bound a request. */
  private static final short PAGES_PER_REQUEST = FuseRequest.MAX_DATA_BYTES / 4096;

  private static final int TIME_GRANULARITY_NANOS = 1;
  private static final int UNUSED_TAIL_BYTES = 34;

  private Handshake() {}

  /** For tests, which have no {@link KernelMount} to choose the mode. */
  static Features answer(
      FuseRequest request, FuseReply reply, CachePolicy policy, boolean writebackCache) {
    return answer(request, reply, MountMode.of(policy), writebackCache);
  }

  /** Builds the reply, or throws UNSUPPORTED if the kernel cannot be served. */
  static Features answer(
      FuseRequest request, FuseReply reply, MountMode mode, boolean writebackCache) {
    request.begin();
    if (request.opcode() != Opcode.INIT) {
      throw FuseRequest.malformed("the first one is not INIT");
    }
    int major = request.readInt();
    int minor = request.readInt();
    if (major != MAJOR || minor < OLDEST_MINOR) {
      throw new FxfsException(
          ErrorCode.UNSUPPORTED,
          String.format(
              Locale.ROOT,
              "the kernel speaks FUSE %d.%d; Fxfs needs %d.%d (Linux 5.2) or later",
              major,
              minor,
              MAJOR,
              OLDEST_MINOR));
    }
    int readAheadBytes = request.readInt();
    int wanted = (WANTED | mode.features()) & ~(writebackCache ? 0 : Features.WRITEBACK_CACHE);
    int agreed = request.readInt() & wanted;
    reply
        .begin()
        .putInt(MAJOR)
        .putInt(Math.min(minor, MINOR))
        .putInt(readAheadBytes)
        .putInt(agreed)
        .putShort(MAX_BACKGROUND)
        .putShort(CONGESTION_THRESHOLD)
        .putInt(FuseRequest.MAX_DATA_BYTES)
        .putInt(TIME_GRANULARITY_NANOS)
        .putShort(PAGES_PER_REQUEST)
        .put(new byte[UNUSED_TAIL_BYTES]);
    reply.succeed(request.unique());
    return new Features(minor, agreed);
  }
}
