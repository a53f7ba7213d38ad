package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;

/** Follows the paths that commands are given: from a volume's root, through directories alone. */
public final class LiteralPaths {
  private LiteralPaths() {}

  /** Does work on the inode at a path, which a failure then names. */
  public static <R> R at(Vfs vfs, String path, Function<Inode, R> work) {
    List<Long> held = new ArrayList<>();
    try {
      Inode inode = vfs.getAttributes(Vfs.ROOT);
      for (String name : path.split("/", -1)) {
        if (!name.isEmpty() && !name.equals(".")) {
          inode = vfs.lookup(inode.id(), Name.of(name.getBytes(Messages.LOCALE_CHARSET)));
          if (inode == null) {
            throw new FxfsException(
                ErrorCode.NOT_FOUND, "no such file; PATH counts from the volume's own root");
          }
          held.add(inode.id());
        }
      }
      return work.apply(inode);
    } catch (FxfsException e) {
      throw e.in(Printable.line(path));
    } finally {
      held.forEach(inode -> vfs.forget(inode, 1));
    }
  }
}
