package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.blob.Buckets;
import dev.fxfs.internal.store.blob.Home;
import dev.fxfs.internal.store.crypto.Keyring;
import dev.fxfs.internal.store.crypto.Secrecy;
import dev.fxfs.internal.store.directory.Directories;
import dev.fxfs.internal.store.directory.PathFinder;
import dev.fxfs.internal.store.extent.DataBlocks;
import dev.fxfs.internal.store.extent.DataPath;
import dev.fxfs.internal.store.forest.StoredTree;
import dev.fxfs.internal.store.graveyard.Graveyard;
import dev.fxfs.internal.store.object.Cloner;
import dev.fxfs.internal.store.object.Contents;
import dev.fxfs.internal.store.object.Defragmenter;
import dev.fxfs.internal.store.object.Holes;
import dev.fxfs.internal.store.object.ObjectStore;
import dev.fxfs.internal.store.object.Overwriter;
import dev.fxfs.internal.store.object.Trimmer;
import dev.fxfs.internal.store.object.Xattrs;
import dev.fxfs.internal.store.quota.Projects;
import dev.fxfs.internal.store.quota.Quotas;
import dev.fxfs.internal.store.record.VolumeRecord;
import dev.fxfs.internal.store.snapshot.Custodian;
import dev.fxfs.internal.store.snapshot.Lineage;
import dev.fxfs.internal.store.snapshot.Snapshot;
import dev.fxfs.internal.store.transaction.Transactions;
import org.jspecify.annotations.Nullable;

/** The parts of one open volume, or of a snapshot of one. Thread-safe. */
public final class Volume implements Home {
  private final StoredTree tree;
  private final Backing backing;
  private final Secrecy secrecy;
  private final Custodian custodian;
  private final Quotas quotas;
  private final ObjectStore objects;
  private final Projects projects;
  private final Directories directories;
  private final Contents contents;
  private final Cloner cloner;
  private final Holes holes;
  private final Xattrs xattrs;
  private final Graveyard graveyard;
  private final DataPath path;
  private final Blobs blobs;
  private volatile VolumeRecord record;

  Volume(
      VolumeRecord record, StoredTree tree, Custodian custodian, Backing backing, Grounds grounds) {
    this.record = record;
    this.tree = tree;
    this.backing = backing;
    this.custodian = custodian;
    secrecy = record.encrypted() ? new Keyring() : Secrecy.NONE;
    quotas = new Quotas(tree, record.limit());
    objects = new ObjectStore(tree, custodian, quotas);
    directories = new Directories(tree, record.hashSeed(), secrecy);
    Transactions transactions = backing.transactions();
    ObjectStore unlimited = new ObjectStore(tree, custodian, quotas.withoutLimits());
    projects = new Projects(quotas, objects, unlimited, transactions);
    path = new DataPath(new DataBlocks(grounds.data()), secrecy);
    contents = new Contents(contentsOf(objects), transactions, backing::beforeJournal);
    cloner = new Cloner(objects, contents);
    holes = new Holes(objects, path, contents, backing);
    xattrs = new Xattrs(tree, secrecy);
    graveyard = new Graveyard(objects, transactions, grounds.draining());
    blobs =
        new Blobs(this, new Buckets(this, grounds.buckets(), backing instanceof SnapshotBacking));
  }

  public String name() {
    return record.name();
  }

  @Override
  public VolumeRecord record() {
    return record;
  }

  @Override
  public StoredTree tree() {
    return tree;
  }

  public Backing backing() {
    return backing;
  }

  @Override
  public Secrecy secrecy() {
    return secrecy;
  }

  public Lineage lineage() {
    return custodian.lineage();
  }

  @Override
  public Quotas quotas() {
    return quotas;
  }

  @Override
  public ObjectStore objects() {
    return objects;
  }

  public Projects projects() {
    return projects;
  }

  public Directories directories() {
    return directories;
  }

  public Contents contents() {
    return contents;
  }

  public Cloner cloner() {
    return cloner;
  }

  public Defragmenter defragmenter() {
    return new Defragmenter(objects, path.device(), transactions(), backing);
  }

  public Holes holes() {
    return holes;
  }

  public Xattrs xattrs() {
    return xattrs;
  }

  @Override
  public Graveyard graveyard() {
    return graveyard;
  }

  public Blobs blobs() {
    return blobs;
  }

  @Override
  public Contents contentsOf(ObjectStore store) {
    return new Contents(
        store,
        path,
        new Trimmer(store, transactions(), this::trimLater),
        new Overwriter(store, path, transactions(), backing),
        () -> record.compress());
  }

  @Override
  public Transactions transactions() {
    return backing.transactions();
  }

  @Override
  public void sync() {
    contents.writeWholeBlocks();
    backing.sync();
  }

  @Override
  public void startSync() {
    backing.startSync();
  }

  @Override
  public void graveyardHasWork() {
    backing.graveyardHasWork();
  }

  /** One of an object's paths, or null if none can be read. */
  public byte @Nullable [] pathOf(long objectId) {
    return PathFinder.pathOf(tree, secrecy, objectId);
  }

  /** Fails with NOT_FOUND unless the volume has this snapshot. */
  public Snapshot snapshot(String name) {
    Snapshot snapshot = lineage().find(name);
    if (snapshot == null) {
      throw new FxfsException(
          ErrorCode.NOT_FOUND, "the volume " + name() + " has no snapshot named " + name);
    }
    return snapshot;
  }

  /** Deletes a buried object that nothing uses: a small one at once. Called with no lock held. */
  @Override
  public void discard(long objectId) {
    graveyard.release(objectId);
    if (backing.isWritable()) {
      graveyard.tryStep();
      if (graveyard.hasWork()) {
        backing.graveyardHasWork();
      }
    }
  }

  private void trimLater(long objectId) {
    graveyard.trimLater(objectId);
    backing.graveyardHasWork();
  }

  @Override
  public Custodian custodian() {
    return custodian;
  }

  void setRecord(VolumeRecord newRecord) {
    record = newRecord;
    quotas.setVolumeLimit(newRecord.limit());
  }
}
