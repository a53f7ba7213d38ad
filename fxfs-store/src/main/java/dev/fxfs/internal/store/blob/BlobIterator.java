package dev.fxfs.internal.store.blob;

import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.node.Directories;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.volume.Volume;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.NoSuchElementException;
import java.util.Queue;

/** Lists the blobs of some buckets in batches. It holds no lock or bucket between calls. */
final class BlobIterator implements Iterator<BlobInfo> {
  private static final int BATCH_ENTRIES = 1024;

  private final Volume volume;
  private final ReferenceId reference;
  private final Queue<Integer> numbers;
  private final Queue<BlobInfo> batch = new ArrayDeque<>();
  private long afterHash;

  /** {@code lastHash} is 0 once the bucket has no more. */
  private record Batch(List<BlobInfo> blobs, long lastHash) {}

  BlobIterator(Volume volume, ReferenceId reference, List<Integer> numbers) {
    this.volume = volume;
    this.reference = reference;
    this.numbers = new ArrayDeque<>(numbers);
  }

  @Override
  public boolean hasNext() {
    while (batch.isEmpty() && !numbers.isEmpty()) {
      try (BlobDirectory directory = new BlobDirectory(volume, numbers.element())) {
        Batch read = volume.transactions().call(transaction -> read(transaction, directory));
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

  private Batch read(Transaction transaction, BlobDirectory directory) {
    transaction.lock(directory.bucket().tree(), WellKnown.ROOT_DIRECTORY, false);
    List<Directories.Listed> entries =
        directory.bucket().directories().list(WellKnown.ROOT_DIRECTORY, afterHash, BATCH_ENTRIES);
    List<BlobInfo> blobs = new ArrayList<>();
    for (Directories.Listed listed : entries) {
      BlobKey key =
          BlobKey.ofName(listed.entry().name(), reference.prefixOf(directory.bucket().number()));
      if (key != null) {
        blobs.add(new BlobInfo(key, directory.recordOf(transaction, key, listed.entry()).size()));
      }
    }
    return new Batch(
        blobs, entries.size() < BATCH_ENTRIES ? 0 : entries.get(BATCH_ENTRIES - 1).hash());
  }
}
