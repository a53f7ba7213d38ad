package dev.fxfs.internal.store.volume;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.VolumeCipher;
import dev.fxfs.internal.store.tree.Lineage;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Reads the files of a leased volume's snapshots with that volume's key. It takes no lease on them,
 * so a deletion waits only for the reads under way, and later reads fail. It never takes the
 * volumes' lock, so it may be used within a transaction. Thread-safe.
 */
public final class SnapshotReader implements AutoCloseable {
  /** Each holds its layers' indexes and a cache of records. One that is dropped is opened again. */
  private static final int MAX_OPEN = 8;

  private final Volumes volumes;
  private final Volume volume;
  private final Runnable stopListening;

  /** By tree id, the least recently used first. */
  @GuardedBy("itself")
  private final Map<Long, Volume> open = new LinkedHashMap<>(16, 0.75f, /* accessOrder= */ true);

  /** The lineage that {@link #listed} has all of, if there is one. */
  @GuardedBy("this")
  private @Nullable Lineage listedLineage;

  @GuardedBy("this")
  private List<VolumeSnapshot> listed = List.of();

  /** {@code deleted} gets the epoch of each snapshot that a user deletes, with no lock held. */
  public SnapshotReader(Volumes volumes, Volume volume, LongConsumer deleted) {
    this.volumes = volumes;
    this.volume = volume;
    stopListening =
        volumes
            .readGuard()
            .addDeletionListener(
                snapshot -> {
                  if (snapshot.volumeId() == volume.tree().id()) {
                    deleted.accept(snapshot.epoch());
                  }
                });
  }

  public boolean isOf(Volumes others) {
    return volumes.equals(others);
  }

  /** The user's snapshots, by rising epoch. It is the same object until they change. */
  @SuppressWarnings("ReferenceEquality") // A lineage is replaced whenever it changes.
  public synchronized List<VolumeSnapshot> list() {
    Lineage lineage = volume.lineage();
    if (lineage != listedLineage) {
      List<VolumeSnapshot> all =
          lineage.snapshots().stream().filter(each -> !each.isInternal()).toList();
      // One that is being taken is in the lineage before it can be read.
      List<VolumeSnapshot> readable = all.stream().filter(volumes.readGuard()::isReadable).toList();
      listedLineage = readable.size() == all.size() ? lineage : null;
      listed = readable.equals(listed) ? listed : readable;
    }
    return listed;
  }

  /** Runs a short read, or fails with STALE unless a user's snapshot has this epoch. */
  public <T> T read(long epoch, Function<Volume, T> read) {
    SnapshotReadGuard guard = volumes.readGuard();
    return guard.whileReading(
        () -> {
          VolumeSnapshot snapshot = volume.lineage().closing(epoch);
          if (snapshot == null || snapshot.isInternal() || !guard.isReadable(snapshot)) {
            throw new FxfsException(ErrorCode.STALE, "the snapshot has been deleted");
          }
          return read.apply(open(snapshot));
        });
  }

  @Override
  public void close() {
    stopListening.run();
    synchronized (open) {
      open.clear();
    }
  }

  private Volume open(VolumeSnapshot snapshot) {
    long treeId = snapshot.record().treeId();
    synchronized (open) {
      Volume known = open.get(treeId);
      if (known != null) {
        return known;
      }
    }
    Volume opened = volumes.openSnapshot(volume, snapshot);
    if (opened.encryption() instanceof VolumeCipher cipher) {
      cipher.unlockFrom((VolumeCipher) volume.encryption());
    }
    synchronized (open) {
      open.put(treeId, opened);
      if (open.size() > MAX_OPEN) {
        open.remove(open.keySet().iterator().next());
      }
    }
    return opened;
  }
}
