package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.tools.command.BackupSource;
import dev.fxfs.internal.tools.command.DeviceDraft;
import dev.fxfs.internal.tools.command.Restore;
import dev.fxfs.internal.tools.host.ClusterEndpoint;
import dev.fxfs.internal.tools.host.Location;
import java.nio.file.Path;
import java.util.Locale;
import java.util.OptionalLong;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.TypeConversionException;

@Command(
    description = {
      "Build a file system from a backup or a replica, and check it.",
      "A backup on a device or in S3 gives its volumes with their snapshots, and 'fxfs replicate'"
          + " then goes on from the new file system.",
      "A cluster gives the one volume as it was last sent. To carry on with it, make room with"
          + " 'fxfs grow', and send to the same URL with 'fxfs replicate --take-over'."
    },
    footer = {"%nExample:", "  fxfs restore s3://backups/photos new.img"})
final class RestoreCommand implements Subcommand {
  @Option(
      names = "--size",
      paramLabel = "SIZE",
      converter = Sizes.class,
      description = "The size of the image file. Without it, the image is made to fit.")
  @Nullable Long sizeBytes;

  @Option(
      names = {"-f", "--force"},
      description = "Replace what a device holds, once the new file system is whole.")
  boolean force;

  @Option(
      names = "--keep-going",
      description = "Rescue what a damaged replica still has, list the rest, and exit with 1.")
  boolean keepGoing;

  @Option(
      names = "--snapshot",
      paramLabel = "NAME",
      description = "Fetch only this snapshot of a backup, which becomes the volume's state.")
  @Nullable String snapshot;

  @Option(
      names = "--volume",
      paramLabel = "NAME",
      description = "Fetch only this volume of a backup.")
  @Nullable String volume;

  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Mixin ClusterOptions tls = new ClusterOptions();

  @Parameters(index = "0", paramLabel = "URL", description = ClusterOptions.REPLICA)
  String url = "";

  @Parameters(
      index = "1",
      paramLabel = "DEVICE",
      converter = Commands.NewFile.class,
      description = Main.DEVICE)
  Path device = Path.of("");

  private record TerminalListener(Terminal terminal, Interruption signal)
      implements Restore.Listener {
    @Override
    public void restoring(long doneBytes, long totalBytes) {
      signal.check();
      terminal.progressInBytes("restoring", doneBytes, totalBytes);
    }

    @Override
    public void lost(String line) {
      terminal.message(line);
    }

    @Override
    public void checking(long done, long total) {
      signal.check();
      terminal.progress("checking", done, total);
    }
  }

  @Override
  public int run(Context context) {
    OptionalLong size = sizeBytes == null ? OptionalLong.empty() : OptionalLong.of(sizeBytes);
    Restore restore = new Restore(device, size, keepGoing, context.user());
    if (ClusterOptions.isCluster(url)) {
      if (snapshot != null || volume != null) {
        throw new TypeConversionException(
            "a replica in a cluster holds no snapshots, and one volume; leave out --snapshot and --volume");
      }
      ClusterEndpoint cluster = tls.cluster(url);
      context.router().requireUnmounted(device);
      try (KvStore store = cluster.open()) {
        return build(context, size, (draft, listener) -> restore.run(store, draft, listener));
      }
    }
    Location backup = tls.backup(url).authorized(context.variables());
    context.router().requireUnmounted(device);
    try (BackupSource source = BackupSource.open(backup, volume, snapshot)) {
      return build(context, size, (draft, listener) -> restore.run(source, draft, listener));
    }
  }

  private int build(
      Context context,
      OptionalLong size,
      BiFunction<DeviceDraft, Restore.Listener, Restore.Result> restore) {
    Terminal terminal = context.terminal();
    return Interruption.during(
        terminal,
        signal -> {
          try (DeviceDraft draft =
              DeviceDraft.of(device, size, force, context.temporaryDirectory())) {
            Restore.Result result =
                Signals.withCleanUp(
                    draft::close,
                    () -> restore.apply(draft, new TerminalListener(terminal, signal)));
            report(result, terminal);
            return result.losses() == 0 ? DONE : FAILED;
          }
        });
  }

  private void report(Restore.Result result, Terminal terminal) {
    if (json) {
      terminal.json(result);
      return;
    }
    terminal.line(
        String.format(
            Locale.ROOT,
            "restored the volume%s %s as of %s to %s, %s (files: %d, directories: %d)%s",
            result.volumes().size() == 1 ? "" : "s",
            String.join(", ", result.volumes()),
            result.time(),
            result.device(),
            Sizes.format(result.deviceBytes()),
            result.files(),
            result.directories(),
            result.losses() == 0 ? "" : ", with losses"));
    terminal.hint(
        "to carry on with it, 'fxfs grow' makes room"
            + (ClusterOptions.isCluster(url)
                ? ", and 'fxfs replicate --take-over' makes it the replica's source"
                : ""));
  }
}
