package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fuse.linux.Mounts;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.locks.LockSupport;

/**
 * Keeps {@code mount -f} in the foreground for a mount that another process serves. It reads only
 * the mount table, since a call on the mount could make an unmount fail.
 */
final class ForegroundWait {
  private static final Duration POLL = Duration.ofMillis(200);

  private ForegroundWait() {}

  /** Returns the exit status once the mount has gone. A signal unmounts it. */
  static int untilUnmounted(Path directory, Context context) {
    Mounts.Entry mount = Mounts.find(directory).orElse(null);
    if (mount == null) {
      return Subcommand.DONE;
    }
    Signals.withCleanUp(
        () -> Runtime.getRuntime().halt(unmount(mount, context)),
        () -> {
          while (Mounts.list().contains(mount)) {
            LockSupport.parkNanos(POLL.toNanos());
          }
        });
    return Subcommand.DONE;
  }

  private static int unmount(Mounts.Entry mount, Context context) {
    try {
      if (Mounts.list().contains(mount)) {
        context.router().unmount(mount.mountPoint());
      }
      return Subcommand.DONE;
    } catch (FxfsException e) {
      context.terminal().message(Messages.describe(e));
      return Subcommand.FAILED;
    }
  }
}
