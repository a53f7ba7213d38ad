package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fsck.rebuild.Rebuild;
import dev.fxfs.internal.fsck.salvage.Piece;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.BucketId;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.RefCount;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.tree.Snapshot;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Makes an audit's drafts the state of the device. Sound layers stay where they are. */
final class Repair {
  private final Audit audit;
  private final Rebuild rebuild;

  /** Which of the layers a file has claimed is not kept track of, so all of them move. */
  private final boolean movesLayers;

  private Repair(Audit audit, Rebuild rebuild) {
    this.audit = audit;
    this.rebuild = rebuild;
    movesLayers = audit.findings().has(Defect.CROSS_LINKED_BLOCKS);
  }

  /** Says whether there was anything to write. */
  static boolean run(BlockDevice device, Audit audit) {
    boolean rebuilds = audit.findings().needsRebuild();
    refuseToErase(audit);
    Superblock old = audit.salvage().superblocks().newest();
    boolean mendsSuperblock = audit.findings().has(Defect.BAD_SUPERBLOCK);
    if (mendsSuperblock) {
      // Before any block is reused, since the older superblock may need it.
      new Superblocks(device).write(old);
    }
    KeyAudit.mend(device, audit);
    if (rebuilds) {
      Iterator<BlockRange> free = audit.ledger().select(audit.deviceBlocks(), Repair::freeIn);
      long sequence = audit.root().source().nextSequence();
      long lastId = audit.root().usage().lastObjectId();
      for (Draft child : audit.children()) {
        sequence = Math.max(sequence, child.source().nextSequence());
        lastId = Math.max(lastId, BucketId.ownerOf(child.id()));
      }
      long dropped = audit.salvage().recovery().droppedTransactions();
      Superblock counted = old.adding(Counter.DROPPED_TRANSACTIONS, dropped);
      new Repair(audit, new Rebuild(device, counted, free, sequence, lastId)).write();
    }
    return rebuilds || mendsSuperblock || audit.findings().has(Defect.BAD_KEY_SLOT);
  }

  /** The volumes' records are still on the device then, and a repair would write over them. */
  private static void refuseToErase(Audit audit) {
    boolean astray = audit.root().source().hasGaps() || audit.findings().has(Defect.BAD_MANIFEST);
    if (audit.findings().needsRebuild()
        && audit.catalog().keyObjects().contains(VolumeGuess.UNKNOWN_KEY)) {
      throw FxfsException.corrupt(
          "an encrypted volume no longer says which key is its own; a repair could erase that key, so nothing was changed");
    }
    if (audit.catalog().volumes().isEmpty()
        || (astray && audit.children().stream().allMatch(child -> child.source().hasNoLayer()))) {
      throw FxfsException.corrupt(
          "the root store no longer says where the volumes are; a repair would erase their files, so nothing was changed");
    }
  }

  private void write() {
    for (long id : audit.catalog().keyObjects()) {
      List<Extent> slots = KeyAudit.extentsOf(audit, id);
      if (!slots.isEmpty()) {
        rebuild.keepObject(id, slots.get(slots.size() - 1).end() * BlockDevice.BLOCK_BYTES, slots);
      }
    }
    // A replica may have what is lost here. A volume without its note cannot overwrite it unasked.
    // And the record of a rollback may be an old one, whose deletion was lost.
    if (!audit.findings().hasLoss()) {
      audit.catalog().notes().forEach(rebuild::describe);
    }
    // A tree that is being deleted is left out, which finishes its job.
    Map<Draft, List<Piece>> trees = new LinkedHashMap<>();
    for (Catalog.Member volume : audit.catalog().volumes()) {
      rebuild.describe(new Key.Volume(volume.tree().id()), volume.record().encode());
      volume.tree().withBuckets().forEach(tree -> trees.put(tree, tree.source().finish()));
      for (Catalog.Frozen frozen : volume.snapshots().values()) {
        Snapshot snapshot = frozen.snapshot();
        rebuild.describe(
            new Key.Snapshot(snapshot.volumeId(), snapshot.epoch()),
            snapshot.afterRepair().encode());
        frozen.tree().withBuckets().forEach(tree -> trees.put(tree, tree.source().finish()));
      }
    }
    audit.begin(Progress.Stage.REBUILD, trees.values().stream().mapToLong(List::size).sum() + 1);
    IdentityHashMap<Piece, List<Long>> stored = new IdentityHashMap<>();
    for (Map.Entry<Draft, List<Piece>> tree : trees.entrySet()) {
      List<Long> layerIds = new ArrayList<>();
      for (Piece piece : tree.getValue()) {
        layerIds.addAll(stored.computeIfAbsent(piece, this::store));
        audit.advance(1);
      }
      rebuild.addTree(tree.getKey().id(), layerIds);
    }
    rebuild.commit(
        () -> audit.ledger().select(audit.deviceBlocks(), Repair::filesIn),
        audit.dead()::forEachExpected);
    audit.endStage();
  }

  private List<Long> store(Piece piece) {
    if (piece instanceof Piece.Sound sound
        && !movesLayers
        && rebuild.keepObject(sound.source().id(), sound.source().sizeBytes(), sound.extents())) {
      return List.of(sound.source().id());
    }
    return rebuild.addLayer(piece::writeTo);
  }

  private static @Nullable BlockRange freeIn(Ledger.Span span) {
    return span.mayBeOverwritten() ? new BlockRange(span.start(), span.end() - span.start()) : null;
  }

  private static @Nullable RefCount filesIn(Ledger.Span span) {
    return span.data() == 0 ? null : new RefCount(span.start(), span.end(), span.data());
  }
}
