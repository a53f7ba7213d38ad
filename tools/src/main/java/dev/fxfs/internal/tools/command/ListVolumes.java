package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.format.Scope;
import dev.fxfs.internal.store.format.Tally;
import dev.fxfs.internal.store.format.Usage;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.tree.Snapshot;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.tools.host.Host;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Lists the volumes, oldest first. */
public record ListVolumes() implements Request<ListVolumes.Result> {
  /** Scripts read these names. */
  public record Result(List<Entry> volumes) {}

  /**
   * One volume.
   *
   * @param usedBytes what counts against the limit, if it has one; else its data blocks
   * @param storedBytes what its data blocks take after compression
   * @param blobBytes the sum of its blobs' sizes
   * @param origin the snapshot that it was made from, as VOLUME@NAME
   */
  public record Entry(
      String name,
      long usedBytes,
      long storedBytes,
      long inodes,
      long blobs,
      long blobBytes,
      @Nullable Long limitBytes,
      @Nullable Long bucketLimitBytes,
      boolean compress,
      boolean encrypted,
      long snapshots,
      @Nullable String origin,
      List<String> mountPoints) {}

  @Override
  public Class<Result> resultType() {
    return Result.class;
  }

  @Override
  public boolean writes() {
    return false;
  }

  @Override
  public Result run(Host host, Consumer<Event> events) {
    return host.withEngine(
        engine -> {
          List<Volume> all = engine.volumes().all();
          return new Result(all.stream().map(volume -> describe(volume, all, host)).toList());
        });
  }

  private static Entry describe(Volume volume, List<Volume> all, Host host) {
    VolumeRecord record = volume.record();
    Usage files = volume.tree().usage();
    Usage usage = files.plus(volume.buckets().usage());
    Tally blobs = new Blobs(volume).total();
    return new Entry(
        record.name(),
        volume.quotas().isCounting()
            ? volume.quotas().chargeOf(Scope.VOLUME).bytes()
            : usage.blocks() * BlockDevice.BLOCK_BYTES,
        (usage.blocks() - usage.savedBlocks()) * BlockDevice.BLOCK_BYTES,
        files.objects(),
        blobs.count(),
        blobs.bytes(),
        ReportQuotas.orNull(record.limit().bytes()),
        ReportQuotas.orNull(record.bucketLimit()),
        record.compress(),
        record.encrypted(),
        volume.lineage().snapshots().stream().filter(snapshot -> !snapshot.isInternal()).count(),
        originOf(record, all),
        host.mounts().mountPointsOf(record.name(), null));
  }

  private static @Nullable String originOf(VolumeRecord record, List<Volume> all) {
    for (Volume origin : all) {
      if (origin.tree().id() == record.origin()) {
        for (Snapshot snapshot : origin.lineage().snapshots()) {
          if (snapshot.epoch() + 1 == record.firstEpoch()) {
            return origin.name() + "@" + snapshot.name();
          }
        }
      }
    }
    return null;
  }
}
