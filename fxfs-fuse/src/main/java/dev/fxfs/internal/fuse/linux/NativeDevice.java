package dev.fxfs.internal.fuse.linux;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.time.Instant;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicBoolean;
import jnr.ffi.annotations.In;
import jnr.ffi.annotations.Out;

/**
 * A descriptor of an image file or a block device, for the calls that Java lacks. Thread-safe.
 *
 * <p>Closing any descriptor of a file drops the process's {@code fcntl} locks on it, so close this
 * only after the {@code FileDevice}.
 */
public final class NativeDevice implements AutoCloseable {
  private static final long BLKDISCARD = 0x1277;
  private static final long BLKBSZGET = 0x80081270L;

  private static final int F_SETLK = 6;
  private static final int F_OFD_SETLK = 37;
  private static final short F_WRLCK = 1;
  private static final short F_UNLCK = 2;

  /** FALLOC_FL_PUNCH_HOLE, with the FALLOC_FL_KEEP_SIZE that it requires. */
  private static final int PUNCH_HOLE = 3;

  private static final int POSIX_FADV_DONTNEED = 4;

  private static final int AT_FDCWD = -100;
  private static final int STATX_BTIME = 0x800;
  private static final int DISCARD_ATTEMPTS = 3;

  /** Public because the generated implementation lives in another class loader. */
  public interface Calls {
    int ioctl(int descriptor, long request, @In long[] argument);

    int ioctl(int descriptor, long request, @Out int[] result);

    int fcntl(int descriptor, int command, @In byte[] lock);

    int fallocate(int descriptor, int mode, long offsetBytes, long lengthBytes);

    int fadvise(int descriptor, long offsetBytes, long lengthBytes, int advice);

    int fdatasync(int descriptor);

    int statx(int directory, @In byte[] path, int flags, int mask, @Out byte[] result);
  }

  /** Bound at first use, so that a mount does not wait for these functions when it starts. */
  private static final class Bound {
    static final Calls CALLS = Libc.bind(Calls.class, Map.of("fadvise", "posix_fadvise"));
  }

  private final String name;
  private final int descriptor;
  private final boolean blockDevice;
  private final AtomicBoolean closed = new AtomicBoolean();

  private NativeDevice(String name, int descriptor, boolean blockDevice) {
    this.name = name;
    this.descriptor = descriptor;
    this.blockDevice = blockDevice;
  }

  public static NativeDevice open(Path path, boolean blockDevice, boolean readOnly) {
    int descriptor = Libc.open(CStrings.exact(path), readOnly ? Libc.O_RDONLY : Libc.O_RDWR);
    return new NativeDevice(Printable.line(path), descriptor, blockDevice);
  }

  /** A path to the file that was opened, even if it has since been renamed or deleted. */
  public Path openedFile() {
    return Path.of("/proc/self/fd", Integer.toString(descriptor));
  }

  /** When a file was made, if its file system and the C library can tell. Opens nothing. */
  public static Optional<Instant> birthTimeOf(Path file) {
    ByteBuffer result = ByteBuffer.allocate(256).order(ByteOrder.nativeOrder());
    try {
      Bound.CALLS.statx(
          AT_FDCWD, CStrings.toC(CStrings.exact(file)), 0, STATX_BTIME, result.array());
    } catch (UnsatisfiedLinkError oldLibrary) {
      return Optional.empty();
    }
    // statx: 0 the fields that were filled, none after a failure  80 birth time
    return (result.getInt(0) & STATX_BTIME) == 0
        ? Optional.empty()
        : Optional.of(Instant.ofEpochSecond(result.getLong(80), result.getInt(88)));
  }

  /** The unit in which the kernel caches a block device. */
  public int cacheBlockBytes() {
    int[] bytes = new int[2];
    if (Bound.CALLS.ioctl(descriptor, BLKBSZGET, bytes) != 0) {
      throw Errno.lastFailure("cannot read the block size of " + name);
    }
    return bytes[0];
  }

  /**
   * Moves the first byte of this process's write lock to this descriptor, where it outlasts the
   * closing of other descriptors. Other processes try to lock the whole file, so the rest of the
   * old lock keeps them out during the move, and the one byte does afterwards.
   */
  public void holdLock() {
    lockFirstByte(F_SETLK, F_UNLCK);
    lockFirstByte(F_OFD_SETLK, F_WRLCK);
  }

  /** {@code struct flock}: 0 type, 2 whence, 8 start, 16 length, 24 process; ends at 32. */
  private void lockFirstByte(int command, short type) {
    ByteBuffer lock = ByteBuffer.allocate(32).order(ByteOrder.nativeOrder());
    lock.putShort(0, type).putLong(16, 1);
    if (Bound.CALLS.fcntl(descriptor, command, lock.array()) != 0) {
      throw Errno.lastFailure("cannot lock " + name);
    }
  }

  /** Discards a range of a block device, or punches a hole in an image. */
  public void discard(long offsetBytes, long lengthBytes) {
    Calls calls = Bound.CALLS;
    for (int attempt = 0; attempt < DISCARD_ATTEMPTS; attempt++) {
      int result =
          blockDevice
              ? calls.ioctl(descriptor, BLKDISCARD, new long[] {offsetBytes, lengthBytes})
              : calls.fallocate(descriptor, PUNCH_HOLE, offsetBytes, lengthBytes);
      if (result == 0) {
        return;
      }
      int errno = Libc.errno();
      if (errno == Errno.EOPNOTSUPP) {
        String lack = blockDevice ? "does not support discard" : "lies where files have no holes";
        throw new FxfsException(ErrorCode.UNSUPPORTED, name + " " + lack);
      }
      if (errno == Errno.EBUSY) {
        // A cached page that overlaps the range is dirty. The result can be ignored here, since
        // a write error is reported on the engine's own descriptor too.
        calls.fdatasync(descriptor);
      } else if (errno != Errno.EINTR) {
        throw Errno.failure("cannot discard on " + name, errno);
      }
    }
    // Writers keep that page dirty. The range stays free, and the next trim discards it.
  }

  /** Drops the clean pages that the host has cached, so that reads reach the medium. */
  public void dropCache() {
    dropCache(0, 0);
  }

  /** The same for a range, which a length of 0 extends to the end. */
  public void dropCache(long offsetBytes, long lengthBytes) {
    int errno = Bound.CALLS.fadvise(descriptor, offsetBytes, lengthBytes, POSIX_FADV_DONTNEED);
    if (errno != 0) {
      throw Errno.failure("cannot drop the cache of " + name, errno);
    }
  }

  /** No call may be under way or follow, as the descriptor's number will be reused. */
  @Override
  public void close() {
    if (closed.compareAndSet(false, true)) {
      Libc.calls().close(descriptor);
    }
  }
}
