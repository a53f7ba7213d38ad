package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.tools.command.Compact;
import java.nio.file.Path;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    description = "Merge the metadata's layers now, as a mount does when it is idle.",
    footer = {"%nExample:", "  fxfs compact demo.img"})
final class CompactCommand implements Subcommand {
  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Parameters(paramLabel = "TARGET", description = Main.TARGET)
  Path target = Path.of("");

  @Override
  public int run(Context context) {
    Compact.Result result =
        context.terminal().during("compacting", () -> context.router().run(target, new Compact()));
    Terminal terminal = context.terminal();
    if (json) {
      terminal.json(result);
    } else {
      terminal.field("Layers", result.layersAfter() + ", was " + result.layersBefore());
      terminal.field(
          "Metadata",
          Sizes.format(result.metadataBytesAfter())
              + ", was "
              + Sizes.format(result.metadataBytesBefore()));
    }
    return DONE;
  }
}
