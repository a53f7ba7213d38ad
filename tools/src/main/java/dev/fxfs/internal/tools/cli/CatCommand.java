package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.tools.command.ReadFile;
import java.nio.file.Path;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;

@Command(
    description = "Write a file to standard output.",
    footer = {"%nExample:", "  fxfs cat demo.img /etc/hostname"})
final class CatCommand implements Subcommand {
  @Mixin SourceOptions volume = new SourceOptions();

  @Parameters(index = "0", paramLabel = "TARGET", description = Main.TARGET)
  Path target = Path.of("");

  @Parameters(index = "1", paramLabel = "PATH", description = FileOptions.PATH)
  String path = "";

  @Override
  public int run(Context context) {
    byte[] file = FileOptions.bytesOf(path);
    volume.run(
        context,
        target,
        choice -> new ReadFile(choice, file),
        event -> {},
        context.toStandardOutput());
    return DONE;
  }
}
