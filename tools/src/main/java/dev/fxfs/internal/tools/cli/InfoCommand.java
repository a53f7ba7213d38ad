package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.tools.command.Describe;
import dev.fxfs.internal.tools.command.Description;
import java.nio.file.Path;
import java.util.Locale;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    description = "Show what a file system is, its use of space, its wear and its errors.",
    footer = {"%nExample:", "  fxfs info --json mnt"})
final class InfoCommand implements Subcommand {
  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Parameters(paramLabel = "TARGET", description = Main.TARGET)
  Path target = Path.of("");

  @Override
  public int run(Context context) {
    Description description = context.router().run(target, new Describe());
    if (json) {
      context.terminal().json(description);
    } else {
      print(description, context.terminal());
    }
    return DONE;
  }

  private static void print(Description info, Terminal terminal) {
    terminal.field("Device", info.device());
    terminal.field("Label", info.label());
    terminal.field("UUID", info.uuid());
    terminal.field("Format", "version " + info.formatVersion());
    terminal.field("Generation", info.generation());
    for (String mountPoint : info.mountPoints()) {
      terminal.field("Mounted on", mountPoint);
    }
    String readOnlyReason = info.readOnlyReason();
    if (readOnlyReason != null) {
      terminal.field("Read-only", readOnlyReason);
    }
    terminal.field("Size", Sizes.format(info.deviceBytes()));
    terminal.field("Capacity", Sizes.format(info.capacityBytes()));
    terminal.field("Data", Sizes.format(info.dataBytes()));
    terminal.field(
        "Compression", String.format(Locale.ROOT, "ratio %.2f", info.compressionRatio()));
    terminal.field("Metadata", Sizes.format(info.metadataBytes()));
    terminal.field("Journal", Sizes.format(info.journalBytes()));
    terminal.field("Available", Sizes.format(info.availableBytes()));
    Description.Written written = info.written();
    terminal.field(
        "Written",
        String.format(
            Locale.ROOT,
            "%s (data: %s, journal: %s, compaction: %s, superblocks: %s)",
            Sizes.format(written.totalBytes()),
            Sizes.format(written.dataBytes()),
            Sizes.format(written.journalBytes()),
            Sizes.format(written.compactionBytes()),
            Sizes.format(written.superblockBytes())));
    terminal.field("Flushes", written.flushes());
    Description.Errors errors = info.errors();
    terminal.field(
        "Errors",
        String.format(
            Locale.ROOT,
            "read: %d, write: %d, flush: %d, corruption: %d",
            errors.read(),
            errors.write(),
            errors.flush(),
            errors.corruption()));
    for (Description.VolumeUsage volume : info.volumes()) {
      terminal.field(
          "Volume",
          String.format(
              Locale.ROOT,
              "%s (objects: %d, data: %s, ratio: %.2f, layers: %d%s)",
              volume.name(),
              volume.objects(),
              Sizes.format(volume.dataBytes()),
              volume.compressionRatio(),
              volume.layers(),
              volume.blobs() == 0
                  ? ""
                  : ", blobs: " + volume.blobs() + ", of " + Sizes.format(volume.blobBytes())));
    }
  }
}
