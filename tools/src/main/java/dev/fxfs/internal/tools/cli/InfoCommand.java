package dev.fxfs.internal.tools.cli;

import com.fasterxml.jackson.annotation.JsonUnwrapped;
import dev.fxfs.internal.admin.Protection;
import dev.fxfs.internal.admin.Statistics;
import dev.fxfs.internal.backup.BackupLag;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.fuse.kernel.Latencies;
import dev.fxfs.internal.replica.Follower;
import dev.fxfs.internal.replica.ReplicaNotes;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.host.ContinuousReplication;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.Mount;
import dev.fxfs.internal.tools.host.MountPoints;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.TypeConversionException;

@Command(
    description = "Show what a file system is, its space, protection, wear, errors and replicas.",
    footer = {"%nExample:", "  fxfs info --json mnt"})
final class InfoCommand implements Subcommand {
  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Option(names = "--prometheus", description = "Report as metrics in Prometheus's text format.")
  boolean prometheus;

  @Mixin ClusterOptions tls = new ClusterOptions();

  @Parameters(paramLabel = "TARGET", description = Target.ANY)
  Target target = Target.NONE;

  @Override
  public int run(Context context) {
    if (json && prometheus) {
      throw new TypeConversionException("give only one of --json and --prometheus");
    }
    Description description = target.open(context, tls).describe();
    if (prometheus) {
      Metrics.of(description).writeTo(context.toStandardOutput().out());
    } else if (json) {
      context.terminal().json(description.forJson());
    } else {
      description.print(context.terminal());
    }
    return DONE;
  }

  /** The report on either kind of file system. Its components are the fields of the JSON. */
  interface Description {
    void print(Terminal terminal);

    default Description forJson() {
      return this;
    }
  }

  /** The process that serves a device's mounts. */
  record Server(long pid, String version, long heapBytes, long maxHeapBytes) {
    static Server current() {
      Runtime runtime = Runtime.getRuntime();
      return new Server(
          ProcessHandle.current().pid(),
          Main.version(),
          runtime.totalMemory() - runtime.freeMemory(),
          runtime.maxMemory());
    }
  }

  /** How long one mount's requests have taken. {@code volume} may be {@code VOLUME@SNAPSHOT}. */
  record MountLatencies(String mountPoint, String volume, List<Latencies.Histogram> operations) {
    static MountLatencies of(Mount mount) {
      String snapshot = mount.options().snapshot();
      return new MountLatencies(
          mount.entry().mountPoint().toString(),
          mount.options().volume() + (snapshot == null ? "" : "@" + snapshot),
          mount.latencies());
    }
  }

  /** A device's description, with what only its metrics show. */
  record Measured(DeviceDescription description, List<MountLatencies> latencies)
      implements Description {
    @Override
    public void print(Terminal terminal) {
      description.print(terminal);
    }

    @Override
    public Description forJson() {
      return description;
    }
  }

