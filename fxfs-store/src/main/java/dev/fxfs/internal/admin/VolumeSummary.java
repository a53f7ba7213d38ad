package dev.fxfs.internal.admin;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.format.CountAndBytes;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.format.TreeTotals;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.volume.Volume;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One volume. A limit is null if there is none.
 *
 * @param usedBytes what counts against the limit, if it has one; else its data blocks
 * @param storedBytes what its data blocks take after compression
 * @param blobBytes the sum of its blobs' sizes
 * @param compression of new data: none, lz4 or zstd:LEVEL
 * @param origin the snapshot that it was made from, as VOLUME@NAME
 */
public record VolumeSummary(
    String name,
    long usedBytes,
    long storedBytes,
    long inodes,
    long blobs,
    long blobBytes,
    @Nullable Long limitBytes,
    @Nullable Long bucketLimitBytes,
    boolean compress,
    String compression,
    boolean encrypted,
    long snapshots,
    @Nullable String origin) {
  static VolumeSummary of(Volume volume, List<Volume> all) {
    VolumeRecord record = volume.record();
    TreeTotals usage = volume.usage();
    CountAndBytes blobs = new Blobs(volume).total();
    return new VolumeSummary(
        record.name(),
        volume.quotas().isCounting()
            ? volume.quotas().chargeOf(QuotaScope.VOLUME).bytes()
            : usage.blocks() * BlockDevice.BLOCK_BYTES,
        (usage.blocks() - usage.savedBlocks()) * BlockDevice.BLOCK_BYTES,
        volume.tree().usage().objects(),
        blobs.count(),
        blobs.bytes(),
        Admin.limitOrNull(record.limit().bytes()),
        Admin.limitOrNull(record.bucketLimit()),
        record.compression().compresses(),
        record.compression().toString(),
        record.encrypted(),
        volume.lineage().snapshots().stream().filter(snapshot -> !snapshot.isInternal()).count(),
        originOf(record, all));
  }

  private static @Nullable String originOf(VolumeRecord record, List<Volume> all) {
    for (Volume origin : all) {
      if (origin.tree().id() == record.origin()) {
        for (VolumeSnapshot snapshot : origin.lineage().snapshots()) {
          if (snapshot.epoch() + 1 == record.firstEpoch()) {
            return origin.name() + "@" + snapshot.name();
          }
        }
      }
    }
    return null;
  }
}
