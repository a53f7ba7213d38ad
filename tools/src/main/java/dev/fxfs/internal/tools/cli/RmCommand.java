package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.archive.Problems;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.FileAccess;
import dev.fxfs.internal.tools.command.FileRequest;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.command.Streams;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    description = {
      "Remove files.",
      "%nA symlink is removed itself. If one path fails, the others are still removed."
    },
    footer = {"%nExample:", "  fxfs rm -r demo.img /old"})
final class RmCommand implements Subcommand {
  @Mixin VolumeOptions volume = new VolumeOptions();

  @Option(
      names = {"-r", "-R", "--recursive"},
      description = "Remove directories, with all that they hold.")
  boolean recursive;

  @Mixin ClusterOptions tls = new ClusterOptions();

  @Parameters(index = "0", paramLabel = "TARGET", description = Target.ANY)
  Target target = Target.NONE;

  @Parameters(index = "1..*", arity = "1..*", paramLabel = "PATH", description = FileOperands.PATH)
  List<String> paths = new ArrayList<>();

  @Override
  public int run(Context context) {
    List<byte[]> encoded = paths.stream().map(FileOperands::bytesOf).toList();
    Problems problems = new Problems(context.terminal()::message);
    target
        .open(context, tls)
        .runOnFiles(
            volume.withElapsedTime("removing"),
            choice -> new RemoveFiles(choice, encoded, recursive),
            new Client(FileOperands.reporting(problems, event -> {}), Streams.none()));
    return FileOperands.statusOf(problems);
  }

  /** Removes paths, durably, and returns how many names were removed. */
  record RemoveFiles(VolumeChoice volume, List<byte[]> paths, boolean recursive)
      implements FileRequest<Long>, Request.Writing<Long> {
    @Override
    public Long runOn(FileAccess files, Client client) {
      return files.edit(
          /* grow= */ false,
          editor -> {
            long count = 0;
            for (byte[] path : paths) {
              files.requireOpen();
              try {
                count += editor.remove(path, recursive);
              } catch (FxfsException e) {
                client.send(new Event.Skipped(Messages.describe(e)));
              }
            }
            return count;
          });
    }
  }
}
