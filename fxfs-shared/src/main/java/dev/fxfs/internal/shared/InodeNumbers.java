package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.FxfsException;
import java.util.concurrent.atomic.AtomicLong;

/** Hands out ids that no inode has had, from batches. Safe for use by many threads. */
final class InodeNumbers {
  /** Makes the counter's key a cold one. What a mount leaves of a batch is never used. */
  private static final int BATCH = 1024;

  private final KvStore store;
  private final FailFastMutex mutex;
  private long next;
  private long limit;

  InodeNumbers(KvStore store) {
    this.store = store;
    this.mutex = new FailFastMutex(store.url());
  }

  /** Takes ids for good, and returns the first. */
  static long take(KvRecords records, int count) {
    Long first = records.get(KeyKind.NEXT_INODE.key(), ByteReader::varint);
    if (first == null) {
      throw FxfsException.corrupt(KeyKind.describe(KeyKind.NEXT_INODE.key()) + " is missing");
    }
    records.putNumber(KeyKind.NEXT_INODE.key(), first + count);
    return first;
  }

  long next() {
    AtomicLong id = new AtomicLong();
    mutex.run(
        () -> {
          if (next == limit) {
            next = KvRecords.transact(store, records -> takeUnused(records));
            limit = next + BATCH;
          }
          id.set(next++);
        });
    return id.get();
  }

  /** New inodes are written unseen, so a counter that had fallen behind would destroy files. */
  private static long takeUnused(KvRecords records) {
    long first = take(records, BATCH);
    if (!records.scanKeys(KeyKind.INODE.key(first), KeyKind.INODE.end(), 1).isEmpty()) {
      throw FxfsException.corrupt(KeyKind.describe(KeyKind.NEXT_INODE.key()) + " is too low");
    }
    return first;
  }
}
