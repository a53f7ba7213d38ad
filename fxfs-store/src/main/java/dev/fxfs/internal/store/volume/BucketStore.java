package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Manifest;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.node.Directories;
import dev.fxfs.internal.store.node.FileContents;
import dev.fxfs.internal.store.node.Graveyard;
import dev.fxfs.internal.store.node.ObjectStore;
import dev.fxfs.internal.store.node.Quotas;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.Tree;

/** One open bucket: a store with one directory. Whoever opened it closes it once. Thread-safe. */
public final class BucketStore implements AutoCloseable {
  private static final long ROOT = WellKnown.ROOT_DIRECTORY;

  private final Buckets owner;
  private final Volume volume;
  private final int number;
  private final StoredTree tree;
  private final Tree rootStore;
  private final ObjectStore objects;

  private final ObjectStore uncharged;
  private final FileContents contents;
  private final Directories directories;
  private final Graveyard graveyard;

  /** How many callers have it open. Guarded by the monitor of {@link BucketCache}. */
  int holders;

  BucketStore(Buckets owner, Volume volume, int number, StoredTree tree, Tree rootStore) {
    this.owner = owner;
    this.volume = volume;
    this.number = number;
    this.tree = tree;
    this.rootStore = rootStore;
    objects = new ObjectStore(tree, volume.retention(), volume.quotas(), Quotas.Charging.BLOB);
    uncharged = new ObjectStore(tree);
    graveyard = new Graveyard(objects);
    contents = volume.contentsOf(objects, graveyard);
    directories = new Directories(tree, volume.record().hashSeed(), volume.encryption());
  }

  public int number() {
    return number;
  }

  /** Empty if the bucket has never been used. */
  public StoredTree tree() {
    return tree;
  }

  public ObjectStore objects() {
    return objects;
  }

  /** The same objects, for changes that are charged to nobody. */
  public ObjectStore unchargedObjects() {
    return uncharged;
  }

  public Directories directories() {
    return directories;
  }

  /** Gives the tree a manifest unless it has one. Replay ignores changes to a tree without. */
  public void register(Transaction transaction) {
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

  public FileContents contents() {
    return contents;
  }

  public Graveyard graveyard() {
    return graveyard;
  }

  /** Queues the deletion of an object that is in the graveyard. */
  public void deleteBuried(long objectId) {
    graveyard.release(objectId);
    owner.noteGraveyardWork(this);
    volume.cleanUpSoon();
  }
}
