package dev.fxfs.internal.store.blob;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.BucketId;
import dev.fxfs.internal.store.format.CountAndBytes;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.volume.Buckets;
import dev.fxfs.internal.store.volume.Transactions;
import dev.fxfs.internal.store.volume.Volume;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.security.DigestOutputStream;
import java.security.MessageDigest;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** The blobs of one volume or snapshot, on which the caller has a lease. Thread-safe. */
public final class Blobs {
  public static final int BUCKETS = BucketId.COUNT;

  private final Volume volume;
  private final Transactions transactions;

  private final ReferenceId reference;

  public Blobs(Volume volume) {
    this.volume = volume;
    transactions = volume.transactions();

    reference = new ReferenceId(volume.record().hashSeed());
  }

  /** Forty hex digits. */
  public String referenceId() {
    return reference.hex();
  }

  public int bucketOf(BlobKey key) {
    return reference.bucketOf(key);
  }

  public long bucketLimit() {
    return volume.record().bucketLimit();
  }

  /**
   * Stores the rest of {@code in} atomically and durably, replacing any blob with the same key. If
   * {@code key} is null, the key is the hash of the content, and an equal blob that exists is kept.
   * Fails with QUOTA if the bucket is full. Fails with EXISTS if that hash is already the chosen
   * key of other bytes, or if the chosen key is the hash of another blob that was stored by its
   * hash.
   */
  @CanIgnoreReturnValue
  public BlobInfo put(@Nullable BlobKey key, InputStream in) throws IOException {
    transactions.run(Transaction::checkWritable);
    PieceReader pieces = new PieceReader(in);
    BlobInfo stored;
    if (key != null) {
      stored = write(key, pieces, false);
    } else if (pieces.isLast()) {
      MessageDigest digest = BlobKey.sha256();
      digest.update(pieces.current().duplicate());
      BlobInfo content = new BlobInfo(BlobKey.of(digest.digest()), pieces.current().limit());
      stored = holds(content) ? content : write(content.key(), pieces, true);
    } else {
      stored = stage(pieces);
    }
    volume.sync();
    return stored;
  }

  /** Removes a blob durably, or fails with NOT_FOUND. Its space comes back in the background. */
  public void remove(BlobKey key) {
    try (BlobDirectory directory = new BlobDirectory(volume, bucketOf(key))) {
      BlobDirectory.Named old =
          transactions.call(
              transaction -> {
                transaction.checkWritable();
                transaction.space().returnsSpace();
                BlobDirectory.Named found = directory.unlink(transaction, key);
                if (found == null) {
                  throw missing(key);
                }
                return found;
              });
      try {
        volume.sync();
      } finally {
        directory.bucket().deleteBuried(old.objectId());
      }
    }
  }

  public @Nullable BlobInfo find(BlobKey key) {
    BlobReader reader = tryOpen(key);
    return reader == null ? null : reader.info();
  }

  /** Fails with NOT_FOUND if no blob has the key. */
  public BlobReader open(BlobKey key) {
    BlobReader reader = tryOpen(key);
    if (reader == null) {
      throw missing(key);
    }
    return reader;
  }

  /** Lists bucket by bucket, unordered in each. A blob that exists throughout is listed once. */
  public Iterator<BlobInfo> list() {
    return new BlobIterator(volume, reference, volume.buckets().numbers());
  }

  public Iterator<BlobInfo> list(int bucket) {
    Buckets.checkNumber(bucket);
    return new BlobIterator(volume, reference, List.of(bucket));
  }

  /** All buckets, used or not. It opens none, and needs no passphrase. */
  public List<BucketInfo> stat() {
    return IntStream.range(0, BUCKETS).mapToObj(this::stat).toList();
  }

  /** The number of all blobs, and the sum of their sizes. */
  public CountAndBytes total() {
    return stat().stream()
        .map(bucket -> new CountAndBytes(bucket.blobs(), bucket.usedBytes()))
        .reduce(CountAndBytes.NONE, CountAndBytes::plus);
  }

  public BucketInfo stat(int bucket) {
    Buckets.checkNumber(bucket);
    CountAndBytes used = CountAndBytes.decode(volume.tree().get(new Key.Bucket(bucket).encode()));
    return new BucketInfo(
        bucket, used.count(), used.bytes(), Math.max(0, bucketLimit() - used.bytes()));
  }

