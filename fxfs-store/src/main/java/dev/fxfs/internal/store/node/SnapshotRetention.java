package dev.fxfs.internal.store.node;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.store.format.CountAndBytes;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.tree.Lineage;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.Tree;
import java.util.HashSet;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Decides whether an extent that a volume drops is freed, or kept for a snapshot. Thread-safe. */
public final class SnapshotRetention {
  private static final byte[] ONE_MORE = new CountAndBytes(1, 0).encode(true);

  private final long volumeId;
  private final @Nullable Tree allocator;
  private volatile Lineage lineage;

  @GuardedBy("this")
  private @Nullable Lineage adoptive;

  /** The volume's open trees. */
  @GuardedBy("this")
  private final Set<StoredTree> trees = new HashSet<>();

  /** {@code allocator} is the tree that lists the references which only snapshots still need. */
  public SnapshotRetention(long volumeId, Tree allocator, Lineage lineage) {
    this.volumeId = volumeId;
    this.allocator = allocator;
    this.lineage = lineage;
  }

  /** For a tree that never has snapshots. */
  SnapshotRetention() {
    volumeId = 0;
    allocator = null;
    lineage = Lineage.NONE;
  }

  public Lineage lineage() {
    return lineage;
  }

  /** Called between commits. */
  public synchronized void setLineage(Lineage next) {
    lineage = next;
    for (StoredTree tree : trees) {
      keepTombstones(tree);
    }
  }

  /** Makes one of the volume's trees keep the tombstones that its snapshots need. */
  public synchronized void follow(StoredTree tree) {
    trees.add(tree);
    keepTombstones(tree);
  }

  /** For a draft, whose layers will be those of a volume with these snapshots. */
  public synchronized void keepTombstonesFor(Lineage ofVolume) {
    adoptive = ofVolume;
    setLineage(lineage);
  }

  public synchronized void forget(StoredTree tree) {
    trees.remove(tree);
  }

  /** The epoch in which the transaction's new extents are born. */
  public long epoch(Transaction transaction) {
    return relyOnLineage(transaction).epoch();
  }

  /** Frees an extent that leaves the tree, or puts it on the dead list if a snapshot needs it. */
  void drop(Transaction transaction, Extent extent) {
    Lineage seen = relyOnLineage(transaction);
    if (extent.born() < seen.firstEpoch()) {
      transaction.space().keepsSpace();
    } else if (seen.holders(extent.born(), seen.epoch()) == 0) {
      transaction.space().release(extent.deviceRange());
    } else {
      transaction.space().keepsSpace();
      Key key = new Key.Dead(volumeId, seen.epoch(), extent.born(), extent.deviceRange());
      transaction.put(Objects.requireNonNull(allocator), key.encode(), ONE_MORE);
    }
  }

  public boolean isInSnapshot(Extent extent) {
    Lineage now = lineage;
    return extent.born() < now.firstEpoch() || now.holders(extent.born(), now.epoch()) > 0;
  }

  /** Whether the volume has replication snapshots, so that another is likely within seconds. */
  boolean isReplicated() {
    return !lineage.replicationSnapshots().isEmpty();
  }

  @SuppressWarnings("ReferenceEquality") // Each change makes a new lineage.
  private Lineage relyOnLineage(Transaction transaction) {
    Lineage seen = lineage;
    transaction.beforeCommit(
        () -> {
          if (lineage != seen) {
            throw new RerunSignal();
          }
        });
    return seen;
  }

  @GuardedBy("this")
  private void keepTombstones(StoredTree tree) {
    Lineage needing = adoptive == null ? lineage : adoptive;
    tree.lsm().keepTombstones(needing.snapshots().isEmpty() ? null : needing.neededTombstones());
  }
}
