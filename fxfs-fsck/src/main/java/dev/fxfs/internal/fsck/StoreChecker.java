package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fsck.salvage.SalvagedTree;
import dev.fxfs.internal.fsck.scratch.SpillableTable;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Marker;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.TreeTotals;
import java.util.Arrays;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Scans an object store once. It checks that the records of each object agree, and leaves the
 * relations between objects to its {@link Rules}.
 */
final class StoreChecker {
  private final DeviceCheck check;
  private final CorrectedTree tree;
  private final Rules rules;

  /** The ids that have a purge or a trim marker. Markers sort before all objects. */
  private final SpillableTable purges;

  private final SpillableTable trims;
  private long nextPurge;
  private long nextTrim;
  private boolean markersRead;

  private TreeTotals stored = TreeTotals.NONE;
  private long objects;
  private long blocks;
  private long savedBlocks;
  private long lastId;
  private @Nullable ObjectChecker current;

  /** The checks that differ between a volume and a store of the engine's own objects. */
  interface Rules {
    /** Checks a record that is not part of an object's contents. Throws if it must be deleted. */
    void record(Key key, byte[] value);

    /** Called for each object once all its records have been checked and corrected. */
    void object(long id, ObjectRecord record, boolean inGraveyard);

    /** What the object's blocks are used for. */
    BlockUsage.Use useOf(long id);
  }

  private StoreChecker(DeviceCheck check, CorrectedTree tree, Rules rules) {
    this.check = check;
    this.tree = tree;
    this.rules = rules;
    purges = check.scratch().table(1);
    trims = check.scratch().table(1);
  }

  static void run(DeviceCheck check, CorrectedTree tree, Rules rules) {
    new StoreChecker(check, tree, rules).scan();
  }

  private void scan() {
    tree.scanAll()
        .consume(
            item -> {
              accept(item);
              check.advance(1);
            });
    moveTo(Long.MAX_VALUE);
    purges.close();
    trims.close();
    TreeTotals usage =
        new TreeTotals(objects, blocks, Math.max(lastId, stored.lastObjectId()), savedBlocks);
    if (!usage.equals(stored)) {
      tree.report(Defect.TREE_TOTALS, "counts " + describe(stored) + ", not " + describe(usage));
      tree.put(new Key.Totals(), usage.encode(false));
    }
  }

  private void accept(Item item) {
    long id = SalvagedTree.objectOf(item.key());
    if (id != 0 && (current == null || current.id() != id)) {
      moveTo(id);
      current = new ObjectChecker(check, tree, rules, id, has(purges, nextPurge, id));
    }
    try {
      Key key = Key.decode(item.key());
      if (!Arrays.equals(key.encode(), item.key())) {
        throw FxfsException.corrupt("its key is written in a way that no lookup finds");
      }
      if (id != 0 && key instanceof Key.OfObject part) {
        Objects.requireNonNull(current).accept(part, item);
      } else {
        acceptTreeRecord(key, item.value());
      }
    } catch (FxfsException e) {
      if (id == 0) {
        tree.report(Defect.BAD_RECORD, "has a bad record: " + e.getMessage());
      } else {
        tree.report(Defect.BAD_RECORD, id, "has a bad record: " + e.getMessage());
      }
      tree.put(item.key(), Item.tombstone());
    }
  }

  private void acceptTreeRecord(Key key, byte[] value) {
    if (markersRead) {
      throw FxfsException.corrupt("its object id is too large");
    } else if (key instanceof Key.Totals) {
      stored = TreeTotals.decode(value);
    } else if (key instanceof Key.Purge purge) {
      Marker.verify(value);
      purges.add(requireId(purge.objectId()));
    } else if (key instanceof Key.Trim trim) {
      Marker.verify(value);
      trims.add(requireId(trim.objectId()));
    } else {
      rules.record(key, value);
    }
  }

  static long requireId(long id) {
    if (!SalvagedTree.isObjectId(id)) {
      throw FxfsException.corrupt(Long.toUnsignedString(id) + " is no object id");
    }
    return id;
  }

  /** Finishes the objects below {@code id}. */
  private void moveTo(long id) {
    if (!markersRead) {
      markersRead = true;
      purges.sort();
      trims.sort();
    }
    ObjectRecord record = current == null ? null : current.finish();
    if (current != null && record != null) {
      savedBlocks += current.savedBlocks();
      finish(current.id(), record);
    }
    for (; purges.keyAt(nextPurge) < id; nextPurge++) {
      tree.report(Defect.GRAVEYARD_MARKER, purges.keyAt(nextPurge), "is buried but does not exist");
      tree.delete(new Key.Purge(purges.keyAt(nextPurge)));
    }
    for (; trims.keyAt(nextTrim) < id; nextTrim++) {
      tree.report(Defect.TRIM_MARKER, trims.keyAt(nextTrim), "is to be trimmed but does not exist");
      tree.delete(new Key.Trim(trims.keyAt(nextTrim)));
    }
  }

  private void finish(long id, ObjectRecord record) {
    objects++;
    blocks += record.blockCount();
    lastId = id;
    boolean inGraveyard = has(purges, nextPurge, id);
    boolean marked = has(trims, nextTrim, id);
    nextPurge += inGraveyard ? 1 : 0;
    nextTrim += marked ? 1 : 0;
    if (marked != record.trimPending()) {
      tree.report(
          Defect.TRIM_MARKER, id, marked ? "has a stray trim marker" : "has no trim marker");
      tree.put(new Key.Trim(id), marked ? Item.tombstone() : Marker.encode());
    }
    rules.object(id, record, inGraveyard);
  }

  private static boolean has(SpillableTable markers, long next, long id) {
    return markers.keyAt(next) == id;
  }

  private static String describe(TreeTotals usage) {
    return "%s objects with %s blocks, %s of them compressed away, and ids up to %s"
        .formatted(usage.objects(), usage.blocks(), usage.savedBlocks(), usage.lastObjectId());
  }
}
