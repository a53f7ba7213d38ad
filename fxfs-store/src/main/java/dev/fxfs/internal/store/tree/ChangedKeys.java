package dev.fxfs.internal.store.tree;

import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.SnapshotRecord;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Finds the keys in which a later state of a tree may differ from a snapshot, in order. Only the
 * keys of the items mean anything, and some may have the same value in both states.
 */
public final class ChangedKeys {
  private static final byte[] LOWEST = {};

  private ChangedKeys() {}

  /**
   * Lists every changed key, except that a deleted entry may show only by its link. {@code before}
   * is the snapshot's tree. If its sequence is unknown, both trees are read whole.
   */
  public static Cursor since(SnapshotRecord snapshot, RecordSource before, StoredTree after) {
    return snapshot.sequence() == SnapshotRecord.UNKNOWN_SEQUENCE
        ? new Comparison(before.scan(LOWEST, null), after.scan(LOWEST, null))
        : after.lsm().changesSince(snapshot.sequence());
  }

  /** Like {@link #since}, with every deleted entry. */
  public static Cursor withEntriesSince(
      VolumeSnapshot snapshot, RecordSource before, StoredTree after) {
    Cursor keys = since(snapshot.record(), before, after);
    return snapshot.isInternal() || keys instanceof Comparison
        ? keys
        : new WithEntries(keys, before, after);
  }

  private static int order(@Nullable Item one, @Nullable Item other) {
    return one == null ? 1 : other == null ? -1 : Arrays.compareUnsigned(one.key(), other.key());
  }

  /** The keys in which two scans differ. */
  private static final class Comparison implements Cursor {
    private final Cursor olds;
    private final Cursor news;
    private @Nullable Item old;
    private @Nullable Item now;
    private int lastOrder;

    Comparison(Cursor olds, Cursor news) {
      this.olds = olds;
      this.news = news;
    }

    @Override
    public @Nullable Item next() {
      while (true) {
        old = lastOrder <= 0 ? olds.next() : old;
        now = lastOrder >= 0 ? news.next() : now;
        lastOrder = order(old, now);
        if (old == null || now == null || lastOrder != 0) {
          return lastOrder < 0 ? old : now;
        } else if (!Arrays.equals(old.value(), now.value())) {
          return now;
        }
      }
    }

    @Override
    public void close() {
      olds.close();
      news.close();
    }
  }

  /**
   * Compares the entries of each directory that has changed. Compactions keep the tombstones of
   * entries only for replication snapshots, but a directory's record is put with each entry.
   */
  private static final class WithEntries implements Cursor {
    private final Cursor keys;
    private final RecordSource before;
    private final RecordSource after;
    private @Nullable Cursor entries;
    private @Nullable Item key;
    private @Nullable Item entry;

    WithEntries(Cursor keys, RecordSource before, RecordSource after) {
      this.keys = keys;
      this.before = before;
      this.after = after;
    }

    @Override
    public @Nullable Item next() {
      key = key == null ? keys.next() : key;
      entry = entry == null && entries != null ? entries.next() : entry;
      if (entry == null) {
        closeEntries();
      }
      int order = order(entry, key);
      Item first = order < 0 ? entry : key;
      entry = order <= 0 ? null : entry;
      key = order >= 0 ? null : key;
      long id = first == null ? 0 : Key.Node.idIn(first.key());
      ObjectRecord old = id == 0 ? null : before.findObject(id);
      if (old != null && old.kind() == ObjectKind.DIRECTORY && old.size() > 0) {
        byte[] from = new Key.Entry(id, 0).encode();
        byte[] to = new Key.Entry(id, -1).encode();
        entries = new Comparison(before.scan(from, to), after.scan(from, to));
      }
      return first;
    }

    @Override
    public void close() {
      keys.close();
      closeEntries();
    }

    private void closeEntries() {
      if (entries != null) {
        entries.close();
        entries = null;
      }
    }
  }
}