  record DeviceDescription(
      String device,
      @JsonUnwrapped Statistics.Summary summary,
      List<String> mountPoints,
      List<String> deadMountPoints,
      List<Statistics.VolumeUsage> volumes,
      List<ReplicaState> replicas,
      List<String> unfinishedTransfers,
      Statistics.Written written,
      Statistics.Errors errors,
      Protection protection,
      @Nullable Server server,
      Statistics.@Nullable LastScrub lastScrub)
      implements Description {
    @Override
    public void print(Terminal terminal) {
      terminal.field("Device", device);
      terminal.field("Label", summary.label());
      terminal.field("UUID", summary.uuid());
      terminal.field("Format", "version " + summary.formatVersion());
      terminal.field("Generation", summary.generation());
      for (String mountPoint : mountPoints) {
        terminal.field("Mounted on", mountPoint);
      }
      for (String mountPoint : deadMountPoints) {
        terminal.field("Dead mount", mountPoint + " (its server died; mount there again)");
      }
      if (server != null) {
        terminal.field("Server", "process " + server.pid() + ", version " + server.version());
      }
      String readOnlyReason = summary.readOnlyReason();
      if (readOnlyReason != null) {
        terminal.field("Read-only", readOnlyReason);
      }
      terminal.field("Size", Sizes.format(summary.deviceBytes()));
      terminal.field("Capacity", Sizes.format(summary.capacityBytes()));
      terminal.field("Data", Sizes.format(summary.dataBytes()));
      terminal.field(
          "Compression", String.format(Locale.ROOT, "ratio %.2f", summary.compressionRatio()));
      terminal.field("Metadata", Sizes.format(summary.metadataBytes()));
      terminal.field("Journal", Sizes.format(summary.journalBytes()));
      terminal.field("Available", Sizes.format(summary.availableBytes()));
      printProtection(terminal);
      printCounters(terminal);
      for (Statistics.VolumeUsage volume : volumes) {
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
      replicas.forEach(replica -> replica.print(terminal));
      for (String volume : unfinishedTransfers) {
        terminal.field(
            "Unfinished", "a transfer into the volume " + volume + ", which the next run resumes");
      }
    }

    private void printProtection(Terminal terminal) {
      String reason = protection.unprotectedReason();
      terminal.field(
          "Protection",
          reason == null ? "metadata is protected" : "metadata is unprotected: " + reason);
      terminal.field("Repairs", protection.repairs());
      terminal.field("Retired", Sizes.format(protection.retiredBytes()));
      terminal.field(
          "Last scrub",
          lastScrub == null
              ? "never"
              : String.format(
                  Locale.ROOT,
                  "%s (damaged: %d, mended: %d)",
                  Instant.ofEpochSecond(
                      Math.min(lastScrub.timeSeconds(), Instant.MAX.getEpochSecond())),
                  lastScrub.damaged(),
                  lastScrub.mended()));
    }

    private void printCounters(Terminal terminal) {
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
    }
  }

  /**
   * How far a replica is behind, as the device and its host know it.
   *
   * @param following whether changes are being sent as they come
   * @param lagSeconds 0 if no change waits; null if that cannot be told without the replica
   * @param lastError why the follower's latest attempt failed, or null
   */
  record ReplicaState(
      String volume,
      String url,
      boolean following,
      @Nullable Double lagSeconds,
      @Nullable String lastError) {
    static List<ReplicaState> of(Host host, String volume) {
      List<ReplicaState> states = new ArrayList<>();
      ContinuousReplication following = host.replications().continuousOf(volume).orElse(null);
      if (following != null) {
        Follower.Status status = following.status();
        boolean running = following.failure() == null;
        states.add(
            new ReplicaState(
                volume, following.url(), running, seconds(status.lag()), status.lastError()));
      }
      for (String held : host.withEngine(engine -> ReplicaNotes.list(engine, volume))) {
        ClusterUrl url = ClusterUrl.parse(held);
        if (following == null || !following.sendsTo(url)) {
          Optional<Duration> lag =
              host.withEngine(engine -> Optional.ofNullable(ReplicaNotes.lag(engine, volume, url)));
          states.add(
              new ReplicaState(
                  volume, held, false, lag.map(ReplicaState::seconds).orElse(null), null));
        }
      }
      host.withEngine(engine -> BackupLag.byLocation(engine.source(volume), Instant.now()))
          .forEach(
              (location, lag) -> {
                if (following == null || !following.url().equals(location)) {
                  Double lagSeconds = lag.map(ReplicaState::seconds).orElse(null);
                  states.add(new ReplicaState(volume, location, false, lagSeconds, null));
                }
              });
      return states;
    }

    private static double seconds(Duration time) {
      return time.toMillis() / 1000.0;
    }

    void print(Terminal terminal) {

      String state = "lag unknown";
      if (lagSeconds != null) {
        state =
            lagSeconds == 0 ? "up to date" : String.format(Locale.ROOT, "lag: %.1f s", lagSeconds);
      }
      String activity = following ? "following" : "not following";
      terminal.field("Replica", "%s (volume: %s, %s, %s)".formatted(url, volume, activity, state));

      if (lastError != null) {
        terminal.field("Last error", lastError);
      }
    }
  }

  /**
   * A shared file system.
   *
   * @param atomicWriteBytes the longest write that others see whole or not at all
   * @param clients each holder of a lease, as {@code MACHINE:DIR}
   * @param storage the URL of its objects, or empty if its data is in the cluster
   */
  record SharedDescription(
      String url,
      String label,
      String uuid,
      int blockBytes,
      int atomicWriteBytes,
      long dataBytes,
      long inodes,
      List<String> clients,
      String storage)
      implements Description {
    @Override
    public void print(Terminal terminal) {
      terminal.field("URL", url);
      terminal.field("Label", label);
      terminal.field("UUID", uuid);
      terminal.field("Block size", Sizes.format(blockBytes));
      if (!storage.isEmpty()) {
        terminal.field("Storage", storage);
      }
      terminal.field("Atomic write", Sizes.format(atomicWriteBytes));
      terminal.field("Data", Sizes.format(dataBytes));
      terminal.field("Inodes", inodes);
      clients.forEach(client -> terminal.field("Client", client));
    }
  }

  record Describe() implements Request<Measured> {
    @Override
    public Measured run(Host host, Client client) {
      List<MountLatencies> latencies =
          host.mounts().live().stream()
              .filter(mount -> mount.state() == Mount.State.MOUNTED)
              .map(MountLatencies::of)
              .toList();
      return new Measured(describe(host), latencies);
    }

    private static DeviceDescription describe(Host host) {
      return host.withAdmin(
          admin -> {
            Statistics statistics = admin.statistics();
            List<ReplicaState> replicas = new ArrayList<>();
            statistics
                .volumes()
                .forEach(each -> replicas.addAll(ReplicaState.of(host, each.name())));
            return new DeviceDescription(
                host.name(),
                statistics.summary(),
                host.mounts().mountPoints(),
                MountPoints.deadOf(host),
                statistics.volumes(),
                replicas,
                host.withEngine(engine -> engine.volumes().namesWithDrafts()),
                statistics.written(),
                statistics.errors(),
                admin.protection(),
                host.mounts().live().isEmpty() ? null : Server.current(),
                statistics.lastScrub());
          });
    }
  }
}
