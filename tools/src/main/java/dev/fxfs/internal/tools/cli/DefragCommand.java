package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.tools.command.Defragment;
import dev.fxfs.internal.tools.command.Event;
import java.nio.file.Path;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    description = {
      "Move the scattered data of files into long runs, also while mounted.",
      "A crash loses nothing. What a snapshot or a clone shares stays where it is.",
      "Exit status: 1 if a file is damaged."
    },
    footer = {"%nExample:", "  fxfs defrag mnt /machines"})
final class DefragCommand implements Subcommand {
  @Mixin VolumeOptions volume = new VolumeOptions();

  @Option(
      names = "--unshare",
      description = "Move shared data too. Each file then takes space of its own for it.")
  boolean unshare;

  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Parameters(index = "0", paramLabel = "TARGET", description = Main.TARGET)
  Path target = Path.of("");

  @Parameters(
      index = "1",
      arity = "0..1",
      paramLabel = "PATH",
      description = "A file or directory, from the volume's own root. Default: /.")
  String path = "/";

  @Override
  public int run(Context context) {
    Defragment.Result result =
        volume
            .showing("defragmenting")
            .run(
                context,
                target,
                choice -> new Defragment(choice, path, unshare),
                event -> {
                  if (event instanceof Event.Warned warned) {
                    context.terminal().message(warned.message());
                  }
                });
    Terminal terminal = context.terminal();
    if (json) {
      terminal.json(result);
    } else {
      terminal.field("Files", String.valueOf(result.files()));
      terminal.field("Moved", Sizes.format(result.movedBytes()));
      if (result.sharedBytes() > 0) {
        terminal.field(
            "Shared", Sizes.format(result.sharedBytes()) + ", which --unshare would move");
      }
      if (result.unplacedBytes() > 0) {
        terminal.field(
            "Left", Sizes.format(result.unplacedBytes()) + ", as the free space is scattered");
      }
    }
    return result.failed() == 0 ? DONE : FAILED;
  }
}
