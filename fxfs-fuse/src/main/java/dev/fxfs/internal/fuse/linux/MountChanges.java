package dev.fxfs.internal.fuse.linux;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.device.Printable;
import java.io.IOException;
import java.lang.ref.Reference;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.LongUnaryOperator;

/**
 * Binds, remounts and replaces mounts, which only root may. A call that may send a request to a
 * server is left to mount(8), since a process must not touch the mount that it serves.
 */
public final class MountChanges {
  private static final int AT_FDCWD = -100;
  private static final int AT_RECURSIVE = 0x8000;
  private static final int OPEN_TREE_CLONE = 1;
  private static final int MOVE_MOUNT_F_EMPTY_PATH = 4;
  private static final int MOVE_MOUNT_BENEATH = 0x200;
  private static final int MNT_DETACH = 2;

  private MountChanges() {}

  /** Shows a file or directory, with what is mounted below it, in a second place. */
  public static void bindTree(Path from, Path to) {
    mount(to, "--rbind", "--make-rprivate", CStrings.exact(from));
  }

  /** Shows a file or directory in a second place, which has these flags. */
  public static void bind(Path from, Path to, List<String> flags) {
    mount(to, "--bind", CStrings.exact(from));
    try {
      mount(to, "none", "-o", "remount,bind," + spelled(flags));
    } catch (FxfsException e) {
      detach(to);
      throw e;
    }
  }

  /** Sets the flags of a place, and makes its whole file system read-only or writable. */
  public static void remount(Path mountPoint, List<String> flags) {
    mount(mountPoint, "none", "-o", "remount," + spelled(flags));
  }

  private static String spelled(List<String> flags) {
    List<String> names = new ArrayList<>(List.of("rw", "relatime"));
    names.addAll(MountFlags.parse(flags).names());
    return String.join(",", names);
  }

  /** Mounts an empty tmpfs, whose submounts do not propagate to other mount namespaces. */
  public static void mountPrivateTmpfs(Path directory) {
    mount(directory, "-t", "tmpfs", "--make-private", "-o", "mode=700", "tmpfs");
  }

  private static void mount(Path target, String... options) {
    List<String> all = new ArrayList<>(List.of("-i", "-c", "-n"));
    all.addAll(List.of(options));
    try {
      UnmountProgram.run(CStrings.exact(target), "mount", all.toArray(String[]::new));
    } catch (IOException e) {
      throw Messages.cannot("run mount(8)", e);
    }
  }

  /** Mounts a FUSE file system that has no server, on which every call fails with ENOTCONN. */
  public static void mountDead(String source, Path directory) {
    FuseDevice.mount(source, directory, List.of(), List.of("allow_other"), null).close();
  }

  /** Takes a mount and all below it out of the table. Returns false if there is none. */
  @CanIgnoreReturnValue
  public static boolean detach(Path mountPoint) {
    return Libc.calls().umount2(CStrings.toC(CStrings.exact(mountPoint)), MNT_DETACH) == 0;
  }

  /**
   * Puts a copy of the mounts at {@code tree} in the place of a dead mount. From Linux 6.5 the copy
   * goes beneath the dead one first, so the directory that they cover never shows.
   */
  public static void replace(Mounts.Entry dead, Path tree) {
    NativeBuffer from = inMemory(CStrings.exact(tree));
    NativeBuffer to = inMemory(CStrings.exact(dead.mountPoint()));
    NativeBuffer empty = inMemory("");
    SystemCall.checkAvailable();
    int cloning = OPEN_TREE_CLONE | AT_RECURSIVE | Libc.O_CLOEXEC;
    long copy = SystemCall.OPEN_TREE.call(AT_FDCWD, from.address(), cloning, 0, 0);
    if (copy < 0) {
      throw Errno.failure("cannot copy the mount on " + Printable.line(tree), (int) -copy);
    }
    try {
      LongUnaryOperator move =
          flags ->
              SystemCall.MOVE_MOUNT.call(
                  copy, empty.address(), AT_FDCWD, to.address(), MOVE_MOUNT_F_EMPTY_PATH | flags);
      if (!Mounts.find(dead.mountPoint()).equals(Optional.of(dead))) {
        return;
      }
      boolean beneath = move.applyAsLong(MOVE_MOUNT_BENEATH) == 0;
      // If there is nothing to detach, someone has just unmounted it, and so it stays.
      long result = detach(dead.mountPoint()) && !beneath ? move.applyAsLong(0) : 0;
      if (result < 0) {
        throw Errno.failure("cannot mount on " + Printable.line(dead.mountPoint()), (int) -result);
      }
    } finally {
      Libc.calls().close((int) copy);
      Reference.reachabilityFence(List.of(from, to, empty));
    }
  }

  /** The outermost mounts below a directory that are not of this source. */
  public static List<Path> othersBelow(Path directory, String source) {
    List<Path> own =
        Mounts.list().stream()
            .filter(mount -> mount.source().equals(source))
            .map(Mounts.Entry::mountPoint)
            .toList();
    List<Path> others = new ArrayList<>();
    for (Path path : MountTable.mountPointsBelow(Mounts.readTable(), directory)) {
      if (!own.contains(path) && others.stream().noneMatch(path::startsWith)) {
        others.add(path);
      }
    }
    return others;
  }

  private static NativeBuffer inMemory(String text) {
    byte[] bytes = CStrings.toC(text);
    NativeBuffer buffer = NativeBuffer.allocate(bytes.length);
    buffer.bytes().put(bytes);
    return buffer;
  }
}
