package dev.fxfs.internal.fuse.linux;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Finds and removes Fxfs mounts without touching them, so that dead and stuck ones work too. */
public final class Mounts {
  static final String SUBTYPE = "fxfs";
  static final String TYPE = "fuse." + SUBTYPE;
  static final String BLOCK_TYPE = "fuseblk." + SUBTYPE;

  private static final int MNT_FORCE = 1;
  private static final int MNT_DETACH = 2;
  private static final int UMOUNT_NOFOLLOW = 8;

  /** Linux's own limit on symlinks in one path. */
  private static final int MAX_SYMLINKS = 40;

  /**
   * One line of the mount table.
   *
   * @param deviceNumber {@code major:minor}, which no other file system has while this one lives
   */
  public record Entry(Path mountPoint, String source, int ownerUid, String deviceNumber) {
    /** Whether it is a {@code fuseblk} mount, which has its block device's number. */
    public boolean holdsBlockDevice() {
      return !deviceNumber.startsWith("0:");
    }

    /** Whether {@code sync} and {@code syncfs} reach the server, and wait for it. */
    public boolean passesOnSync() {
      return holdsBlockDevice() && KernelRelease.isAtLeast(6, 18);
    }
  }

  /**
   * Where a path lies in a mount.
   *
   * @param root the volume's directory that the mount shows, which is / unless it is a bind mount
   * @param below the way from the mount point to the path, which is empty for the mount point
   */
  public record Place(Entry mount, Path root, Path below) {
    public Path inVolume() {
      return root.resolve(below);
    }
  }

  private Mounts() {}

  /** The Fxfs mount nearest above a path, unless another file system's is nearer. */
  public static Optional<Place> locate(Path path) {
    return MountTable.locate(readTable(), canonical(path));
  }

  /** Every Fxfs mount that this process can see. */
  public static List<Entry> list() {
    return MountTable.parse(readTable());
  }

  /** The Fxfs that is mounted at a path, which may be relative or lead through symlinks. */
  public static Optional<Entry> find(Path mountPoint) {
    return MountTable.findTopmost(readTable(), canonical(mountPoint));
  }

  /**
   * Unmounts an Fxfs, and nothing else. Only {@code fuseblk} waits for the server to finish.
   *
   * @param lazy detach a mount that is in use, which then ends with its last user; otherwise such a
   *     mount gives BUSY
   */
  public static void unmount(Path mountPoint, boolean lazy) {
    Optional<Entry> entry = find(mountPoint);
    if (entry.isEmpty()) {
      throw new FxfsException(
          ErrorCode.INVALID, "no Fxfs is mounted on " + Printable.line(mountPoint));
    }
    if (lazy || !entry.get().holdsBlockDevice() || !tryUnmountInChildProcess(entry.get())) {
      unmount(entry.get().mountPoint(), lazy ? MNT_DETACH : 0);
    }
  }

  /**
   * Unmounting {@code fuseblk} waits for the server, and no signal ends that wait. If the server's
   * own thread were waiting when the server is killed, it would keep the connection open for ever.
   */
  private static boolean tryUnmountInChildProcess(Entry mount) {
    try {
      UnmountProgram.run(CStrings.exact(mount.mountPoint()), "umount", "-c", "-i");
      return true;
    } catch (IOException notInstalled) {
      return false;
    }
  }

  private static void unmount(Path canonical, int flags) {
    String path = CStrings.exact(canonical);
    if (Linux.geteuid() != 0) {
      Fusermount.unmount(path, (flags & MNT_DETACH) != 0);
    } else if (Libc.calls().umount2(CStrings.toC(path), flags | UMOUNT_NOFOLLOW) != 0) {
      int errno = Libc.errno();
      throw errno == Errno.EBUSY
          ? busy(path)
          : Errno.failure("cannot unmount " + Printable.line(path), errno);
    }
  }

  /**
   * Detaches a mount from each place where no other covers it. For root this also ends its
   * connection.
   */
  public static void detach(Entry mount) {
    for (MountPlace place : MountPlace.of(mount)) {
      if (place.isOnTop()) {
        unmount(place.mountPoint(), MNT_DETACH | MNT_FORCE);
      }
    }
  }

  /** Returns false where the system does not allow it: only root can, through a writable /sys. */
  public static boolean trySetReadAhead(Entry mount, int bytes) {
    // For a fuseblk mount, the number without a suffix names the setting of the disk itself.
    String name = mount.deviceNumber() + (mount.holdsBlockDevice() ? "-fuseblk" : "");
    try {
      Files.writeString(
          Path.of("/sys/class/bdi", name, "read_ahead_kb"), Integer.toString(bytes / 1024));
      return true;
    } catch (IOException e) {
      return false;
    }
  }

  static FxfsException busy(String mountPoint) {
    return new FxfsException(
        ErrorCode.BUSY,
        Printable.line(mountPoint)
            + " is in use: a program has a file or its working directory there");
  }

  /**
   * Resolves dots and symlinks. Unlike {@link Path#toRealPath} it uses only {@code readlink}, which
   * the kernel refuses for a mount's root without asking the server.
   */
  public static Path canonical(Path path) {
    Path remaining = path.toAbsolutePath();
    for (int links = 0; links <= MAX_SYMLINKS; links++) {
      Path resolved = Path.of("/");
      boolean metLink = false;
      for (Path name : remaining) {
        Path next = resolved.resolve(name);
        Path target = metLink ? null : readLink(next);
        if (target != null) {
          metLink = true;
          resolved = resolved.resolve(target);
        } else {
          resolved = metLink ? next : next.normalize();
        }
      }
      if (!metLink) {
        return resolved;
      }
      remaining = resolved;
    }
    throw new FxfsException(ErrorCode.INVALID, Printable.line(path) + " has too many symlinks");
  }

  private static @Nullable Path readLink(Path path) {
    try {
      return Files.readSymbolicLink(path);
    } catch (IOException notALink) {
      return null;
    }
  }

  static byte[] readTable() {
    try {
      return Files.readAllBytes(Path.of("/proc/self/mountinfo"));
    } catch (IOException e) {
      throw new FxfsException(ErrorCode.IO, "cannot read /proc/self/mountinfo", e);
    }
  }
}
