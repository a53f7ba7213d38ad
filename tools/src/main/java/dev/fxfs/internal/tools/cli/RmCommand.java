package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.tools.archive.Problems;
import dev.fxfs.internal.tools.command.RemoveFiles;
import java.nio.file.Path;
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

  @Parameters(index = "0", paramLabel = "TARGET", description = Main.TARGET)
  Path target = Path.of("");

  @Parameters(index = "1..*", arity = "1..*", paramLabel = "PATH", description = FileOptions.PATH)
  List<String> paths = new ArrayList<>();

  @Override
  public int run(Context context) {
    List<byte[]> doomed = paths.stream().map(FileOptions::bytesOf).toList();
    Problems problems = new Problems(context.terminal()::message);
    volume.run(
        context,
        target,
        choice -> new RemoveFiles(choice, doomed, recursive),
        FileOptions.reporting(problems, event -> {}));
    return FileOptions.statusOf(problems);
  }
}
