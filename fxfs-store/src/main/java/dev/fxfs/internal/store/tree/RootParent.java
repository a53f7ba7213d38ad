package dev.fxfs.internal.store.tree;

import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.RecordMerger;
import dev.fxfs.internal.store.format.WellKnown;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentSkipListMap;
import org.jspecify.annotations.Nullable;

/** The tree that lives in memory and is saved whole in each superblock. Thread-safe. */
public final class RootParent implements Tree {
  private final ConcurrentSkipListMap<byte[], byte[]> records =
      new ConcurrentSkipListMap<>(Arrays::compareUnsigned);

  public RootParent(List<Item> items) {
    for (Item item : items) {
      apply(item.key(), item.value(), 0);
    }
  }

  @Override
  public long id() {
    return WellKnown.ROOT_PARENT_TREE;
  }

  @Override
  public void apply(byte[] key, byte[] value, long position) {
    byte[] merged = RecordMerger.INSTANCE.apply(value, records.get(key));
    if (merged == null) {
      records.remove(key);
    } else {
      records.put(key, merged);
    }
  }

  @Override
  public byte @Nullable [] get(byte[] key) {
    return records.get(key);
  }

  @Override
  public Cursor scan(byte[] from, byte @Nullable [] toExclusive) {
    Map<byte[], byte[]> range =
        toExclusive == null ? records.tailMap(from) : records.subMap(from, toExclusive);
    Iterator<Map.Entry<byte[], byte[]>> entries = range.entrySet().iterator();
    return new Cursor() {
      @Override
      public @Nullable Item next() {
        return entries.hasNext() ? itemOf(entries.next()) : null;
      }

      @Override
      public void close() {}
    };
  }

  /** All records. They are a consistent state only if the caller holds the commit lock. */
  public List<Item> items() {
    return records.entrySet().stream().map(RootParent::itemOf).toList();
  }

  private static Item itemOf(Map.Entry<byte[], byte[]> entry) {
    return new Item(entry.getKey(), entry.getValue(), 0);
  }
}
