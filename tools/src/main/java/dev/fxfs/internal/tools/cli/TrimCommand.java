package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.tools.command.Trim;
import java.nio.file.Path;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    description = "Discard the free space of a device, or punch holes for it in an image.",
    footer = {"%nExample:", "  fxfs trim demo.img"})
final class TrimCommand implements Subcommand {
  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Parameters(index = "0", paramLabel = "TARGET", description = Main.TARGET)
  Path target = Path.of("");

  @Override
  public int run(Context context) {
    Trim.Result result =
        context.terminal().during("trimming", () -> context.router().run(target, new Trim()));
    if (json) {
      context.terminal().json(result);
    } else {
      context.terminal().line("trimmed " + Sizes.format(result.trimmedBytes()));
    }
    return DONE;
  }
}
