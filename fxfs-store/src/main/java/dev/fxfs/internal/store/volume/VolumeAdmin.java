package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.allocator.Reserve;
import dev.fxfs.internal.store.crypto.WrappedKey;
import dev.fxfs.internal.store.forest.StoredTree;
import dev.fxfs.internal.store.forest.TreeLoader;
import dev.fxfs.internal.store.record.Key;
import dev.fxfs.internal.store.record.Limit;
import dev.fxfs.internal.store.record.Scope;
import dev.fxfs.internal.store.record.VolumeRecord;
import dev.fxfs.internal.store.snapshot.Snapshot;
import dev.fxfs.internal.store.transaction.Transaction;
import java.util.List;

/** Creates, changes and deletes volumes. Thread-safe. */
public final class VolumeAdmin {
  public static final String DEFAULT_VOLUME = "default";

  /** Each is opened at every mount, and has a share of every round of maintenance. */
  public static final int MAX_VOLUMES = 1024;

  private final Volumes volumes;
  private final Workshop workshop;
  private final Roster roster;
  private final Grounds grounds;

  public VolumeAdmin(Volumes volumes, Workshop workshop) {
    this.volumes = volumes;
    this.workshop = workshop;
    roster = new Roster(volumes, workshop);
    grounds = volumes.grounds();
  }

  /** Takes the volumes that a mount has found into service. Called once. */
  public void start() {
    workshop.maintenance().watch(workshop.reclaimer());
    for (Volume volume : volumes.all()) {
      roster.enlist(volume);
    }
    HiddenSnapshots hidden = new HiddenSnapshots(volumes, workshop);
    hidden.dropDisowned();
    workshop.maintenance().setBallast(hidden);
    new SnapshotAdmin(volumes, workshop).finishRollback();
  }

  /** A new secret under this passphrase, for a {@link VolumeSpec}. */
  public WrappedKey newKey(byte[] passphrase) {
    return WrappedKey.generate(passphrase, workshop.keyCost(), grounds.secrets().get());
  }

  public void create(VolumeSpec spec) {
    create(spec, grounds.secrets().get().nextLong());
  }

  /**
   * For a volume that is to hold the records of another, whose names were hashed with this seed.
   */
  public void create(VolumeSpec spec, long hashSeed) {
    synchronized (volumes) {
      checkNew(spec.name());
      roster.checkRoom(KeySlots.SLOTS, "another volume");
      StoredTree tree = TreeLoader.empty(workshop.root().newObjectId());
      finish(
          roster.open(
              tree,
              transaction ->
                  spec.create(
                      transaction,
                      workshop.root(),
                      tree,
                      grounds.data(),
                      hashSeed,
                      workshop.clock().instant())));
    }
  }

  /** Makes a writable volume that starts as a snapshot is, and has the same key as its volume. */
  public void createFrom(
      String origin, String snapshotName, String name, boolean compress, Limit limit) {
    synchronized (volumes) {
      checkNew(name);
      VolumeRecord from = volumes.get(origin).record();
      Snapshot snapshot = volumes.get(origin).snapshot(snapshotName);
      long frozenId = snapshot.record().treeId();
      StoredTree tree =
          grounds.loader().loadAs(grounds.forest().root(), frozenId, workshop.root().newObjectId());
      roster.checkRoom(
          Reserve.blocksToCompact(
              tree.boundBytes()
                  + grounds.loader().boundOfBuckets(grounds.forest().root(), frozenId)),
          "another volume");
      long epoch = snapshot.epoch() + 1;
      VolumeRecord record =
          new VolumeRecord(
              name,
              from.hashSeed(),
              compress,
              from.keyObject(),
              limit,
              epoch,
              epoch,
              snapshot.volumeId(),
              from.bucketLimit());
      finish(
          roster.open(
              tree,
              transaction -> {
                grounds.forest().shelf().shareAll(transaction, frozenId, tree.id(), false);
                workshop.root().keepId(transaction, tree.id());
                workshop.putVolume(transaction, tree.id(), record);
                return record;
              }));
    }
  }

  /** Compression applies to what is written from now on. A limit may be below what is in use. */
  public void set(String name, boolean compress, Limit limit) {
    try (Lease lease = volumes.use(name, null, null)) {
      Volume volume = lease.volume();
      if (!limit.isUnlimited()) {
        workshop.startCounting(volume);
      }
      synchronized (volumes) {
        store(volume, volume.record().withSettings(compress, limit));
      }
    }
  }

