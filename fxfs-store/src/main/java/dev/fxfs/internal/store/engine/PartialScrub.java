package dev.fxfs.internal.store.engine;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.tree.ChangedKeys;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.VolumeLease;
import dev.fxfs.internal.store.volume.Volumes;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Checks a part of the data of one volume and its snapshots. Damage seldom comes alone, so it ends
 * only once it has read the wanted amount without mending anything. For one run.
 */
final class PartialScrub {
  private final Volumes volumes;
  private final Scrubber scrub;
  private final String name;
  private final ScrubPosition from;
  private final long wantedBytes;
  private @Nullable ScrubPosition stoppedAt;

  PartialScrub(Volumes volumes, Scrubber scrub, String name, ScrubPosition from, long wantedBytes) {
    this.volumes = volumes;
    this.scrub = scrub;
    this.name = name;
    this.from = from;
    this.wantedBytes = wantedBytes;
  }

  /** Returns where the next part starts, or null if this was the last. */
  @Nullable ScrubPosition run() {
    try (VolumeLease lease = volumes.use(name, null, null)) {
      Volume volume = lease.volume();
      if (from.equals(ScrubPosition.START)) {
        scrub.key(volumes, volume);
      }
      check(volume, name, null, null);
      List<VolumeSnapshot> snapshots =
          volume.lineage().snapshots().stream().filter(one -> !one.isInternal()).toList();
      for (int i = snapshots.size() - 1; i >= 0 && stoppedAt == null; i--) {
        VolumeSnapshot snapshot = snapshots.get(i);
        if (snapshot.epoch() <= from.epoch()) {
          String next = i + 1 < snapshots.size() ? snapshots.get(i + 1).name() : null;
          try (VolumeLease own = scrub.tryUse(volumes, name, snapshot.name());
              VolumeLease later = scrub.tryUse(volumes, name, next)) {
            if (own != null) {
              check(
                  own.volume(),
                  name + "@" + snapshot.name(),
                  snapshot,
                  later == null ? null : later.volume());
            }
          }
        }
      }
    }
    return stoppedAt;
  }

  /** Leaves out what a snapshot shares with the {@code later} state. */
  private void check(
      Volume state, String label, @Nullable VolumeSnapshot snapshot, @Nullable Volume later) {
    long epoch = snapshot == null ? Long.MAX_VALUE : snapshot.epoch();
    if (epoch > from.epoch()) {
      return;
    }
    scrub.forEachTree(
        state,
        label,
        subject -> {
          int order = epoch < from.epoch() ? 1 : Integer.compare(subject.part(), from.part());
          if (stoppedAt == null && order >= 0) {
            ScrubPosition start =
                order == 0 ? from : new ScrubPosition(epoch, subject.part(), 0, 0);
            try (ScrubSubject same = later == null ? null : subject.openIn(later)) {
              checkTree(subject, start, snapshot, same == null ? null : same.tree());
            }
          }
        });
  }

  private void checkTree(
      ScrubSubject subject,
      ScrubPosition start,
      @Nullable VolumeSnapshot snapshot,
      @Nullable StoredTree later) {
    StoredTree tree = subject.tree();
    TreeScrubber data = scrub.dataOf(subject);
    byte[] first = start.key();
    // A cursor keeps layers from being freed, which is harmless where nobody writes meanwhile.
    try (Cursor keys =
        snapshot == null || later == null
            ? tree.scan(first, null)
            : ChangedKeys.since(snapshot.record(), tree, later)) {
      for (Item item = next(keys, subject); item != null; item = next(keys, subject)) {
        if (Arrays.compareUnsigned(item.key(), first) < 0) {
          continue;
        }
        Key key = Key.decode(item.key());
        if (scrub.progress().bytesSinceMend() >= wantedBytes
            && (key instanceof Key.Chunk || key instanceof Key.Node)) {
          long chunk = key instanceof Key.Chunk at ? at.index() : 0;
          ScrubPosition here =
              new ScrubPosition(
                  start.epoch(), start.part(), new ByteReader(item.key()).ordered(), chunk);
          if (!here.equals(from)) {
            stoppedAt = here;
            return;
          }
        }
        if (key instanceof Key.Chunk chunk && (later == null || differs(item.key(), tree, later))) {
          data.check(chunk);
        }
        scrub.progress().advance(item.key().length + item.value().length);
      }
    }
  }

  /** Unreadable records end the tree, so that later parts are still reached. */
  private @Nullable Item next(Cursor keys, ScrubSubject subject) {
    try {
      return keys.next();
    } catch (FxfsException e) {
      scrub.progress().found(subject.label(), null, e.in("its records"), false);
      return null;
    }
  }

  private static boolean differs(byte[] key, StoredTree tree, StoredTree later) {
    try {
      return !Arrays.equals(tree.get(key), later.get(key));
    } catch (FxfsException damagedRecords) {
      return true;
    }
  }
}
