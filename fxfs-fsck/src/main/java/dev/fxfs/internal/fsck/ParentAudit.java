package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.format.WellKnown;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/**
 * The root parent store or the root store. Each object in them is the fixed one, a key, a live
 * layer or a buried one. A repair does not mend these stores, but replaces them.
 */
final class ParentAudit implements StoreAudit.Rules {
  /** The id of the journal in the one store, and of the superblocks in the other. */
  private static final long FIXED_OBJECT = WellKnown.JOURNAL_OBJECT;

  private final Draft tree;
  private final Set<Key> known = new HashSet<>();
  private final Set<Long> live = new HashSet<>();
  private boolean hasFixedObject;

  private ParentAudit(Draft tree) {
    this.tree = tree;
  }

  /** {@code described} are its sound records of volumes, snapshots and jobs. */
  static void run(
      Audit audit, Draft tree, List<Draft> children, Set<Key> described, Set<Long> keyObjects) {
    ParentAudit parent = new ParentAudit(tree);
    parent.known.addAll(described);
    parent.live.addAll(keyObjects);
    for (Draft child : children) {
      parent.known.add(new Key.Child(child.id()));
      parent.live.addAll(child.source().layerIds());
    }
    StoreAudit.run(audit, tree, parent);
    if (!parent.hasFixedObject) {
      tree.report(Defect.BAD_SYSTEM_OBJECT, FIXED_OBJECT, "is missing");
    }
  }

  @Override
  public void record(Key key, byte[] value) {
    if (!known.contains(key)) {
      throw FxfsException.corrupt(key + " does not belong here");
    }
  }

  @Override
  public void object(long id, ObjectRecord record, boolean buried) {
    boolean needed = useOf(id) == Ledger.Use.SYSTEM;
    if (needed && buried) {
      tree.report(Defect.BURIED_LAYER, id, "is in use, but the next mount would delete it");
    } else if (!needed && !buried) {
      tree.report(Defect.LEAKED_LAYER, id, "belongs to no tree, and is not buried");
    }
    hasFixedObject |= id == FIXED_OBJECT;
    List<Extent> extents = tree.extentsOf(id);
    long end = extents.isEmpty() ? 0 : extents.get(extents.size() - 1).end();
    long sizeBlocks = BlockDevice.blocksFor(record.size());
    // The journal has lost its head, and a buried layer may have begun to.
    boolean whole =
        buried
            ? end <= sizeBlocks
            : end == sizeBlocks
                && (extents.isEmpty() || record.blockCount() == end - extents.get(0).start());
    if (id == FIXED_OBJECT && isRoot()) {
      whole &= extents.stream().map(Extent::deviceRange).toList().equals(Superblocks.SLOTS);
    }
    if (!whole) {
      tree.report(Defect.BAD_SYSTEM_OBJECT, id, "does not have the extents that it should");
    }
  }

  @Override
  public Ledger.Use useOf(long id) {
    return id == FIXED_OBJECT || live.contains(id) ? Ledger.Use.SYSTEM : Ledger.Use.BURIED;
  }

  private boolean isRoot() {
    return tree.id() == WellKnown.ROOT_TREE;
  }
}
