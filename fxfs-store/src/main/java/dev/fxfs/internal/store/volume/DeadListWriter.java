package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.CountAndBytes;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.format.SnapshotRecord;
import dev.fxfs.internal.store.tree.ChangedKeys;
import dev.fxfs.internal.store.tree.RecordSource;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.Tree;
import java.util.ArrayList;
import java.util.List;

/**
 * Adds to a volume's dead list, in many transactions. A clone notes nothing when it drops an extent
 * that it inherited, so this makes up for that before the clone takes over its origin's snapshots.
 * The caller has stored a job that deletes these records again after a crash. One thread.
 */
final class DeadListWriter {
  private static final int RECORDS_PER_TRANSACTION = 256;
  private static final byte[] ONE_MORE = new CountAndBytes(1, 0).encode(true);

  private final Volumes volumes;
  private final long volumeId;
  private final List<Item> waiting = new ArrayList<>();

  DeadListWriter(Volumes volumes, long volumeId) {
    this.volumes = volumes;
    this.volumeId = volumeId;
  }

  /** Copies another volume's records of the references that died up to and in this epoch. */
  void copy(long otherId, long lastDied) {
    volumes
        .forest()
        .allocator()
        .scan(Key.Dead.first(otherId, 0), Key.Dead.first(otherId, lastDied + 1))
        .consume(
            item -> {
              Key.Dead dead = (Key.Dead) Key.decode(item.key());
              add(dead.died(), dead.born(), dead.range(), item.value());
            });
    commit();
  }

  /**
   * Adds the extents that {@code earlier} has and {@code later} lacks, as dead since {@code died}.
   *
   * @param since what {@link ChangedKeys} knows of the earlier state
   * @param firstBorn with {@code lastBorn}, the epochs of the extents whose references are taken
   *     over
   */
  void addDropped(
      SnapshotRecord since,
      VolumeState earlier,
      VolumeState later,
      long firstBorn,
      long lastBorn,
      long died) {
    for (int part : earlier.partsWith(later)) {
      StoredTree before = earlier.open(part);
      // A bucket that was closed could be opened again and compacted, which frees these layers.
      later.with(
          part,
          after -> {
            ChangedKeys.since(since, before, after)
                .consume(item -> addDropped(before, after, item.key(), firstBorn, lastBorn, died));
            return true;
          });
    }
    commit();
  }

  private void addDropped(
      StoredTree before, StoredTree after, byte[] key, long firstBorn, long lastBorn, long died) {
    if (Key.Chunk.starts(key)) {
      List<Extent> olds = extentsOf(before, key, firstBorn, lastBorn);
      List<Extent> kept = olds.isEmpty() ? olds : extentsOf(after, key, firstBorn, lastBorn);
      olds.forEach(old -> addUnlessKept(old, kept, died));
    }
  }

  /** A reference stays at its offset for life, and a packed one is dropped whole. */
  private void addUnlessKept(Extent old, List<Extent> kept, long died) {
    long done = old.start();
    for (Extent part : Runs.within(kept, old.start(), old.end())) {
      if (done < part.start()) {
        add(died, old.born(), old.slice(done, part.start()).deviceRange(), ONE_MORE);
      }
      done = part.end();
    }
    if (done < old.end()) {
      add(died, old.born(), old.slice(done, old.end()).deviceRange(), ONE_MORE);
    }
  }

  private static List<Extent> extentsOf(
      RecordSource tree, byte[] key, long firstBorn, long lastBorn) {
    byte[] value = tree.get(key);
    return value == null
        ? List.of()
        : Chunks.decode(((Key.Chunk) Key.decode(key)).index(), value).stream()
            .filter(extent -> extent.born() >= firstBorn && extent.born() <= lastBorn)
            .toList();
  }

  private void add(long died, long born, BlockRange range, byte[] references) {
    waiting.add(new Item(new Key.Dead(volumeId, died, born, range).encode(), references, 0));
    if (waiting.size() == RECORDS_PER_TRANSACTION) {
      commit();
    }
  }

  private void commit() {
    Tree allocator = volumes.forest().allocator();
    volumes
        .transactions()
        .run(
            transaction ->
                waiting.forEach(item -> transaction.put(allocator, item.key(), item.value())));
    waiting.clear();
  }
}
