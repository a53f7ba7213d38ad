package dev.fxfs.internal.archive;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.Descriptor;
import dev.fxfs.internal.fuse.linux.Modes;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.posix.backend.FileType;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Recognizes the host files that belong to the command's target: its image and its mounts. A copy
 * must neither read nor replace them.
 */
public final class TargetFiles {
  private final Descriptor.@Nullable Status image;
  private final Set<Long> mounts = new HashSet<>();
  private Descriptor.@Nullable Status staging;

  /** {@code target} is a device or a mount point, and need not exist. */
  public TargetFiles(Path target) {
    Path device = deviceOf(target);
    if (!Files.exists(device)) {
      image = null;
      return;
    }
    // The image is not opened for I/O, since closing it would drop this process's lock on it.
    try (Descriptor held = Descriptor.at(device)) {
      image = held.status();
    }
    for (Mounts.Entry mount : Mounts.list()) {
      if (isDevice(target, Path.of(mount.source()))) {
        add(mount);
      }
    }
  }

  /** For a target that has neither an image nor mounts. */
  public TargetFiles() {
    image = null;
  }

  /** For a shared file system, whose files are those below its mounts. */
  public TargetFiles(ClusterUrl url) {
    image = null;
    mountsOf(url).forEach(this::add);
  }

  /** Adds the directory in which the target is being built. */
  @CanIgnoreReturnValue
  public TargetFiles withStaging(Path directory) {
    try (Descriptor held = Descriptor.at(directory)) {
      staging = held.status();
    }
    return this;
  }

  boolean isStaging(Descriptor.Status file) {
    return staging != null && isSameFile(staging, file);
  }

  private static boolean isSameFile(Descriptor.Status one, Descriptor.Status other) {
    return one.fileSystem() == other.fileSystem() && one.inode().id() == other.inode().id();
  }

  /** This machine's mounts of the file system with the same name on any of the same servers. */
  public static List<Mounts.Entry> mountsOf(ClusterUrl url) {
    return Mounts.list().stream().filter(mount -> isMountOf(mount, url)).toList();
  }

  private static boolean isMountOf(Mounts.Entry mount, ClusterUrl url) {
    try {
      return ClusterUrl.parse(mount.source()).isSameNameAs(url);
    } catch (FxfsException device) {
      return false;
    }
  }

  private void add(Mounts.Entry mount) {
    String[] number = mount.deviceNumber().split(":", -1);
    mounts.add(Modes.device(Integer.parseInt(number[0]), Integer.parseInt(number[1])));
  }

  private static Path deviceOf(Path target) {
    return Mounts.find(target).map(mount -> Path.of(mount.source())).orElse(target);
  }

  /** Whether a path leads to the target's device. */
  public static boolean isDevice(Path target, Path other) {
    try {
      return Files.exists(other) && Files.isSameFile(deviceOf(target), other);
    } catch (IOException missing) {
      return false;
    }
  }

  boolean isImage(Descriptor.Status file) {
    return image != null && image.inode().type() == FileType.REGULAR && isSameFile(image, file);
  }

  boolean isOnMount(Descriptor.Status file) {
    return mounts.contains(file.fileSystem());
  }

  /**
   * Opens the host directory of a copy. Refuses one on a mount of the target, which would be copied
   * into itself.
   */
  Descriptor openOutside(Path directory) {
    Descriptor held = Descriptor.at(directory);
    try {
      Descriptor.Status status = held.status();
      if (!status.inode().isDirectory()) {
        throw new FxfsException(ErrorCode.NOT_DIRECTORY, "it is not a directory");
      } else if (isOnMount(status)) {
        throw new FxfsException(
            ErrorCode.INVALID,
            "it lies in a mount of the target itself; use cp -a there, from a mounted snapshot if"
                + " need be");
      }
      return held;
    } catch (FxfsException e) {
      held.close();
      throw e;
    }
  }
}
