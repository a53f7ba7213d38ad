package dev.fxfs.internal.fuse.linux;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import java.nio.file.Path;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * An {@code O_EXCL} descriptor of a block device, which keeps the kernel's file systems, other
 * formatters and other claims off it.
 *
 * <p>Closing any descriptor of a file drops the process's {@code fcntl} locks on it. So take the
 * claim before opening the {@code FileDevice}, and close it after closing that.
 */
public final class ExclusiveClaim implements AutoCloseable {
  private final int descriptor;
  private final AtomicBoolean closed = new AtomicBoolean();

  private ExclusiveClaim(int descriptor) {
    this.descriptor = descriptor;
  }

  /** Throws BUSY if the kernel or another program has claimed the device. */
  public static ExclusiveClaim take(Path blockDevice) {
    int descriptor = Libc.tryOpen(CStrings.exact(blockDevice), Libc.O_RDONLY | Libc.O_EXCL);
    if (descriptor >= 0) {
      return new ExclusiveClaim(descriptor);
    }
    int errno = Libc.errno();
    if (errno == Errno.EBUSY) {
      throw new FxfsException(
          ErrorCode.BUSY,
          Printable.line(blockDevice) + " is in use: it is mounted, or another program holds it");
    }
    throw Errno.failure("cannot open " + Printable.line(blockDevice), errno);
  }

  @Override
  public void close() {
    if (closed.compareAndSet(false, true)) {
      Libc.calls().close(descriptor);
    }
  }
}