  /** Whether these blobs may differ from {@code earlier}, which are those of {@code snapshot}. */
  public boolean mayDifferFrom(Blobs earlier, VolumeSnapshot snapshot) {
    if (IntStream.range(0, BUCKETS).anyMatch(i -> stat(i).blobs() != earlier.stat(i).blobs())) {
      return true;
    }
    // Each put or removal writes its bucket's count, even if the count stays the same.
    byte[] last = new Key.Bucket(BUCKETS - 1).encode();
    try (Cursor cursor = volume.tree().lsm().changesSince(snapshot.record().sequence())) {
      for (Item item = cursor.next();
          item != null && Arrays.compareUnsigned(item.key(), last) <= 0;
          item = cursor.next()) {
        if (Key.decode(item.key()) instanceof Key.Bucket) {
          return true;
        }
      }
    }
    return false;
  }

  private @Nullable BlobReader tryOpen(BlobKey key) {
    try (BlobDirectory directory = new BlobDirectory(volume, bucketOf(key))) {
      BlobDirectory.Named blob =
          transactions.<BlobDirectory.@Nullable Named>call(
              transaction -> directory.find(transaction, key));
      return blob == null
          ? null
          : new BlobReader(
              volume,
              directory.bucket().number(),
              blob.objectId(),
              new BlobInfo(key, blob.record().size()));
    }
  }

  /** With the key known, the pieces go straight to their bucket. */
  private BlobInfo write(BlobKey key, PieceReader pieces, boolean byContent) throws IOException {
    try (BlobDirectory directory = new BlobDirectory(volume, bucketOf(key))) {
      // Only the same content may replace a blob that is stored under its hash.
      boolean hashes = !byContent && isByContent(directory, key);
      MessageDigest digest = BlobKey.sha256();
      PendingBlob object = new PendingBlob(volume, directory);
      try {
        do {
          checkRoom(directory, new BlobInfo(key, object.size() + pieces.current().limit()));
          if (hashes) {
            digest.update(pieces.current().duplicate());
          }
          object.append(pieces.current());
        } while (pieces.next());
        BlobInfo stored = new BlobInfo(key, object.size());
        object.link(key, byContent || (hashes && BlobKey.of(digest.digest()).equals(key)));
        return stored;
      } finally {
        object.deleteIfUnnamed();
      }
    }
  }

  /** Stages the data in the volume's main tree, since its key is known only at the end. */
  private BlobInfo stage(PieceReader pieces) throws IOException {
    PendingBlob staged = new PendingBlob(volume, null);
    try (BackgroundHasher hasher = new BackgroundHasher()) {
      do {
        if (staged.size() + pieces.current().limit() > bucketLimit()) {
          throw new FxfsException(
              ErrorCode.QUOTA,
              "the blob is larger than a bucket, which holds at most " + bucketLimit() + " bytes");
        }
        hasher.add(pieces.current());
        staged.append(pieces.current());
      } while (pieces.next());
      BlobInfo content = new BlobInfo(hasher.finish(), staged.size());
      if (!holds(content)) {
        move(staged, content);
      }
      return content;
    } finally {
      staged.deleteIfUnnamed();
    }
  }

  private void move(PendingBlob staged, BlobInfo content) {
    try (BlobDirectory directory = new BlobDirectory(volume, bucketOf(content.key()))) {
      checkRoom(directory, content);
      PendingBlob object = new PendingBlob(volume, directory);
      try {
        object.takeFrom(staged);
        object.link(content.key(), true);
      } finally {
        object.deleteIfUnnamed();
      }
    }
  }

  private boolean isByContent(BlobDirectory directory, BlobKey key) {
    return transactions.call(
        transaction -> {
          BlobDirectory.Named blob = directory.find(transaction, key);
          return blob != null && blob.isByContent();
        });
  }

  private void checkRoom(BlobDirectory directory, BlobInfo blob) {
    transactions.run(transaction -> directory.checkRoom(transaction, blob.key(), blob.size()));
  }

  /**
   * Whether this content is stored and undamaged. If it is damaged, the put replaces it. Fails with
   * EXISTS if a caller has chosen the key for other bytes.
   */
  private boolean holds(BlobInfo content) throws IOException {
    BlobReader reader = tryOpen(content.key());
    if (reader == null) {
      return false;
    }
    MessageDigest digest = BlobKey.sha256();
    try {
      reader.transferTo(
          0, reader.size(), new DigestOutputStream(OutputStream.nullOutputStream(), digest));
    } catch (FxfsException unreadable) {
      return false;
    }
    if (!BlobKey.of(digest.digest()).equals(content.key())) {
      throw new FxfsException(
          ErrorCode.EXISTS,
          "the key of this content, "
              + content.key()
              + ", has been given to another blob; choose a key, or remove that blob first");
    }
    return true;
  }

  private static FxfsException missing(BlobKey key) {
    return new FxfsException(ErrorCode.NOT_FOUND, "there is no blob with the key " + key);
  }
}
