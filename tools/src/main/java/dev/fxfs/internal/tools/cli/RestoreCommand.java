package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.tools.command.DeviceDraft;
import dev.fxfs.internal.tools.command.Restore;
import dev.fxfs.internal.tools.host.ClusterEndpoint;
import java.nio.file.Path;
import java.util.Locale;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    description = {
      "Build a file system from a replica in a TiKV or etcd cluster, and check it.",
      "It holds the one volume as it was last sent, without snapshots. To carry on with it,"
          + " make room with 'fxfs grow', and send to the same URL with 'fxfs replicate "
          + "--take-over'."
    },
    footer = {"%nExample:", "  fxfs restore tikv://pd1:2379,pd2:2379/photos new.img"})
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

  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Mixin ClusterOptions tls = new ClusterOptions();

  @Parameters(
      index = "0",
      paramLabel = "URL",
      converter = CheckedUrl.class,
      description = ClusterOptions.URL)
  String url = "";

  @Parameters(
      index = "1",
      paramLabel = "DEVICE",
      converter = Commands.NewFile.class,
      description = Main.DEVICE)
  Path device = Path.of("");

  /** Checks it before the device, so that swapped operands are blamed on the first. */
  static final class CheckedUrl implements ITypeConverter<String> {
    @Override
    public String convert(String text) {
      return new ClusterOptions().cluster(text).url();
    }
  }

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
    ClusterEndpoint cluster = tls.cluster(url);
    context.router().requireUnmounted(device);
    OptionalLong size = sizeBytes == null ? OptionalLong.empty() : OptionalLong.of(sizeBytes);
    Restore restore = new Restore(device, size, keepGoing, context.user());
    Terminal terminal = context.terminal();
    return Interruption.during(
        terminal,
        signal -> {
          try (KvStore store = cluster.open();
              DeviceDraft draft =
                  DeviceDraft.of(device, size, force, context.temporaryDirectory())) {
            Restore.Result result =
                Signals.withCleanUp(
                    draft::close,
                    () -> restore.run(store, draft, new TerminalListener(terminal, signal)));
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
            "restored the volume %s as of %s to %s, %s (files: %d, directories: %d)%s",
            result.volume(),
            result.time(),
            result.device(),
            Sizes.format(result.deviceBytes()),
            result.files(),
            result.directories(),
            result.losses() == 0 ? "" : ", with losses"));
    terminal.hint(
        "to carry on with it, 'fxfs grow' makes room, and 'fxfs replicate --take-over' makes it the"
            + " replica's source");
  }
}
