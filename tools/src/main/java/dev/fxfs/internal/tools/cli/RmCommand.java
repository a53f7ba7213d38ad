package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.archive.Problems;
import dev.fxfs.internal.tools.command.RemoveFiles;
import dev.fxfs.internal.tools.command.Streams;
import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    description = "Remove files.",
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

  @Parameters(index = "1..*", arity = "1..*", paramLabel = "PATH", description = FileOptions.PATH)
  List<String> paths = new ArrayList<>();

  @Override
  public int run(Context context) {
    List<byte[]> doomed = paths.stream().map(FileOptions::bytesOf).toList();
    Problems problems = new Problems(context.terminal()::message);
    volume
        .showing("removing")
        .runOnFiles(
            context,
            target,
            tls,
            choice -> new RemoveFiles(choice, doomed, recursive),
            FileOptions.reporting(problems, event -> {}),
            Streams.none());
    return FileOptions.statusOf(problems);
  }
}
