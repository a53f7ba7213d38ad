package dev.fxfs.internal.fuse.linux;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Name;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import jnr.ffi.annotations.In;

/**
 * An empty loop device for one {@code fuseblk} mount. The kernel claims a block device for such a
 * mount, but never reads or writes it. This one is not attached to the image, and the kernel frees
 * it once it is neither open nor mounted, so a killed process leaves nothing behind.
 *
 * <p>Needs root and Linux 5.8. For one thread.
 */
public final class PlaceholderDevice implements AutoCloseable {
  /** The block size to mount it with. */
  public static final int BLOCK_BYTES = 512;

  private static final long LOOP_CTL_GET_FREE = 0x4C82;
  private static final long LOOP_CONFIGURE = 0x4C0A;
  private static final int LO_FLAGS_AUTOCLEAR = 4;
  private static final int CLONE_FS = 0x200;
  private static final int O_PATH = 010000000;

  private static final int MFD_CLOEXEC = 1;

  /** Another program may take a free loop device between our asking for it and attaching it. */
  private static final int ATTACH_ATTEMPTS = 64;

  /** Public because the generated implementation lives in another class loader. */
  public interface Calls {
    int createMemoryFile(@In byte[] name, int flags);

    int ioctl(int descriptor, long request, @In byte[] argument);

    int mkdirat(int directory, @In byte[] path, int mode);

    int unshare(int flags);

    int fchdir(int directory);

    int chroot(@In byte[] path);
  }

  private static final class Bound {
    static final Calls CALLS = Libc.bind(Calls.class, Map.of("createMemoryFile", "memfd_create"));
  }

  /** A descriptor that is closed at the end of a {@code try}. */
  private record Opened(int number) implements AutoCloseable {
    static Opened path(String path, int flags) {
      return new Opened(Libc.open(path, flags));
    }

    Path link() {
      return Path.of("/proc/self/fd", Integer.toString(number));
    }

    @Override
    public void close() {
      Libc.calls().close(number);
    }
  }

  private final Opened loop;

  private PlaceholderDevice(Opened loop) {
    this.loop = loop;
  }

  /** Throws if this process cannot get a loop device. */
  public static PlaceholderDevice attach() {
    try (Opened control = Opened.path("/dev/loop-control", Libc.O_RDWR);
        Opened empty =
            new Opened(
                check(
                    Bound.CALLS.createMemoryFile(CStrings.toC(Mounts.SUBTYPE), MFD_CLOEXEC),
                    "make an empty file"))) {
      // struct loop_config: 0 the file's descriptor  60 flags; ends at 304
      ByteBuffer config = ByteBuffer.allocate(304).order(ByteOrder.nativeOrder());
      config.putInt(0, empty.number()).putInt(60, LO_FLAGS_AUTOCLEAR);
      for (int attempt = 0; attempt < ATTACH_ATTEMPTS; attempt++) {
        int free = Bound.CALLS.ioctl(control.number(), LOOP_CTL_GET_FREE, new byte[0]);
        Opened loop = Opened.path("/dev/loop" + check(free, "find a loop device"), Libc.O_RDWR);
        if (Bound.CALLS.ioctl(loop.number(), LOOP_CONFIGURE, config.array()) == 0) {
          return new PlaceholderDevice(loop);
        }
        int errno = Libc.errno();
        loop.close();
        if (errno != Errno.EBUSY) {
          throw Errno.failure("cannot attach a loop device", errno);
        }
      }
      throw new FxfsException(ErrorCode.BUSY, "other programs take every free loop device");
    }
  }

  /** A path to the device, valid until it is closed. */
  public Path openedFile() {
    return loop.link();
  }

  /**
   * Calls {@code mount(2)} on this device under another name, and returns the errno or 0.
   *
   * <p>The mount table shows the very path by which the kernel found the device, and {@code mount
   * -a}, {@code umount IMAGE} and {@code findmnt} expect the image there. So a separate thread
   * makes the call, after a {@code chroot} to a private tmpfs in which that path is this device.
   *
   * @param source an absolute path
   */
  int mount(String source, String target, long flags, byte[] data) {
    byte[] sourceBytes = CStrings.toC(source);
    byte[] type = CStrings.toC(Mounts.BLOCK_TYPE);
    byte[] here = CStrings.toC(".");
    Calls calls = Bound.CALLS;
    try (Opened root = privateTmpfs();
        Opened mountPoint = Opened.path(target, O_PATH)) {
      makeNode(root, Path.of("/").relativize(Path.of(source)));
      // No class can be loaded from a directory under the new root, so this is loaded before.
      Libc.errno();
      return CompletableFuture.supplyAsync(
              () -> {
                boolean mounted =
                    calls.unshare(CLONE_FS) == 0
                        && calls.fchdir(root.number()) == 0
                        && calls.chroot(here) == 0
                        && calls.fchdir(mountPoint.number()) == 0
                        && Libc.calls().mount(sourceBytes, here, type, flags, data) == 0;
                return mounted ? 0 : Libc.errno();
              },
              work -> new Thread(work, "fxfs-mount-call").start())
          .join();
    }
  }

  private static Opened privateTmpfs() {
    int root = SystemCall.mountDetached("tmpfs");
    if (root < 0) {
      throw Errno.failure("cannot make a tmpfs", -root);
    }
    return new Opened(root);
  }

  private void makeNode(Opened root, Path relative) {
    int depth = relative.getNameCount() - 1;
    for (int names = 1; names <= depth; names++) {
      byte[] directory = CStrings.toC(CStrings.exact(relative.subpath(0, names)));
      check(Bound.CALLS.mkdirat(root.number(), directory, 0700), "make a directory");
    }
    try (Descriptor device = Descriptor.at(loop.link());
        Descriptor parent = Descriptor.at(root.link().resolve(relative).resolveSibling("."))) {
      Name name =
          Name.of(CStrings.exact(relative.getName(depth)).getBytes(Messages.LOCALE_CHARSET));
      parent.create(name, FileType.BLOCK_DEVICE, device.status().inode().device());
    }
  }

  @CanIgnoreReturnValue
  private static int check(int result, String attempt) {
    if (result < 0) {
      throw Errno.lastFailure("cannot " + attempt);
    }
    return result;
  }

  /** A mount that has been made keeps the device. */
  @Override
  public void close() {
    loop.close();
  }
}
