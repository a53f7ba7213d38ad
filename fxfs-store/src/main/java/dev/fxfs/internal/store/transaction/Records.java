package dev.fxfs.internal.store.transaction;

import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.store.record.Key;
import dev.fxfs.internal.store.record.ObjectRecord;
import org.jspecify.annotations.Nullable;

/** Something that records are read from. */
public interface Records {
  /** The complete value of {@code key}, or null. */
  byte @Nullable [] get(byte[] key);

  /** The record of an object, or null. */
  default @Nullable ObjectRecord findObject(long objectId) {
    return ObjectRecord.find(get(new Key.Node(objectId).encode()));
  }

  /** The live records from {@code from} up to {@code toExclusive}, or to the end, in order. */
  Cursor scan(byte[] from, byte @Nullable [] toExclusive);
}
