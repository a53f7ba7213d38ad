package dev.fxfs.internal.fuse.linux;

import java.nio.file.Path;
import java.util.List;
import java.util.Optional;

/**
 * One place in which a file system is mounted. Its bind mounts have the same device number.
 *
 * @param root the directory of the file system that shows there
 * @param flags those of this place alone, such as {@code ro} and {@code nosuid}
 * @param readOnly whether the kernel holds the whole file system read-only, in every place
 */
public record MountPlace(Mounts.Entry entry, Path root, List<String> flags, boolean readOnly) {
  /** Those of every Fxfs that this process can see, in the mount table's order. */
  public static List<MountPlace> list() {
    return MountTable.places(Mounts.readTable());
  }

  /** Those of one file system. A later mount of another device may reuse its number. */
  public static List<MountPlace> of(Mounts.Entry mount) {
    return list().stream()
        .filter(place -> place.entry.deviceNumber().equals(mount.deviceNumber()))
        .filter(place -> place.entry.source().equals(mount.source()))
        .toList();
  }

  public Path mountPoint() {
    return entry.mountPoint();
  }

  /** Whether it is still mounted, and no other mount covers it. */
  public boolean isOnTop() {
    return Mounts.find(mountPoint()).equals(Optional.of(entry));
  }
}
