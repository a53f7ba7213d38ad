package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fuse.linux.MountChanges;
import dev.fxfs.internal.fuse.linux.Mounts;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import java.util.function.Consumer;
import org.slf4j.LoggerFactory;

/**
 * Where root makes mounts that are to replace dead ones. They are put together here, with the
 * mounts inside them, and then take their places in one step.
 */
final class MountStaging implements AutoCloseable {
  private final Path top;
  private int count;

  /** Mounts on a real path, in place of any dead mount there. */
  static void mountOver(Path directory, Context context, Consumer<Path> mount) {
    Optional<Mounts.Entry> dead = Mounts.find(directory);
    if (dead.isEmpty() || !context.user().isRoot()) {
      mount.accept(directory);
      return;
    }
    try (MountStaging staging = new MountStaging(context, dead.get())) {
      Path staged = staging.newDirectory();
      mount.accept(staged);
      MountChanges.replace(dead.get(), staged);
    }
  }

  MountStaging(Context context, Mounts.Entry dead) {
    top = context.sockets().prepare(context.user()).resolve(".staging-" + dead.deviceNumber());
    // A process that died here may have left its own.
    MountChanges.detach(top);
    try {
      Files.createDirectories(top);
    } catch (IOException e) {
      throw Messages.cannot("make " + top, e);
    }
    MountChanges.mountPrivateTmpfs(top);
  }

  Path newDirectory() {
    try {
      return Files.createDirectory(top.resolve(Integer.toString(count++)));
    } catch (IOException e) {
      throw Messages.cannot("make a directory in " + top, e);
    }
  }

  @Override
  public void close() {
    MountChanges.detach(top);
    try {
      Files.delete(top);
    } catch (IOException e) {
      LoggerFactory.getLogger("fxfs").debug("the empty directory stays", e);
    }
  }
}
