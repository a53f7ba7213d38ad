package dev.fxfs.internal.store.snapshot;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.store.extent.Custody;
import dev.fxfs.internal.store.forest.StoredTree;
import dev.fxfs.internal.store.record.Extent;
import dev.fxfs.internal.store.record.Key;
import dev.fxfs.internal.store.record.Tally;
import dev.fxfs.internal.store.transaction.Transaction;
import dev.fxfs.internal.store.transaction.Tree;
import java.util.HashSet;
import java.util.Set;

/** Decides what becomes of the extents that one volume drops. Thread-safe. */
public final class Custodian implements Custody {
  private static final byte[] ONE_MORE = new Tally(1, 0).encode(true);

  private final StoredTree volume;
  private final Tree allocator;
  private volatile Lineage lineage;

  /** The volume's tree and those of its open buckets. */
  @GuardedBy("this")
  private final Set<StoredTree> trees = new HashSet<>();

  public Custodian(StoredTree volume, Tree allocator, Lineage lineage) {
    this.volume = volume;
    this.allocator = allocator;
    this.lineage = lineage;
    follow(volume);
  }

  public Lineage lineage() {
    return lineage;
  }

  /** Called between commits. */
  public synchronized void setLineage(Lineage next) {
    lineage = next;
    trees.forEach(tree -> keepTombstones(tree, next));
  }

  /** Has one of the volume's trees keep the tombstones that its snapshots call for. */
  public synchronized void follow(StoredTree tree) {
    trees.add(tree);
    keepTombstones(tree, lineage);
  }

  public synchronized void forget(StoredTree tree) {
    trees.remove(tree);
  }

  @Override
  public long epoch(Transaction transaction) {
    return relyOnLineage(transaction).epoch();
  }

  @Override
  public void drop(Transaction transaction, Extent extent) {
    Lineage seen = relyOnLineage(transaction);
    if (extent.born() < seen.firstEpoch()) {
      transaction.keepsSpace();
    } else if (seen.holders(extent.born(), seen.epoch()) == 0) {
      transaction.release(extent.deviceRange());
    } else {
      transaction.keepsSpace();
      Key key = new Key.Dead(volume.id(), seen.epoch(), extent.born(), extent.deviceRange());
      transaction.put(allocator, key.encode(), ONE_MORE);
    }
  }

  @Override
  public boolean isInSnapshot(Extent extent) {
    Lineage now = lineage;
    return extent.born() < now.firstEpoch() || now.holders(extent.born(), now.epoch()) > 0;
  }

  @Override
  public boolean isFollowed() {
    return !lineage.hidden().isEmpty();
  }

  @SuppressWarnings("ReferenceEquality") // Each change makes a new lineage.
  private Lineage relyOnLineage(Transaction transaction) {
    Lineage seen = lineage;
    transaction.beforeCommit(
        () -> {
          if (lineage != seen) {
            throw transaction.rerunAfter(() -> {});
          }
        });
    return seen;
  }

  private static void keepTombstones(StoredTree tree, Lineage lineage) {
    tree.lsm().keepTombstones(lineage.snapshots().isEmpty() ? null : lineage.neededTombstones());
  }
}
