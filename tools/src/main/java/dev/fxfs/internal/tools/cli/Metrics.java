package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.admin.Protection;
import dev.fxfs.internal.admin.Statistics;
import dev.fxfs.internal.fuse.kernel.Latencies;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/** Names the figures of {@code fxfs info} as metrics. Users' alerts depend on these names. */
final class Metrics {
  private static final String IDENTITY = "Always 1. Its labels identify the file system.";
  private static final String DATA = "The space that file data takes.";

  private final MetricsWriter out;

  private Metrics(String device) {
    out = new MetricsWriter(device);
  }

  static MetricsWriter of(InfoCommand.Description description) {
    if (description instanceof InfoCommand.SharedDescription shared) {
      return ofShared(shared);
    }
    InfoCommand.Measured measured = (InfoCommand.Measured) description;
    InfoCommand.DeviceDescription device = measured.description();
    Metrics metrics = new Metrics(device.device());
    metrics.space(device.summary(), device.volumes());
    metrics.wear(device.written());
    metrics.errors(device.errors());
    metrics.health(device);
    device.replicas().forEach(metrics::replica);
    Optional.ofNullable(device.server()).ifPresent(metrics::server);
    metrics.latencies(measured.latencies());
    return metrics.out;
  }

  private static MetricsWriter ofShared(InfoCommand.SharedDescription shared) {
    MetricsWriter out = new MetricsWriter(shared.url());
    out.info("filesystem", IDENTITY, "uuid", shared.uuid(), "label", shared.label());
    out.gauge("data_bytes", DATA, shared.dataBytes());
    out.gauge("inodes", "The inodes of a shared file system.", shared.inodes());
    out.gauge("clients", "The clients that hold a lease.", shared.clients().size());
    return out;
  }

  private void space(Statistics.Summary summary, List<Statistics.VolumeUsage> volumes) {
    out.info("filesystem", IDENTITY, "uuid", summary.uuid(), "label", summary.label());
    out.gauge("size_bytes", "The size of the file system.", summary.deviceBytes());
    out.gauge("capacity_bytes", "The size less the fixed needs.", summary.capacityBytes());
    out.gauge("available_bytes", "The space for new data.", summary.availableBytes());
    out.gauge("data_bytes", DATA, summary.dataBytes());
    out.gauge("metadata_bytes", "The space that metadata takes.", summary.metadataBytes());
    for (Statistics.VolumeUsage volume : volumes) {
      String[] name = {"volume", volume.name()};
      out.gauge("volume_data_bytes", "A volume's data, uncompressed.", volume.dataBytes(), name);
      out.gauge("volume_objects", "A volume's inodes and blobs.", volume.objects(), name);
    }
  }

  private void wear(Statistics.Written written) {
    Map.of(
            "data", written.dataBytes(),
            "journal", written.journalBytes(),
            "compaction", written.compactionBytes(),
            "superblock", written.superblockBytes())
        .forEach(
            (kind, bytes) ->
                out.counter(
                    "written_bytes", "Bytes written since formatting.", bytes, "kind", kind));
    out.counter("flushes", "Flushes of the device since formatting.", written.flushes());
  }

  private void errors(Statistics.Errors errors) {
    Map.of(
            "read", errors.read(),
            "write", errors.write(),
            "flush", errors.flush(),
            "corruption", errors.corruption(),
            "dropped_transaction", errors.droppedTransactions(),
            "lost_write", errors.lostWrites())
        .forEach(
            (kind, count) ->
                out.counter("errors", "Errors since formatting.", count, "kind", kind));
  }

  private void health(InfoCommand.DeviceDescription device) {
    boolean failed = device.summary().readOnlyReason() != null;
    out.gauge("read_only_after_failure", "1 if a failure has stopped all writes.", flag(failed));
    Protection protection = device.protection();
    out.gauge(
        "metadata_protected",
        "1 if the metadata would survive the loss of any one region.",
        flag(protection.metadataProtected()));
    out.counter("repairs", "Metadata rewritten because of damage.", protection.repairs());
    out.gauge(
        "retired_bytes", "Failing regions that are no longer used.", protection.retiredBytes());
    Statistics.LastScrub scrub = device.lastScrub();
    if (scrub != null) {
      out.gauge("last_scrub_timestamp_seconds", "When the last scrub ended.", scrub.timeSeconds());
      out.gauge("last_scrub_damaged", "Places that the last scrub left damaged.", scrub.damaged());
      out.gauge("last_scrub_mended", "Places that the last scrub mended.", scrub.mended());
    }
  }

  private void replica(InfoCommand.ReplicaState replica) {
    String[] which = {"volume", replica.volume(), "url", replica.url()};
    out.gauge(
        "replica_following",
        "1 if changes are sent as they come.",
        flag(replica.following()),
        which);
    out.gauge(
        "replica_failing",
        "1 if the last attempt failed.",
        flag(replica.lastError() != null),
        which);
    Double lag = replica.lagSeconds();
    if (lag != null) {
      out.gauge("replica_lag_seconds", "How far the replica is behind.", lag, which);
    }
  }

  private void server(InfoCommand.Server server) {
    out.info("server", "Always 1, while mounted.", "version", server.version());
    out.gauge("heap_used_bytes", "The server's Java heap, with its garbage.", server.heapBytes());
    out.gauge("heap_max_bytes", "The limit of the server's Java heap.", server.maxHeapBytes());
  }

  private void latencies(List<InfoCommand.MountLatencies> mounts) {
    Set<List<String>> seen = new HashSet<>();
    for (InfoCommand.MountLatencies mount : mounts) {
      // A mount that was moved keeps its first mount point, which another may have taken.
      if (seen.add(List.of(mount.mountPoint(), mount.volume()))) {
        for (Latencies.Histogram times : mount.operations()) {
          out.histogram(
              "request_duration_seconds",
              "The server's time for a request of the kernel.",
              times,
              "mountpoint",
              mount.mountPoint(),
              "volume",
              mount.volume(),
              "operation",
              times.operation());
        }
      }
    }
  }

  private static int flag(boolean value) {
    return value ? 1 : 0;
  }
}
