package dev.fxfs.internal.fuse.linux;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import java.io.IOException;
import java.lang.ref.Reference;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/** The server's end of one mount: a descriptor of {@code /dev/fuse}. Many threads may use it. */
public final class FuseDevice implements AutoCloseable {
  private static final String PATH = "/dev/fuse";

  private static final short POLLIN = 1;

  /** {@code struct pollfd}: 0 descriptor, 4 events, 6 the result, which is never read. */
  private final NativeBuffer pollEntry = NativeBuffer.allocate(8);

  private final int descriptor;
  private final Mounts.Entry mount;
  private final Libc.Calls calls = Libc.calls();
  private final AtomicBoolean closed = new AtomicBoolean();

  private final AbortWatchdog watchdog;

  private FuseDevice(int descriptor, Mounts.Entry mount) {
    this.descriptor = descriptor;
    this.mount = mount;
    this.watchdog = new AbortWatchdog(mount, this::isConnected);
    pollEntry.bytes().order(ByteOrder.nativeOrder()).putInt(0, descriptor).putShort(4, POLLIN);
  }

  /** Throws, with the cause in one line, unless this user can use FUSE. Makes no native call. */
  public static void checkAvailable() {
    Path device = Path.of(PATH);
    if (!Files.exists(device)) {
      throw new FxfsException(
          ErrorCode.NOT_FOUND,
          PATH + " is missing: load the fuse module, or pass the device into the container");
    }
    if (!Files.isReadable(device) || !Files.isWritable(device)) {
      throw new FxfsException(
          ErrorCode.ACCESS_DENIED,
          "no access to " + PATH + ": this user must be able to read and write it");
    }
  }

  /**
   * Mounts, directly for root and through {@code fusermount3} for others. Whoever touches the mount
   * then waits until the first request, INIT, is answered.
   *
   * @param genericOptions such as {@code ro} and {@code nosuid}
   * @param fuseOptions such as {@code allow_other}; for root, {@code blksize=} selects {@code
   *     fuseblk}, which alone takes it
   * @param placeholder what {@code fuseblk} claims in place of the source
   */
  public static FuseDevice mount(
      String source,
      Path mountPoint,
      List<String> genericOptions,
      List<String> fuseOptions,
      @Nullable PlaceholderDevice placeholder) {
    MountFlags flags = MountFlags.parse(genericOptions);
    checkMountPoint(mountPoint);
    checkAvailable();
    Path target = Mounts.canonical(mountPoint);
    int descriptor =
        Linux.geteuid() == 0
            ? mountAsRoot(source, CStrings.exact(target), flags, fuseOptions, placeholder)
            : Fusermount.mount(source, CStrings.exact(target), flags, fuseOptions);
    try {
      Optional<Mounts.Entry> mount = Mounts.find(target);
      if (mount.isEmpty()) {
        throw new FxfsException(
            ErrorCode.IO, "the mount on " + Printable.line(target) + " vanished at once");
      }
      return new FuseDevice(descriptor, mount.get());
    } catch (RuntimeException e) {
      Libc.calls().close(descriptor);
      throw e;
    }
  }

  private static void checkMountPoint(Path mountPoint) {
    String subject = "mount point " + Printable.line(mountPoint);
    if (Mounts.find(mountPoint).isPresent()) {
      throw new FxfsException(
          ErrorCode.BUSY, subject + " already holds an Fxfs mount; 'fxfs umount' clears it");
    }
    try {
      if (!Files.readAttributes(mountPoint, BasicFileAttributes.class).isDirectory()) {
        throw new FxfsException(ErrorCode.NOT_DIRECTORY, subject + " is not a directory");
      }
    } catch (NoSuchFileException e) {
      throw new FxfsException(ErrorCode.NOT_FOUND, subject + " does not exist", e);
    } catch (AccessDeniedException e) {
      throw new FxfsException(ErrorCode.ACCESS_DENIED, "no access to " + subject, e);
    } catch (IOException e) {
      String reason = e instanceof FileSystemException named ? named.getReason() : e.getMessage();
      throw new FxfsException(ErrorCode.IO, "cannot use " + subject + ": " + reason, e);
    }
  }

