package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.tools.host.MountOptions;
import dev.fxfs.internal.tools.host.MountPoints;
import dev.fxfs.internal.tools.host.SharedMount;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Mounts a shared file system in this process, for the first time or after its server has died. */
final class ClusterMount {
  private final Context context;
  private final MountOptionParser.ForCluster shared;
  private final MountCommand command;
  private @Nullable SharedMount mount;

  ClusterMount(Context context, MountOptionParser.ForCluster shared, MountCommand command) {
    this.context = context;
    this.shared = shared;
    this.command = command;
  }

  /** Returns the exit status, after the unmount. */
  int run() {
    MountPoints.requireNoMount(command.directory);
    Path directory = MountPoints.resolve(command.directory);
    MountOptions options = shared.options();
    options.driver().checkAvailable();
    Daemonizer background = command.foreground ? null : Daemonizer.prepare(context);
    String url = shared.cluster().url();
    try (Supervisor supervisor = new Supervisor(context)) {
      if (Supervisor.isRestart()) {
        String number = Mounts.find(directory).map(Mounts.Entry::deviceNumber).orElse("");
        new MountRecovery(
                context,
                supervisor,
                entry -> entry.source().equals(url) && entry.deviceNumber().equals(number))
            .run(
                (dead, at) ->
                    start(at, directory, dead.readOnly() ? options.asReadOnly() : options),
                /* mayRetry= */ false);
      } else {
        MountStaging.mountOver(directory, context, at -> start(at, directory, options));
      }
      if (mount == null) {
        return Subcommand.FAILED;
      }
      MountProcess process = MountProcess.of(mount, url, directory);
      if (background != null) {
        process.superviseWith(supervisor);
      }
      return process.serve(background);
    }
  }

  private void start(Path at, Path directory, MountOptions options) {
    mount = SharedMount.start(shared.cluster(), shared.consistency(), at, directory, options);
  }
}
