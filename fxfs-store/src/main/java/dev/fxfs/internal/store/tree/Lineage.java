package dev.fxfs.internal.store.tree;

import static java.util.function.Predicate.not;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.JobRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.VolumeRecord;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/**
 * A volume's snapshots at one moment.
 *
 * @param epoch the current epoch, which is above every snapshot's
 * @param firstEpoch extents born before this belong to the snapshot that the volume was made from
 * @param snapshots oldest first
 */
public record Lineage(long epoch, long firstEpoch, List<VolumeSnapshot> snapshots) {
  /** The prefix of the owner of a temporary snapshot, which one command reads and then deletes. */
  public static final String TEMPORARY_OWNER = "temporary-";

  /**
   * A temporary snapshot is opened by its name. A full disk does not delete it, but the next
   * writable mount does.
   */
  public static boolean isTemporary(VolumeSnapshot snapshot) {
    return snapshot.name().startsWith(VolumeSnapshot.INTERNAL_PREFIX + TEMPORARY_OWNER);
  }

  /** The lineage of a tree that never has snapshots. */
  public static final Lineage NONE = new Lineage(0, 0, List.of());

  public static Lineage of(RecordSource root, long volumeId, VolumeRecord volume) {
    return new Lineage(volume.epoch(), volume.firstEpoch(), VolumeSnapshot.allOf(root, volumeId));
  }

  /** This lineage plus a snapshot that closes the current epoch. */
  public Lineage with(VolumeSnapshot snapshot) {
    List<VolumeSnapshot> more = new ArrayList<>(snapshots);
    more.add(snapshot);
    return new Lineage(epoch + 1, firstEpoch, List.copyOf(more));
  }

  public Lineage without(VolumeSnapshot snapshot) {
    return new Lineage(
        epoch, firstEpoch, snapshots.stream().filter(not(snapshot::equals)).toList());
  }

  public @Nullable VolumeSnapshot newest() {
    return snapshots.isEmpty() ? null : snapshots.get(snapshots.size() - 1);
  }

  /** The snapshots that users do not see, including temporary ones, oldest first. */
  public List<VolumeSnapshot> replicationSnapshots() {
    return snapshots.stream().filter(VolumeSnapshot::isInternal).toList();
  }

  /** Finds a user's snapshot or a temporary one by its name. */
  public @Nullable VolumeSnapshot find(String name) {
    for (VolumeSnapshot snapshot : snapshots) {
      if (snapshot.name().equals(name) && (!snapshot.isInternal() || isTemporary(snapshot))) {
        return snapshot;
      }
    }
    return null;
  }

  /** The snapshot that closed this epoch, if it still exists. */
  public @Nullable VolumeSnapshot closing(long closed) {
    int index = countBelow(closed, VolumeSnapshot::epoch);
    return index < snapshots.size() && snapshots.get(index).epoch() == closed
        ? snapshots.get(index)
        : null;
  }

  /** How many snapshots see a reference that lived from {@code born} until {@code died}. */
  public int holders(long born, long died) {
    return countBelow(died, VolumeSnapshot::epoch) - countBelow(born, VolumeSnapshot::epoch);
  }

  /** The job that visits the dead-list entries whose newest holder is {@code snapshot}. */
  public JobRecord.Sweep sweepAfter(VolumeSnapshot snapshot) {
    int next = countBelow(snapshot.epoch() + 1, VolumeSnapshot::epoch);
    long lastDied = next < snapshots.size() ? snapshots.get(next).epoch() : epoch;
    return JobRecord.Sweep.of(snapshot.volumeId(), snapshot.epoch() + 1, lastDied, false);
  }

  /**
   * Picks the tombstones that are needed to list the changes since some snapshot. None is needed
   * for an object that no older snapshot has. An entry's tombstone is implied by that of its link,
   * so it is kept only for replication snapshots, whose changes are read in key order.
   */
  public Predicate<Item> neededTombstones() {
    List<VolumeSnapshot> forReplication = replicationSnapshots();
    long entriesFrom =
        forReplication.isEmpty() ? Long.MAX_VALUE : forReplication.get(0).record().sequence();
    return tombstone -> {
      int older = countBelow(tombstone.sequence() + 1, snapshot -> snapshot.record().sequence());
      long objectId = new ByteReader(tombstone.key()).ordered();
      return older > 0
          && objectId <= snapshots.get(older - 1).record().lastObjectId()
          && (tombstone.sequence() >= entriesFrom
              || !(Key.decode(tombstone.key()) instanceof Key.Entry));
    };
  }

  private int countBelow(long bound, ToLongFunction<VolumeSnapshot> rising) {
    int low = 0;
    int high = snapshots.size();
    while (low < high) {
      int middle = (low + high) >>> 1;
      if (rising.applyAsLong(snapshots.get(middle)) < bound) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low;
  }
}