  /** Caps each of the volume's buckets of blobs. It may be below what one holds. */
  public void setBucketLimit(String name, long bytes) {
    if (bytes < 0) {
      throw new FxfsException(ErrorCode.INVALID, "a limit cannot be negative");
    }
    synchronized (volumes) {
      Volume volume = volumes.get(name);
      store(volume, volume.record().withBucketLimit(bytes));
    }
  }

  /** Limits a user, a group or a project. A project lasts for as long as it has a limit. */
  public void setQuota(String name, Scope scope, Limit limit) {
    // This may take long. The package's lock would keep everyone from opening any volume.
    try (Lease lease = volumes.use(name, null, null)) {
      Volume volume = lease.volume();
      workshop.startCounting(volume);
      if (scope.kind() == Scope.Kind.PROJECT) {
        volume.projects().setLimit(scope.id(), limit);
      } else {
        volume
            .transactions()
            .run(transaction -> volume.quotas().setLimit(transaction, scope, limit));
      }
      workshop.maintenance().sync();
    }
  }

  /** Changes the passphrase, also of the volumes that share the key. */
  public void rekey(String name, byte[] passphrase, byte[] newPassphrase) {
    synchronized (volumes) {
      KeySlots slots = volumes.slotsOf(volumes.get(name));
      WrappedKey key =
          slots
              .read()
              .rewrap(passphrase, newPassphrase, workshop.keyCost(), grounds.secrets().get());
      try {
        slots.write(key);
      } catch (FxfsException e) {
        throw e.in("keep both passphrases, since either may now be the valid one");
      }
    }
  }

  /**
   * Deletes a volume that has no snapshots but internal ones. Its space comes back in the
   * background.
   */
  public void delete(String name) {
    synchronized (volumes) {
      Volume volume = volumes.get(name);
      if (name.equals(DEFAULT_VOLUME)) {
        throw new FxfsException(ErrorCode.NOT_PERMITTED, "the default volume cannot be deleted");
      }
      volumes.checkUnused(volume.tree().id(), "the volume " + name);
      for (Snapshot snapshot : volume.lineage().snapshots()) {
        if (!snapshot.isInternal()) {
          throw new FxfsException(
              ErrorCode.NOT_EMPTY,
              "the volume "
                  + name
                  + " has snapshots, such as "
                  + snapshot.name()
                  + "; delete them first");
        }
      }
      new SnapshotAdmin(volumes, workshop).deleteAll(volume, volume.lineage().snapshots());
      KeySlots slots = isLastWithItsKey(volume) ? volumes.slotsOf(volume) : null;
      List<Long> jobs =
          roster.close(
              volume,
              () ->
                  workshop
                      .log()
                      .transactions()
                      .call(transaction -> bury(transaction, volume, slots != null)));
      volumes.remove(volume);
      workshop.maintenance().sync();
      jobs.forEach(workshop.reclaimer()::start);
      if (slots != null) {
        slots.erase();
        workshop.layers().release(volume.record().keyObject());
      }
      workshop.maintenance().graveyardHasWork();
    }
  }

  private void store(Volume volume, VolumeRecord record) {
    grounds
        .backing()
        .transactions()
        .run(
            transaction -> {
              transaction.returnsSpace();
              workshop.putVolume(transaction, volume.tree().id(), record);
              transaction.onCommit(() -> volume.setRecord(record));
            });
    workshop.maintenance().sync();
  }

  private List<Long> bury(Transaction transaction, Volume volume, boolean withKey) {
    long id = volume.tree().id();

    transaction.delete(workshop.root().tree(), new Key.Volume(id).encode());
    new Notes(volumes, id).removeAll(transaction);
    if (withKey) {
      workshop.layers().bury(transaction, volume.record().keyObject());
    }
    return workshop.setAside(
        transaction, grounds.forest().shelf(), id, id, volume.record().firstEpoch());
  }

  private boolean isLastWithItsKey(Volume volume) {
    long keyObject = volume.record().keyObject();
    return keyObject != 0
        && volumes.all().stream().filter(other -> other.record().keyObject() == keyObject).count()
            == 1;
  }

  private void checkNew(String name) {
    Labels.check("volume", name);
    if (volumes.find(name) != null) {
      throw new FxfsException(ErrorCode.EXISTS, "there is a volume named " + name + " already");
    }
    if (volumes.all().size() >= MAX_VOLUMES) {
      throw new FxfsException(
          ErrorCode.NO_SPACE, "a file system has at most " + MAX_VOLUMES + " volumes");
    }
  }

  private void finish(Volume volume) {
    roster.enlist(volume);
    workshop.maintenance().sync();
    workshop.maintenance().graveyardHasWork();
  }
}
