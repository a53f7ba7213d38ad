package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fsck.salvage.Inspection;
import dev.fxfs.internal.journal.JournalRecord;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.store.commit.Recovery;
import dev.fxfs.internal.store.format.Mutation;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.Tree;
import dev.fxfs.internal.tools.host.LockedDevice;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;

/** Streams a device's structures as rows. It writes nothing, and goes on past damage. */
public final class Dump {
  /** What to show. */
  public enum Part {
    SUPERBLOCK,
    JOURNAL,
    LAYERS,
    TREE
  }

  /** Takes each row: its type, and a record of its fields. */
  public interface Rows {
    void add(String type, Object fields);
  }

  record SuperblockRow(
      int slot,
      boolean newest,
      long generation,
      Object identity,
      Object journal,
      long rootParentPosition,
      long allocatorCursor,
      Object counters,
      int rootParentRecords) {}

  record JournalRow(long replayFrom, long flushedThrough, int transactions, boolean clean) {}

  record TransactionRow(long position, int bytes, boolean dropped) {}

  record TreeRow(long tree, String name) {}

  record LayerRow(long tree, long id, long bytes, long items, long tombstones, long maxSequence) {}

  record DamageRow(String message) {}

  private final Rows rows;
  private int damageCount;

  private Dump(Rows rows) {
    this.rows = rows;
  }

  /** Returns how many damaged places it met, each of which has a row. */
  public static int run(Path path, Part part, Rows rows) {
    Dump dump = new Dump(rows);
    try (LockedDevice locked = LockedDevice.open(path, true)) {
      BlockDevice device = locked.device();
      try {
        switch (part) {
          case SUPERBLOCK -> dump.superblocks(new Superblocks(device).read());
          case JOURNAL ->
              dump.journal(new Recovery(device, new Superblocks(device).read().newest()));
          case LAYERS -> dump.trees(Inspection.open(device), dump::layers);
          case TREE -> dump.trees(Inspection.open(device), dump::records);
        }
      } catch (FxfsException e) {
        throw Messages.naming(path, e);
      }
    }
    return dump.damageCount;
  }

  private void superblocks(Superblocks.Found found) {
    for (int slot = 0; slot < found.slots().size(); slot++) {
      Superblock superblock = found.slots().get(slot).superblock();
      if (superblock == null) {
        damage(Objects.requireNonNull(found.slots().get(slot).problem()).in("slot " + slot));
        continue;
      }
      rows.add(
          "superblock",
          new SuperblockRow(
              slot,
              superblock.generation() == found.newest().generation(),
              superblock.generation(),
              superblock.identity(),
              superblock.journal(),
              superblock.rootParentPosition(),
              superblock.allocatorCursor(),
              superblock.counters(),
              superblock.rootParent().size()));
    }
  }

  private void journal(Recovery recovery) {
    List<JournalRecord> records = recovery.replay().records();
    rows.add(
        "journal",
        new JournalRow(
            recovery.superblock().journal().replayFrom(),
            recovery.replay().flushedThrough(),
            records.size(),
            recovery.isClean()));
    for (JournalRecord record : records) {
      boolean dropped = record.position() >= recovery.discardFrom();
      rows.add(
          "transaction", new TransactionRow(record.position(), record.payload().length, dropped));
      for (Mutation mutation : Mutation.decodeAll(record.payload())) {
        record("mutation", mutation.treeId(), mutation.key(), mutation.value());
      }
    }
  }

  private void trees(Inspection inspection, Consumer<Tree> contents) {
    Map<Tree, String> names = new LinkedHashMap<>();
    for (Tree tree : List.of(inspection.rootParent(), inspection.root(), inspection.allocator())) {
      names.put(tree, StoredTree.nameOf(tree.id()));
    }
    for (Inspection.VolumeTree volume : inspection.volumes()) {
      names.put(volume.tree(), "volume " + volume.record().name());
      volume.buckets().forEach(bucket -> names.put(bucket, StoredTree.nameOf(bucket.id())));
    }
    names.forEach(
        (tree, name) -> {
          rows.add("tree", new TreeRow(tree.id(), name));
          contents.accept(tree);
        });
    for (Inspection.Problem problem : inspection.problems()) {
      damage(problem.cause());
    }
  }

  private void layers(Tree tree) {
    if (tree instanceof StoredTree stored) {
      for (Layer layer : stored.lsm().layers()) {
        rows.add(
            "layer",
            new LayerRow(
                tree.id(),
                layer.id(),
                layer.sizeBytes(),
                layer.itemCount(),
                layer.tombstoneCount(),
                layer.maxSequence()));
      }
    }
  }

  private void records(Tree tree) {
    try (Cursor cursor = tree.scan(new byte[0], null)) {
      for (Item item = cursor.next(); item != null; item = cursor.next()) {
        record("record", tree.id(), item.key(), item.value());
      }
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.CORRUPT) {
        throw e;
      }
      damage(e.in("the rest of " + StoredTree.nameOf(tree.id()) + " is not shown"));
    }
  }

  private void record(String type, long treeId, byte[] key, byte[] value) {
    DecodedRecord record;
    try {
      record = DecodedRecord.of(treeId, key, value);
    } catch (FxfsException e) {
      damage(e.in("key " + HexFormat.of().formatHex(key) + " of " + StoredTree.nameOf(treeId)));
      return;
    }
    rows.add(type, record);
  }

  private void damage(FxfsException cause) {
    damageCount++;
    rows.add("damage", new DamageRow(Messages.describe(cause)));
  }
}
