package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.tools.command.Describe;
import dev.fxfs.internal.tools.command.Description;
import dev.fxfs.internal.tools.command.ReplicaState;
import dev.fxfs.internal.tools.command.SharedAdmin;
import java.util.Locale;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    description = "Show what a file system is, its use of space, its wear, errors and replicas.",
    footer = {"%nExample:", "  fxfs info --json mnt"})
final class InfoCommand implements Subcommand {
  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Mixin ClusterOptions tls = new ClusterOptions();

  @Parameters(paramLabel = "TARGET", description = Target.ANY)
  Target target = Target.NONE;

  @Override
  public int run(Context context) {
    SharedAdmin.Info shared = tls.sharedAt(target).map(SharedAdmin::describe).orElse(null);
    if (shared == null) {
      describeDevice(context);
    } else if (json) {
      context.terminal().json(shared);
    } else {
      print(shared, context.terminal());
    }
    return DONE;
  }

  private void describeDevice(Context context) {
    Description description = context.router().run(target.path(), new Describe());
    if (json) {
      context.terminal().json(description);
    } else {
      print(description, context.terminal());
      description.replicas().forEach(replica -> print(replica, context.terminal()));
    }
  }

  private static void print(SharedAdmin.Info info, Terminal terminal) {
    terminal.field("URL", info.url());
    terminal.field("Label", info.label());
    terminal.field("UUID", info.uuid());
    terminal.field("Block size", Sizes.format(info.blockBytes()));
    terminal.field("Atomic write", Sizes.format(info.atomicWriteBytes()));
    terminal.field("Data", Sizes.format(info.dataBytes()));
    terminal.field("Inodes", info.inodes());
    info.clients().forEach(client -> terminal.field("Client", client));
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
            "read: %d, write: %d, flush: %d, corruption: %d, lost writes: %d",
            errors.read(),
            errors.write(),
            errors.flush(),
            errors.corruption(),
            errors.lostWrites()));
    if (errors.droppedTransactions() > 0) {
      terminal.field(
          "Dropped",
          errors.droppedTransactions() + " or more transactions, which a crash left incomplete");
    }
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

  private static void print(ReplicaState replica, Terminal terminal) {
    Double lag = replica.lagSeconds();
    String state = "lag unknown";
    if (lag != null) {
      state = lag == 0 ? "up to date" : String.format(Locale.ROOT, "lag: %.1f s", lag);
    }
    String following = replica.following() ? "following" : "not following";
    terminal.field(
        "Replica",
        "%s (volume: %s, %s, %s)".formatted(replica.url(), replica.volume(), following, state));
    String error = replica.lastError();
    if (error != null) {
      terminal.field("Last error", error);
    }
  }
}
