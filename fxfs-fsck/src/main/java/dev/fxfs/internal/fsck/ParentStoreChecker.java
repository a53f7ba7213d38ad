package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.LayerParity;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/**
 * Checks the root parent store or the root store. Each object there must be the fixed object, a
 * key, a live layer or a layer in the graveyard. A repair builds both stores anew.
 */
final class ParentStoreChecker implements StoreChecker.Rules {
  /** The id of the journal in the root parent store, and of the superblocks in the root store. */
  private static final long FIXED_OBJECT = WellKnown.JOURNAL_OBJECT;

  private final CorrectedTree tree;
  private final Set<Key> known = new HashSet<>();
  private final Set<Long> live = new HashSet<>();
  private boolean hasFixedObject;

  private ParentStoreChecker(CorrectedTree tree) {
    this.tree = tree;
  }

  /** {@code described} has the keys of the valid records of volumes, snapshots and jobs. */
  static void run(
      DeviceCheck check,
      CorrectedTree tree,
      List<CorrectedTree> children,
      Set<Key> described,
      Set<Long> keyObjects) {
    ParentStoreChecker parent = new ParentStoreChecker(tree);
    parent.known.addAll(described);
    parent.live.addAll(keyObjects);
    for (CorrectedTree child : children) {
      parent.known.add(new Key.Child(child.id()));
      parent.live.addAll(child.source().layerIds());
    }
    StoreChecker.run(check, tree, parent);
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
  public void object(long id, ObjectRecord record, boolean inGraveyard) {
    boolean needed = useOf(id) == BlockUsage.Use.SYSTEM;
    if (needed && inGraveyard) {
      tree.report(Defect.BURIED_LAYER, id, "is in use, but the next mount would delete it");
    } else if (!needed && !inGraveyard) {
      tree.report(Defect.LEAKED_LAYER, id, "belongs to no tree, and is not buried");
    }
    hasFixedObject |= id == FIXED_OBJECT;
    List<Extent> extents = tree.extentsOf(id);
    long end = extents.isEmpty() ? 0 : extents.get(extents.size() - 1).end();
    LayerParity parity = LayerParity.of(record, extents);
    // Descriptors may follow a layer's parity.
    long sizeBlocks =
        parity == null ? BlockDevice.blocksFor(record.size()) : Math.max(parity.endBlock(), end);
    // The start of the journal is freed as it advances, and that of a deleted layer may be too.
    boolean whole =
        inGraveyard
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
  public BlockUsage.Use useOf(long id) {
    return id == FIXED_OBJECT || (id == WellKnown.END_SLOTS_OBJECT && isRoot()) || live.contains(id)
        ? BlockUsage.Use.SYSTEM
        : BlockUsage.Use.GRAVEYARD;
  }

  private boolean isRoot() {
    return tree.id() == WellKnown.ROOT_TREE;
  }
}
