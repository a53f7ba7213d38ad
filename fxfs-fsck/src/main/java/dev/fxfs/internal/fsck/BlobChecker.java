package dev.fxfs.internal.fsck;

import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.BucketId;
import dev.fxfs.internal.store.format.CountAndBytes;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.TreeTotals;
import dev.fxfs.internal.store.format.WellKnown;
import java.util.HashMap;
import java.util.Map;

/** Compares the blob totals of a volume or a snapshot with its corrected buckets. */
final class BlobChecker {
  private final CorrectedTree volume;
  private final Map<Key, CountAndBytes> stored = new HashMap<>();

  BlobChecker(CorrectedTree volume) {
    this.volume = volume;
  }

  /** Returns whether the record holds blob totals. Throws if it does and is malformed. */
  boolean accept(Key key, byte[] value) {
    boolean ours = key instanceof Key.Bucket || key instanceof Key.BlobCharge;
    if (ours) {
      stored.put(key, CountAndBytes.decode(value));
    }
    return ours;
  }

  void finish() {
    CountAndBytes charge = CountAndBytes.NONE;
    long lastId = 0;
    for (int number = 0; number < BucketId.COUNT; number++) {
      CorrectedTree bucket = volume.buckets().get(number);
      Key key = new Key.Bucket(number);
      CountAndBytes named = CountAndBytes.NONE;
      if (bucket != null) {
        Sums sums = Sums.of(bucket);
        named = sums.named;
        charge = charge.plus(sums.charge);
        lastId = Math.max(lastId, bucket.usage().lastObjectId());
      } else if (stored.containsKey(key)) {
        volume.report(Defect.BAD_MANIFEST, "has lost bucket " + number + ", with all its blobs");
      }
      compare(key, named, "blobs in bucket " + number);
    }
    compare(new Key.BlobCharge(), charge, "objects in its buckets");
    if (lastId > volume.usage().lastObjectId()) {
      volume.report(Defect.TREE_TOTALS, "would give out ids again that its buckets have used");
      volume.put(new Key.Totals(), new TreeTotals(0, 0, lastId).encode(true));
    }
  }

  private void compare(Key key, CountAndBytes expected, String what) {
    CountAndBytes found = stored.getOrDefault(key, CountAndBytes.NONE);
    if (!found.equals(expected)) {
      String claimed = found.count() + " " + what + " with " + found.bytes() + " bytes";
      String counted = expected.count() + " with " + expected.bytes();
      volume.report(Defect.BLOB_TOTALS, "counts " + claimed + ", not " + counted);
      volume.put(key, expected.encode(false));
    }
  }

  /** The count and size of a bucket's blobs, and the count and charged bytes of all its objects. */
  private record Sums(CountAndBytes named, CountAndBytes charge) {
    static Sums of(CorrectedTree bucket) {
      CountAndBytes named = CountAndBytes.NONE;
      CountAndBytes charge = CountAndBytes.NONE;
      try (Cursor cursor = bucket.scan(new Key.Node(WellKnown.ROOT_DIRECTORY + 1).encode(), null)) {
        for (Item item = cursor.next(); item != null; item = cursor.next()) {
          if (Key.decode(item.key()) instanceof Key.Node) {
            ObjectRecord record = ObjectRecord.decode(item.value());
            charge = charge.plus(new CountAndBytes(1, record.usedBytes()));
            named =
                record.metadata().links() == 0
                    ? named
                    : named.plus(new CountAndBytes(1, record.size()));
          }
        }
      }
      return new Sums(named, charge);
    }
  }
}
