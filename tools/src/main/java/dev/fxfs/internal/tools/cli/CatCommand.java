package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.ReadFile;
import java.nio.file.Files;
import java.nio.file.Path;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;

@Command(
    description = "Write a file to standard output.",
    footer = {"%nExample:", "  fxfs cat demo.img /etc/hostname"})
final class CatCommand implements Subcommand {
  @Mixin SourceOptions volume = new SourceOptions();

  @Mixin ClusterOptions tls = new ClusterOptions();

  @Parameters(index = "0", paramLabel = "TARGET", description = Target.ANY)
  Target target = Target.NONE;

  @Parameters(index = "1", paramLabel = "PATH", description = FileOptions.PATH)
  String path = "";

  @Override
  public int run(Context context) {
    byte[] file = FileOptions.bytesOf(path);
    // What reads a pipe, such as a pager, may be drawing on the terminal itself.
    boolean showsProgress = Files.isRegularFile(Path.of("/proc/self/fd/1"));
    volume.runOnFiles(
        context,
        target,
        tls,
        choice -> new ReadFile(choice, file),
        event -> {
          if (showsProgress && event instanceof Event.Progressed progress) {
            context.terminal().progress("reading", progress.doneBytes(), progress.totalBytes());
          }
        },
        context.toStandardOutput());
    return DONE;
  }
}