  private static int mountAsRoot(
      String source,
      String target,
      MountFlags flags,
      List<String> fuseOptions,
      @Nullable PlaceholderDevice placeholder) {
    Libc.Calls calls = Libc.calls();
    byte[] sourceBytes = CStrings.toC(source);
    int descriptor = Libc.open(PATH, Libc.O_RDWR);
    List<String> options = new ArrayList<>(fuseOptions);
    options.add("fd=" + descriptor);
    options.add("rootmode=40000");
    options.add("user_id=0");
    options.add("group_id=" + Integer.toUnsignedString(calls.getegid()));
    byte[] data = CStrings.toC(String.join(",", options));
    boolean block = fuseOptions.stream().anyMatch(option -> option.startsWith("blksize="));
    byte[] type = CStrings.toC(block ? Mounts.BLOCK_TYPE : Mounts.TYPE);
    try {
      int errno = 0;
      if (placeholder != null) {
        errno = placeholder.mount(source, target, flags.bits(), data);
      } else if (calls.mount(sourceBytes, CStrings.toC(target), type, flags.bits(), data) != 0) {
        errno = Libc.errno();
      }
      if (errno != 0) {
        throw Errno.failure("cannot mount on " + Printable.line(target), errno);
      }
      return descriptor;
    } catch (RuntimeException e) {
      calls.close(descriptor);
      throw e;
    }
  }

  public Mounts.Entry entry() {
    return mount;
  }

  /**
   * Waits for one request and leaves it between zero and the buffer's limit.
   *
   * @return false once the kernel has ended the connection
   */
  public boolean receive(NativeBuffer buffer) {
    ByteBuffer bytes = buffer.bytes();
    while (true) {
      long count = calls.read(descriptor, buffer.address(), bytes.capacity());
      if (count >= 0) {
        bytes.clear().limit((int) count);
        return true;
      }
      int errno = Libc.errno();
      if (errno == Errno.ENODEV || errno == Errno.ECONNABORTED) {
        return false;
      }
      if (errno != Errno.EINTR && errno != Errno.EAGAIN && errno != Errno.ENOENT) {
        throw Errno.failure("cannot read a request from " + PATH, errno);
      }
    }
  }

  /** Spins for up to this time, and returns whether a request came or the connection ended. */
  @SuppressWarnings("ThreadPriorityCheck") // Only speed depends on the yield.
  public boolean spinForRequest(long nanos) {
    long start = System.nanoTime();
    while (calls.poll(pollEntry.address(), 1, 0) == 0) {
      if (System.nanoTime() - start > nanos) {
        return false;
      }
      // The caller that was just answered may be waiting for this processor.
      Thread.yield();
    }
    return true;
  }

  /**
   * Sends the reply that lies between zero and the buffer's limit, if anyone still waits for it.
   */
  public void send(NativeBuffer buffer) {
    if (write(buffer) < 0) {
      int errno = Libc.errno();
      if (errno != Errno.ENOENT && errno != Errno.ENODEV) {
        throw Errno.failure("cannot write a reply to " + PATH, errno);
      }
    }
  }

  /** Ignores a failure, which means that the kernel has nothing cached or is unmounting. */
  public void sendNotification(NativeBuffer notification) {
    write(notification);
  }

  /**
   * Sends a notification that may block in the kernel until other requests are answered. If this
   * process is killed meanwhile, the connection ends all the same.
   */
  public void sendBlockingNotification(NativeBuffer notification) {
    watchdog.ensureRunning();
    write(notification);
  }

  /** Sleeps for up to this time, and returns whether a request came or the connection ended. */
  public boolean awaitRequest(int millis) {
    return calls.poll(pollEntry.address(), 1, millis) > 0;
  }

  /** Asked for no event, {@code poll} reports only the error of an ended connection. */
  private boolean isConnected() {
    NativeBuffer entry = NativeBuffer.allocate(8);
    entry.bytes().putInt(0, descriptor);
    try {
      return calls.poll(entry.address(), 1, 0) == 0;
    } finally {
      Reference.reachabilityFence(entry);
    }
  }

  private long write(NativeBuffer buffer) {
    try {
      return calls.write(descriptor, buffer.address(), buffer.bytes().limit());
    } finally {
      Reference.reachabilityFence(buffer);
    }
  }

  /** Ends the connection. No thread may still use the device, as its number will be reused. */
  @Override
  public void close() {
    if (closed.compareAndSet(false, true)) {
      watchdog.end();
      calls.close(descriptor);
    }
  }
}
