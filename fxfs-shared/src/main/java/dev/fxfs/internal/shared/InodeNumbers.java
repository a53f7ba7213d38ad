package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.FxfsException;

/** Allocates inode numbers in batches, and never reuses one. Safe for use by many threads. */
final class InodeNumbers {
  /** Keeps contention on the counter low. The unused rest of a mount's batch is never used. */
  private static final int BATCH = 1024;

  private final KvStore store;
  private final FailFastMutex mutex;
  private long next;
  private long limit;

  InodeNumbers(KvStore store) {
    this.store = store;
    this.mutex = new FailFastMutex(store.url());
  }

  /** Advances the counter by {@code count}, and returns the first of those numbers. */
  static long take(KvRecords records, int count) {
    Long first = records.get(KeyKind.NEXT_INODE.key(), ByteReader::varint);
    if (first == null) {
      throw FxfsException.corrupt(KeyKind.describe(KeyKind.NEXT_INODE.key()) + " is missing");
    }
    records.putNumber(KeyKind.NEXT_INODE.key(), first + count);
    return first;
  }

  long next() {
    return mutex.call(
        () -> {
          if (next == limit) {
            next = KvRecords.transact(store, InodeNumbers::takeUnused);
            limit = next + BATCH;
          }
          return next++;
        });
  }

  /** New inodes are written without a read, so a counter that is too low would overwrite files. */
  private static long takeUnused(KvRecords records) {
    long first = take(records, BATCH);
    if (!records.scanKeys(KeyKind.INODE.key(first), KeyKind.INODE.end(), 1).isEmpty()) {
      throw FxfsException.corrupt(KeyKind.describe(KeyKind.NEXT_INODE.key()) + " is too low");
    }
    return first;
  }
}
