package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Info;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.Mount;
import java.util.ArrayList;
import java.util.List;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/**
 * What {@code fxfs info} reports. Scripts read these names, so they stay as the engine changes.
 *
 * @param readOnlyReason the failure that made a mounted file system read-only, or null
 */
public record Description(
    String device,
    String uuid,
    String label,
    int formatVersion,
    long generation,
    long deviceBytes,
    long capacityBytes,
    long dataBytes,
    long metadataBytes,
    long journalBytes,
    long availableBytes,
    double compressionRatio,
    @Nullable String readOnlyReason,
    List<String> mountPoints,
    List<VolumeUsage> volumes,
    List<ReplicaState> replicas,
    Written written,
    Errors errors) {

  /** What the device has been sent since it was formatted. Compaction is all layer files. */
  public record Written(
      long totalBytes,
      long dataBytes,
      long journalBytes,
      long compactionBytes,
      long superblockBytes,
      long flushes) {}

  /** How often each thing went wrong since the device was formatted. */
  public record Errors(
      long read,
      long write,
      long flush,
      long corruption,
      long droppedTransactions,
      long lostWrites) {}

  /** One volume's share. {@code storedBytes} is what its data takes after compression. */
  public record VolumeUsage(
      String name,
      long objects,
      long dataBytes,
      long storedBytes,
      double compressionRatio,
      int layers,
      long blobs,
      long blobBytes) {}

  static Description of(Host host, Engine engine) {
    Info info = engine.info();
    List<String> mountPoints = new ArrayList<>();
    for (Mount mount : host.mounts().live()) {
      if (mount.state() == Mount.State.MOUNTED) {
        mountPoints.add(mount.entry().mountPoint().toString());
      }
    }
    List<VolumeUsage> volumes = new ArrayList<>();
    for (Info.VolumeInfo volume : info.volumes()) {
      volumes.add(
          new VolumeUsage(
              volume.name(),
              volume.objects(),
              volume.dataBytes(),
              volume.storedBytes(),
              ratio(volume.dataBytes(), volume.storedBytes()),
              volume.layers(),
              volume.blobs().count(),
              volume.blobs().bytes()));
    }
    return new Description(
        host.path().toString(),
        info.uuid().toString(),
        info.label(),
        info.formatVersion(),
        info.generation(),
        info.deviceBytes(),
        info.capacityBytes(),
        info.dataBytes(),
        info.metadataBytes(),
        info.journalBytes(),
        info.availableBytes(),
        ratio(
            volumes.stream().mapToLong(VolumeUsage::dataBytes).sum(),
            volumes.stream().mapToLong(VolumeUsage::storedBytes).sum()),
        info.readOnlyReason(),
        mountPoints,
        volumes,
        volumes.stream()
            .flatMap(each -> ReplicaState.of(host, engine, each.name()).stream())
            .toList(),
        written(counter -> info.counters().getOrDefault(counter, 0L)),
        errors(counter -> info.counters().getOrDefault(counter, 0L)));
  }

  private static double ratio(long dataBytes, long storedBytes) {
    return storedBytes == 0 ? 1 : Math.round(100.0 * dataBytes / storedBytes) / 100.0;
  }

  private static Written written(ToLongFunction<Counter> count) {
    long data = count.applyAsLong(Counter.DATA_BYTES);
    long journal = count.applyAsLong(Counter.JOURNAL_BYTES);
    long layers = count.applyAsLong(Counter.LAYER_BYTES);
    long superblocks = count.applyAsLong(Counter.SUPERBLOCK_BYTES);
    long total = data + journal + layers + superblocks;
    return new Written(
        total, data, journal, layers, superblocks, count.applyAsLong(Counter.FLUSHES));
  }

  private static Errors errors(ToLongFunction<Counter> count) {
    return new Errors(
        count.applyAsLong(Counter.READ_ERRORS),
        count.applyAsLong(Counter.WRITE_ERRORS),
        count.applyAsLong(Counter.FLUSH_ERRORS),
        count.applyAsLong(Counter.CORRUPTION_ERRORS),
        count.applyAsLong(Counter.DROPPED_TRANSACTIONS),
        count.applyAsLong(Counter.LOST_WRITES));
  }
}
