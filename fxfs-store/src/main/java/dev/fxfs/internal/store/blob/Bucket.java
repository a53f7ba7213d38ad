package dev.fxfs.internal.store.blob;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.directory.Directories;
import dev.fxfs.internal.store.forest.StoredTree;
import dev.fxfs.internal.store.graveyard.Graveyard;
import dev.fxfs.internal.store.object.Contents;
import dev.fxfs.internal.store.object.ObjectStore;
import dev.fxfs.internal.store.record.EntryRecord;
import dev.fxfs.internal.store.record.Key;
import dev.fxfs.internal.store.record.Manifest;
import dev.fxfs.internal.store.record.Metadata;
import dev.fxfs.internal.store.record.ObjectKind;
import dev.fxfs.internal.store.record.ObjectRecord;
import dev.fxfs.internal.store.record.Tally;
import dev.fxfs.internal.store.record.Time;
import dev.fxfs.internal.store.record.WellKnown;
import dev.fxfs.internal.store.transaction.Transaction;
import dev.fxfs.internal.store.transaction.Tree;
import org.jspecify.annotations.Nullable;

/** One open bucket. Whoever was given it closes it once. Thread-safe. */
public final class Bucket implements AutoCloseable {
  private static final long ROOT = WellKnown.ROOT_DIRECTORY;

  /** The permissions of a blob whose key is known to be the hash of its content. Others have 0. */
  private static final int BY_CONTENT = 0444;

  private final Buckets owner;
  private final Home home;
  private final int number;
  private final StoredTree tree;
  private final Tree rootStore;
  private final ObjectStore objects;

  /** For the directory, which is charged to nobody. */
  private final ObjectStore uncharged;

  private final Contents contents;
  private final Directories directories;
  private final Graveyard graveyard;

  /** How many hold it. Under the monitor of {@link OpenBuckets}. */
  int holders;

  /** The object that a key names. */
  record Named(long objectId, ObjectRecord record) {
    boolean isByContent() {
      return record.metadata().permissions() == BY_CONTENT;
    }
  }

  Bucket(Buckets owner, Home home, int number, StoredTree tree, OpenBuckets open) {
    this.owner = owner;
    this.home = home;
    this.number = number;
    this.tree = tree;
    rootStore = open.forest().root();
    objects = new ObjectStore(tree, home.custodian(), home.quotas().ofBlobs());
    uncharged = new ObjectStore(tree);
    contents = home.contentsOf(objects);
    directories = new Directories(tree, home.record().hashSeed(), home.secrecy());
    graveyard = new Graveyard(objects, home.transactions(), open.draining());
  }

  public int number() {
    return number;
  }

  /** Empty if the bucket has never been used. */
  public StoredTree tree() {
    return tree;
  }

  ObjectStore objects() {
    return objects;
  }

  public Directories directories() {
    return directories;
  }

  /** Gives the tree a manifest unless it has one. Replay ignores changes to a tree without. */
  void register(Transaction transaction) {
    transaction.lock(tree, ROOT, true);
    byte[] key = new Key.Child(tree.id()).encode();
    if (transaction.get(rootStore, key) == null) {
      transaction.put(rootStore, key, Manifest.EMPTY.encode());
    }
  }

  @Override
  public void close() {
    owner.giveBack(this);
  }

  Buckets owner() {
    return owner;
  }

  Contents contents() {
    return contents;
  }

  Graveyard graveyard() {
    return graveyard;
  }

  /** Makes the bucket's manifest and directory, if this is its first use. */
  void create(Transaction transaction) {
    register(transaction);
    if (uncharged.find(transaction, ROOT) == null) {
      // Should the volume lose its record, fsck learns from this which keys belong where.
      long reference = new ReferenceId(home.record().hashSeed()).firstByte() + 1L;
      Time never = Time.EPOCH;
      Metadata metadata = new Metadata(0, 0, 0, 2, ROOT, reference, never, never, never, never);
      uncharged.put(transaction, ROOT, null, ObjectRecord.empty(ObjectKind.DIRECTORY, metadata));
    }
  }

  @Nullable Named find(Transaction transaction, BlobKey key) {
    transaction.lock(tree, ROOT, false);
    Directories.Listed listed = directories.lookup(transaction, ROOT, key.name());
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
    long used = Tally.decode(transaction.get(home.tree(), new Key.Bucket(number).encode())).bytes();
    long limit = home.record().bucketLimit();
    if (size > oldSize && size - oldSize > limit - used) {
      throw new FxfsException(
          ErrorCode.QUOTA,
          "bucket "
              + number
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
   * Gives a buried object its name. Returns the blob that had it, now buried. Fails with EXISTS if
   * the key is the hash of that blob's content, and not of this one's.
   */
  @Nullable Named name(Transaction transaction, BlobKey key, long objectId, boolean byContent) {
    transaction.lock(tree, ROOT, true);
    transaction.lock(tree, objectId, true);
    ObjectRecord record = objects.get(transaction, objectId);
    checkRoom(transaction, key, record.size());
    Named old = unname(transaction, key);
    if (old != null && old.isByContent() && !byContent) {
      throw new FxfsException(
          ErrorCode.EXISTS,
          "the key "
              + key
              + " is the hash of a stored blob; choose another, or remove that blob first");
    }
    if (byContent) {
      Time never = Time.EPOCH;
      Metadata was = record.metadata();
      ObjectRecord marked =
          record.withMetadata(
              new Metadata(BY_CONTENT, was.uid(), was.gid(), 0, 0, 0, never, never, never, never));
      objects.put(transaction, objectId, record, marked);
      record = marked;
    }
    directories.add(transaction, ROOT, new EntryRecord(objectId, ObjectKind.FILE, key.name()));
    graveyard.revive(transaction, objectId);
    setLinks(transaction, new Named(objectId, record), 1);
    return old;
  }

  /** Takes the name from a blob and buries it. Null if there is none. */
  @Nullable Named unname(Transaction transaction, BlobKey key) {
    transaction.lock(tree, ROOT, true);
    Named old = find(transaction, key);
    if (old != null) {
      transaction.lock(tree, old.objectId, true);
      directories.remove(transaction, ROOT, key.name(), old.objectId);
      graveyard.bury(transaction, old.objectId);
      setLinks(transaction, old, 0);
    }
    return old;
  }

  /** Has a buried object deleted in the background. */
  void discard(long objectId) {
    graveyard.release(objectId);
    owner.noteGraves(this);
    home.graveyardHasWork();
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
        home.tree(),
        new Key.Bucket(number).encode(),
        new Tally(change, change * record.size()).encode(true));
  }
}
