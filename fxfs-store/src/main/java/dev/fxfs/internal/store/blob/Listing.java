package dev.fxfs.internal.store.blob;

import dev.fxfs.internal.store.directory.Directories;
import dev.fxfs.internal.store.record.WellKnown;
import dev.fxfs.internal.store.transaction.Transaction;
import dev.fxfs.internal.store.transaction.Transactions;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.NoSuchElementException;
import java.util.Queue;

/** Goes through the blobs of some buckets, a batch at a time, and holds nothing in between. */
final class Listing implements Iterator<BlobInfo> {
  private static final int BATCH_ENTRIES = 1024;

  private final Transactions transactions;
  private final Buckets buckets;
  private final ReferenceId reference;
  private final Queue<Integer> numbers;
  private final Queue<BlobInfo> batch = new ArrayDeque<>();
  private long afterHash;

  /** {@code lastHash} is 0 once the bucket has no more. */
  private record Batch(List<BlobInfo> blobs, long lastHash) {}

  Listing(
      Transactions transactions, Buckets buckets, ReferenceId reference, List<Integer> numbers) {
    this.transactions = transactions;
    this.buckets = buckets;
    this.reference = reference;
    this.numbers = new ArrayDeque<>(numbers);
  }

  @Override
  public boolean hasNext() {
    while (batch.isEmpty() && !numbers.isEmpty()) {
      try (Bucket bucket = buckets.open(numbers.element())) {
        Batch read = transactions.call(transaction -> read(transaction, bucket));
        batch.addAll(read.blobs);
        afterHash = read.lastHash;
        if (afterHash == 0) {
          numbers.remove();
        }
      }
    }
    return !batch.isEmpty();
  }

  @Override
  public BlobInfo next() {
    if (!hasNext()) {
      throw new NoSuchElementException();
    }
    return batch.remove();
  }

  private Batch read(Transaction transaction, Bucket bucket) {
    transaction.lock(bucket.tree(), WellKnown.ROOT_DIRECTORY, false);
    List<Directories.Listed> entries =
        bucket.directories().list(WellKnown.ROOT_DIRECTORY, afterHash, BATCH_ENTRIES);
    List<BlobInfo> blobs = new ArrayList<>();
    for (Directories.Listed listed : entries) {
      BlobKey key = BlobKey.ofName(listed.entry().name(), reference.prefixOf(bucket.number()));
      if (key != null) {
        blobs.add(new BlobInfo(key, bucket.recordOf(transaction, key, listed.entry()).size()));
      }
    }
    return new Batch(
        blobs, entries.size() < BATCH_ENTRIES ? 0 : entries.get(BATCH_ENTRIES - 1).hash());
  }
}
