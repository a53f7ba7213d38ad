package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.format.CountAndBytes;
import dev.fxfs.internal.store.format.JobRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.space.Allocator;
import dev.fxfs.internal.store.tree.Lineage;
import dev.fxfs.internal.store.tree.RecordSource;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;

/** Works out what deleting snapshots would free, from a volume's dead list. */
public final class SnapshotSpace {
  /** About 8 MiB of heap. With more edges than this, the dead list is read more than once. */
  private static final int MAX_EDGES = 1 << 17;

  private SnapshotSpace() {}

  /** The blocks of file data that nothing but {@code snapshot} holds. */
  static long blocksOnlyIn(
      VolumeSnapshot snapshot, Lineage lineage, RecordSource dead, Allocator allocator) {
    return FreedBlocks.count(
        references(
            dead,
            lineage.sweepAfter(snapshot),
            key -> lineage.holders(key.born(), key.died()) == 1),
        allocator.counts()::countWith,
        MAX_EDGES);
  }

  /**
   * The file data that deleting all the chosen snapshots would free. One from which a volume was
   * made stays.
   */
  public static long bytesFreedBy(
      Volumes volumes, Volume volume, Predicate<VolumeSnapshot> chosen, Runnable checkCancelled) {
    Lineage lineage = volume.lineage();
    long volumeId = volume.tree().id();
    Set<Long> origins = new HashSet<>();
    for (Volume other : volumes.all()) {
      if (other.record().origin() == volumeId) {
        origins.add(other.record().firstEpoch() - 1);
      }
    }
    List<VolumeSnapshot> staying =
        lineage.snapshots().stream()
            .filter(snapshot -> !chosen.test(snapshot) || origins.contains(snapshot.epoch()))
            .toList();
    if (staying.size() == lineage.snapshots().size()) {
      return 0;
    }
    Lineage after = new Lineage(lineage.epoch(), lineage.firstEpoch(), staying);
    Predicate<Key.Dead> goes =
        key -> {
          checkCancelled.run();
          return lineage.holders(key.born(), key.died()) > 0
              && after.holders(key.born(), key.died()) == 0;
        };
    JobRecord.Sweep all = JobRecord.Sweep.of(volumeId, 0, lineage.epoch(), false);
    return BlockDevice.BLOCK_BYTES
        * FreedBlocks.count(
            references(volumes.forest().allocator(), all, goes),
            volumes.counts()::countWith,
            MAX_EDGES);
  }

  private static FreedBlocks.References references(
      RecordSource dead, JobRecord.Sweep sweep, Predicate<Key.Dead> goes) {
    return each ->
        dead.scan(sweep.from(), sweep.end())
            .consume(
                item -> {
                  Key.Dead key = (Key.Dead) Key.decode(item.key());
                  if (goes.test(key)) {
                    each.accept(key.range(), CountAndBytes.decode(item.value()).count());
                  }
                });
  }
}
