package dev.fxfs.internal.store.blob;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.CountAndBytes;
import dev.fxfs.internal.store.format.EntryRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Metadata;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.node.Directories;
import dev.fxfs.internal.store.node.ObjectStore;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.tree.Tree;
import dev.fxfs.internal.store.volume.BucketStore;
import dev.fxfs.internal.store.volume.Volume;
import org.jspecify.annotations.Nullable;

/** The blobs of one open bucket, by their keys. Whoever opens it closes it once. Thread-safe. */
final class BlobDirectory implements AutoCloseable {
  private static final long ROOT = WellKnown.ROOT_DIRECTORY;

  /** The permissions of a blob whose key is known to be the hash of its content. Others have 0. */
  private static final int BY_CONTENT = 0444;

  private final Volume volume;
  private final BucketStore bucket;
  private final Tree tree;
  private final ObjectStore objects;

  /** The store for the directory itself, which counts against no quota. */
  private final ObjectStore uncharged;

  /** The object that a key names. */
  record Named(long objectId, ObjectRecord record) {
    boolean isByContent() {
      return record.metadata().permissions() == BY_CONTENT;
    }
  }

  BlobDirectory(Volume volume, int number) {
    this.volume = volume;
    bucket = volume.buckets().open(number);
    tree = bucket.tree();
    objects = bucket.objects();
    uncharged = bucket.unchargedObjects();
  }

  BucketStore bucket() {
    return bucket;
  }

  @Override
  public void close() {
    bucket.close();
  }

  /** Makes the bucket's manifest and directory, if this is its first use. */
  void create(Transaction transaction) {
    bucket.register(transaction);
    if (uncharged.find(transaction, ROOT) == null) {
      // If the volume's record is lost, fsck learns from this byte which keys belong in which
      // bucket.
      long reference = new ReferenceId(volume.record().hashSeed()).firstByte() + 1L;
      Metadata metadata = Metadata.untimed(0, 0, 0, 2, ROOT, reference);
      uncharged.put(transaction, ROOT, null, ObjectRecord.empty(ObjectKind.DIRECTORY, metadata));
    }
  }

  @Nullable Named find(Transaction transaction, BlobKey key) {
    transaction.lock(tree, ROOT, false);
    Directories.Listed listed = bucket.directories().lookup(transaction, ROOT, key.name());
    return listed == null
        ? null
        : new Named(listed.entry().child(), recordOf(transaction, key, listed.entry()));
  }

  ObjectRecord recordOf(Transaction transaction, BlobKey key, EntryRecord entry) {
    ObjectRecord record = objects.find(transaction, entry.child());
    if (record == null) {
      throw FxfsException.corrupt("the blob " + key + " has lost its object; run fsck");
    }
    return record;
  }

  /** Fails with QUOTA unless a blob of this size fits, in place of any that has its key. */
  void checkRoom(Transaction transaction, BlobKey key, long size) {
    Named old = find(transaction, key);
    long oldSize = old == null ? 0 : old.record.size();
    long used =
        CountAndBytes.decode(
                transaction.get(volume.tree(), new Key.Bucket(bucket.number()).encode()))
            .bytes();
    long limit = volume.record().bucketLimit();
    if (size > oldSize && size - oldSize > limit - used) {
      throw new FxfsException(
          ErrorCode.QUOTA,
          "bucket "
              + bucket.number()
              + " is full: it holds "
              + used
              + " of at most "
              + limit
              + " bytes, and the blob needs "
              + (size - oldSize)
              + " or more");
    }
  }

  /**
   * Names an object that is in the graveyard, and takes it out. Returns the blob that had the name,
   * which enters the graveyard. Fails with EXISTS if the key is the hash of the old blob's content
   * but not of the new one's.
   */
  @Nullable Named link(Transaction transaction, BlobKey key, long objectId, boolean byContent) {
    transaction.lock(tree, ROOT, true);
    transaction.lock(tree, objectId, true);
    ObjectRecord record = objects.get(transaction, objectId);
    checkRoom(transaction, key, record.size());
    Named old = unlink(transaction, key);
    if (old != null && old.isByContent() && !byContent) {
      throw new FxfsException(
          ErrorCode.EXISTS,
          "the key "
              + key
              + " is the hash of a stored blob; choose another, or remove that blob first");
    }
    if (byContent) {
      Metadata was = record.metadata();
      ObjectRecord marked =
          record.withMetadata(Metadata.untimed(BY_CONTENT, was.uid(), was.gid(), 0, 0, 0));
      objects.put(transaction, objectId, record, marked);
      record = marked;
    }
    bucket
        .directories()
        .add(transaction, ROOT, new EntryRecord(objectId, ObjectKind.FILE, key.name()));
    bucket.graveyard().revive(transaction, objectId);
    setLinks(transaction, new Named(objectId, record), 1);
    return old;
  }

  /** Removes a blob's name and puts the blob in the graveyard. Returns null if there is none. */
  @Nullable Named unlink(Transaction transaction, BlobKey key) {
    transaction.lock(tree, ROOT, true);
    Named old = find(transaction, key);
    if (old != null) {
      transaction.lock(tree, old.objectId, true);
      bucket.directories().remove(transaction, ROOT, key.name(), old.objectId);
      bucket.graveyard().bury(transaction, old.objectId);
      setLinks(transaction, old, 0);
    }
    return old;
  }

  private void setLinks(Transaction transaction, Named blob, int links) {
    ObjectRecord record = blob.record;
    objects.put(
        transaction,
        blob.objectId,
        record,
        record.withMetadata(record.metadata().withLinks(links, 0)));
    int change = links == 0 ? -1 : 1;
    ObjectRecord directory = uncharged.get(transaction, ROOT);
    uncharged.put(transaction, ROOT, directory, directory.withSize(directory.size() + change));
    transaction.put(
        volume.tree(),
        new Key.Bucket(bucket.number()).encode(),
        new CountAndBytes(change, change * record.size()).encode(true));
  }
}
