package dev.fxfs.internal.store.node;

import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.CountAndBytes;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.Tree;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;

/**
 * Computes the quota usage of a volume that does not track it yet, like {@code quotacheck}, in the
 * order of object ids and while writers go on. A change to an object that has been counted is
 * charged by its own transaction. Objects are read with no lock held, and those that changed
 * meanwhile are read again before the step commits.
 */
public final class QuotaScan {
  /** Holds the volume's sum during the scan, since its real charge marks the scan as complete. */
  static final QuotaScope VOLUME_SO_FAR = new QuotaScope(QuotaScope.Kind.VOLUME, 1);

  /** Each object can add three charge records, and all commits wait while those are stored. */
  private static final int OBJECTS_PER_STEP = 128;

  private static final long END = Long.MAX_VALUE;

  private final Tree tree;

  /** The uncounted objects that changed since the last step. Used under the commit lock. */
  private final Set<Long> changed = new HashSet<>();

  /** All lower ids are counted. Written under the commit lock. */
  private volatile long nextId = WellKnown.ROOT_DIRECTORY;

  /** The objects that had ids from {@code nextId} up to {@code endId} when they were read. */
  public record Step(Map<Long, ObjectRecord> objects, long endId) {}

  public QuotaScan(Tree tree) {
    this.tree = tree;
  }

  public boolean isDone() {
    return nextId == END;
  }

  boolean hasCounted(long objectId) {
    return objectId < nextId;
  }

  /** Called under the commit lock, for a change to an object that has not been counted. */
  void noteChange(long objectId) {
    changed.add(objectId);
  }

  public Step read() {
    Map<Long, ObjectRecord> objects = new HashMap<>();
    try (Cursor cursor = tree.scan(new Key.Node(nextId).encode(), null)) {
      for (Item item = cursor.next(); item != null; item = cursor.next()) {
        if (Key.decode(item.key()) instanceof Key.Node node) {
          if (objects.size() == OBJECTS_PER_STEP) {
            return new Step(objects, node.objectId());
          }
          objects.put(node.objectId(), ObjectRecord.decode(item.value()));
        }
      }
    }
    return new Step(objects, END);
  }

  /** Called between commits, in one of the engine's own transactions. */
  public void commit(Transaction transaction, Step step) {
    for (long id : changed) {
      if (id < step.endId) {
        step.objects.compute(id, (same, outdated) -> tree.findObject(id));
      }
    }
    Map<QuotaScope, CountAndBytes> charges = new HashMap<>();
    step.objects.values().forEach(record -> Quotas.add(charges, record, 1));
    charge(transaction, charges);
    transaction.onCommit(
        () -> {
          changed.clear();
          nextId = step.endId;
        });
  }

  void charge(Transaction transaction, Map<QuotaScope, CountAndBytes> changes) {
    changes.forEach(
        (scope, change) -> {
          if (!change.equals(CountAndBytes.NONE)) {
            Key key = new Key.Charge(scope.equals(QuotaScope.VOLUME) ? VOLUME_SO_FAR : scope);
            transaction.put(tree, key.encode(), change.encode(true));
          }
        });
  }
}
