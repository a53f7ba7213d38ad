package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.host.Host;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
    description = "Merge the metadata's layers now, as a mount does when it is idle.",
    footer = {"%nExample:", "  fxfs compact demo.img"})
final class CompactCommand extends TargetCommand {
  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Override
  public int run(Context context) {
    Admin.Compaction result =
        context
            .terminal()
            .withElapsedTime("compacting", () -> context.router().run(target, new Compact()));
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

  /** Merges the layers of every tree. */
  record Compact() implements Request.Writing<Admin.Compaction> {
    @Override
    public Admin.Compaction run(Host host, Client client) {
      return host.withAdmin(Admin::compact);
    }
  }
}
