package dev.fxfs.internal.fsck.salvage;

import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.PriorityQueue;
import java.util.function.Consumer;

/** Merges the keys of several cursors, in order and without duplicates. */
final class KeyUnion {
  private record Head(byte[] key, Cursor rest) {}

  private KeyUnion() {}

  /** Closes the cursors. */
  static void forEach(List<Cursor> cursors, Consumer<byte[]> keys) {
    PriorityQueue<Head> heads =
        new PriorityQueue<>(Comparator.comparing(Head::key, Arrays::compareUnsigned));
    try {
      cursors.forEach(cursor -> advance(cursor, heads));
      byte[] last = new byte[0];
      for (Head head = heads.poll(); head != null; head = heads.poll()) {
        // A key that the consumer puts may be met again, but never out of order.
        if (Arrays.compareUnsigned(head.key, last) > 0) {
          last = head.key;
          keys.accept(last);
        }
        advance(head.rest, heads);
      }
    } finally {
      cursors.forEach(Cursor::close);
    }
  }

  private static void advance(Cursor cursor, PriorityQueue<Head> heads) {
    Item item = cursor.next();
    if (item != null) {
      heads.add(new Head(item.key(), cursor));
    }
  }
}
