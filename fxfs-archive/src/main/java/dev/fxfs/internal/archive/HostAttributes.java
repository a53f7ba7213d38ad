package dev.fxfs.internal.archive;

import dev.fxfs.internal.fuse.linux.Descriptor;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.XattrName;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Consumer;

/** Sets the attributes of host files, and counts those that the user or file system cannot set. */
final class HostAttributes {
  /** Declared in the order in which the warning lists them. */
  enum Loss {
    OWNER("owner"),
    DEVICE("device"),
    XATTR("extended attribute"),
    MODE("mode"),
    TIME("time");

    private final String noun;

    Loss(String noun) {
      this.noun = noun;
    }
  }

  private final Map<Loss, Long> losses = new EnumMap<>(Loss.class);

  void lose(Loss loss) {
    losses.merge(loss, 1L, Long::sum);
  }

  /**
   * The order matters: changing the owner drops capabilities and set-id bits, and a mode or an ACL
   * may forbid later changes.
   */
  void apply(TreeEntry entry, Descriptor file) {
    Inode inode = entry.inode();
    int permissions = inode.permissions();
    if (!file.trySetOwner(inode.uid(), inode.gid())) {
      lose(Loss.OWNER);
      file.trySetOwner(-1, inode.gid());
      // Set-id bits would grant the privileges of the user who runs the export.
      permissions &= inode.isDirectory() ? ~0 : ~(Inode.SET_UID | Inode.SET_GID);
    }
    if (inode.isDirectory()) {
      file.dropXattr(XattrName.ACCESS_ACL);
      file.dropXattr(XattrName.DEFAULT_ACL);
    }
    // In descending order, user attributes come before the ACLs.
    new TreeMap<>(entry.xattrs())
        .descendingMap()
        .forEach(
            (name, value) -> {
              if (!file.trySetXattr(name, value)) {
                lose(Loss.XATTR);
              }
            });
    if (inode.type() != FileType.SYMLINK && !file.trySetPermissions(permissions)) {
      lose(Loss.MODE);
    }
    if (!file.trySetTimes(inode.accessTime(), inode.modifyTime())) {
      lose(Loss.TIME);
    }
  }

  /** Emits one warning, if anything was skipped. */
  void warn(Consumer<String> warnings) {
    List<String> parts = new ArrayList<>();
    losses.forEach((loss, count) -> parts.add(count + " " + loss.noun + (count == 1 ? "" : "s")));
    if (!parts.isEmpty()) {
      warnings.accept(
          "skipped "
              + String.join(", ", parts)
              + ", which only root may set or the destination cannot hold; a .tar keeps them");
    }
  }
}
