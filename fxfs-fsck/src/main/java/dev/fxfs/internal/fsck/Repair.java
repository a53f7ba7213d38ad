package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fsck.rebuild.Rebuild;
import dev.fxfs.internal.fsck.salvage.SalvagedLayer;
import dev.fxfs.internal.lsm.LayerSource;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.BucketId;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Metadata;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.RefCount;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.tree.LayerParity;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** Writes the corrected trees of a check to the device. Intact layers stay where they are. */
final class Repair {
  private final DeviceCheck check;
  private final Rebuild rebuild;

  /** After a cross-link all layers move, since the check does not record which one it hit. */
  private final boolean movesLayers;

  private Repair(DeviceCheck check, Rebuild rebuild) {
    this.check = check;
    this.rebuild = rebuild;
    movesLayers = check.findings().has(Defect.CROSS_LINKED_BLOCKS);
  }

  /** Returns whether there was anything to write. */
  static boolean run(BlockDevice device, DeviceCheck check) {
    boolean rebuilds = check.findings().needsRebuild();
    refuseToErase(check);
    Superblock old = check.salvage().superblocks().newest();
    boolean repairsSuperblock = check.findings().has(Defect.BAD_SUPERBLOCK);
    if (repairsSuperblock) {
      // Before any block is reused, since the older superblock may need it.
      new Superblocks(device).write(old);
    }
    KeySlotChecker.repair(device, check);
    if (rebuilds) {
      Iterator<BlockRange> free =
          Stream.concat(freeBlocks(check, false), freeBlocks(check, true)).iterator();
      long sequence = check.root().source().nextSequence();
      long lastId = check.root().usage().lastObjectId();
      for (CorrectedTree child : check.children()) {
        sequence = Math.max(sequence, child.source().nextSequence());
        lastId = Math.max(lastId, BucketId.ownerOf(child.id()));
      }
      long dropped = check.salvage().recovery().droppedTransactions();
      Superblock counted = old.adding(Counter.DROPPED_TRANSACTIONS, dropped);
      new Repair(check, new Rebuild(device, counted, free, sequence, lastId)).write();
    }
    return rebuilds || repairsSuperblock || check.findings().has(Defect.BAD_KEY_SLOT);
  }

  private static Stream<BlockRange> freeBlocks(DeviceCheck check, boolean avoided) {
    return check
        .blockUsage()
        .spans(check.deviceBlocks())
        .filter(span -> span.mayBeOverwritten() && span.avoided() == avoided)
        .map(span -> new BlockRange(span.start(), span.end() - span.start()));
  }

  /**
   * Refuses a repair that would overwrite a key or volumes that are still on the device but that no
   * record leads to.
   */
  private static void refuseToErase(DeviceCheck check) {
    boolean rootIsDamaged =
        check.root().source().hasGaps() || check.findings().has(Defect.BAD_MANIFEST);
    if (check.findings().needsRebuild()
        && check.catalog().keyObjects().contains(VolumeRecordRecovery.UNKNOWN_KEY)) {
      throw FxfsException.corrupt(
          "an encrypted volume no longer says which key is its own; a repair could erase that key,"
              + " so nothing was changed");
    }
    if (check.catalog().volumes().isEmpty()
        || (rootIsDamaged
            && check.children().stream().allMatch(child -> child.source().hasNoLayer()))) {
      throw FxfsException.corrupt(
          "the root store no longer says where the volumes are; a repair would erase their files,"
              + " so nothing was changed");
    }
  }

  private void write() {
    for (long id : check.catalog().keyObjects()) {
      List<Extent> slots = KeySlotChecker.extentsOf(check, id);
      if (!slots.isEmpty()) {
        long sizeBytes = slots.get(slots.size() - 1).end() * BlockDevice.BLOCK_BYTES;
        rebuild.keepObject(id, sizeBytes, Metadata.NONE, slots);
      }
    }
    // After a loss, notes and rollback records are dropped. A replica may still have the lost data,
    // and a volume without its note cannot overwrite the replica unless the user asks. A rollback
    // record may be an old one whose deletion was lost.
    if (!check.findings().hasLoss()) {
      check.catalog().notes().forEach(rebuild::putRootRecord);
    }
    // A tree that is being deleted is left out, which finishes its job.
    Map<CorrectedTree, List<SalvagedLayer>> trees = new LinkedHashMap<>();
    for (VolumeCatalog.VolumeEntry volume : check.catalog().volumes()) {
      rebuild.putRootRecord(new Key.Volume(volume.tree().id()), volume.record().encode());
      volume.tree().withBuckets().forEach(tree -> trees.put(tree, tree.source().finish()));
      for (VolumeCatalog.SnapshotEntry entry : volume.snapshots().values()) {
        VolumeSnapshot snapshot = entry.snapshot();
        rebuild.putRootRecord(
            new Key.Snapshot(snapshot.volumeId(), snapshot.epoch()),
            snapshot.afterRepair(isAltered(entry.tree())).encode());
        entry.tree().withBuckets().forEach(tree -> trees.put(tree, tree.source().finish()));
      }
    }
    check.beginStage(
        CheckProgress.Stage.REBUILD, trees.values().stream().mapToLong(List::size).sum() + 1);
    IdentityHashMap<SalvagedLayer, List<Long>> stored = new IdentityHashMap<>();
    for (Map.Entry<CorrectedTree, List<SalvagedLayer>> tree : trees.entrySet()) {
      List<Long> layerIds = new ArrayList<>();
      for (SalvagedLayer file : tree.getValue()) {
        layerIds.addAll(stored.computeIfAbsent(file, this::store));
        check.advance(1);
      }
      CorrectedTree added = tree.getKey();
      if (added.properties().snapshot()) {
        rebuild.addSnapshotTree(added.id(), layerIds, added.source().flushedThrough());
      } else {
        rebuild.addTree(added.id(), layerIds);
      }
    }
    rebuild.commit(this::fileBlocks, check.deadList()::forEachExpected);
    check.endStage();
  }

  private boolean isAltered(CorrectedTree snapshot) {
    return check.findings().hasLoss()
        || snapshot.withBuckets().stream().anyMatch(CorrectedTree::isCorrected);
  }

  private List<Long> store(SalvagedLayer file) {
    if (file instanceof SalvagedLayer.Written old
        && old.extents() != null
        && !movesLayers
        && keep(old.source(), old.extents())) {
      return List.of(old.source().id());
    }
    return rebuild.addLayer(file::writeTo);
  }

  /** Keeps the layer's parity and descriptors too, if its extents have no hole. */
  private boolean keep(LayerSource layer, List<Extent> extents) {
    ObjectRecord record = check.root().findObject(layer.id());
    LayerParity parity = record == null ? null : LayerParity.of(record, extents);
    long end = extents.get(extents.size() - 1).end();
    return (parity != null && end >= parity.endBlock() && end == Runs.blockCount(extents))
        ? rebuild.keepObject(layer.id(), layer.sizeBytes(), parity.metadata(), extents)
        : rebuild.keepObject(
            layer.id(),
            layer.sizeBytes(),
            Metadata.NONE,
            Runs.within(extents, 0, BlockDevice.blocksFor(layer.sizeBytes())));
  }

  private Iterator<RefCount> fileBlocks() {
    return check
        .blockUsage()
        .spans(check.deviceBlocks())
        .filter(span -> span.data() != 0)
        .map(span -> new RefCount(span.start(), span.end(), span.data()))
        .iterator();
  }
}
