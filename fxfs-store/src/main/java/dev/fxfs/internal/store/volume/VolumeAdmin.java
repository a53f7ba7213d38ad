package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.commit.TransactionLog;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.format.WrappedKey;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.space.MetadataReserve;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.TreeLoader;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import java.time.Clock;
import java.util.List;

/** Creates, changes and deletes volumes. Thread-safe. */
public final class VolumeAdmin {
  public static final String DEFAULT_VOLUME = "default";

  /** Each is opened at every mount, and has a share of every round of maintenance. */
  public static final int MAX_VOLUMES = 1024;

  private final Volumes volumes;
  private final RootStore root;
  private final TransactionLog log;
  private final VolumeLifecycle lifecycle;
  private final FullDiskHandler fullDisk;
  private final SnapshotRemoval removal;
  private final Drafts drafts;
  private final Reclaimer reclaimer;
  private final Clock clock;
  private final WrappedKey.Cost keyCost;

  public VolumeAdmin(
      Volumes volumes,
      RootStore root,
      TransactionLog log,
      VolumeLifecycle lifecycle,
      FullDiskHandler fullDisk,
      SnapshotRemoval removal,
      Drafts drafts,
      Cleanup cleanup,
      Clock clock,
      WrappedKey.Cost keyCost) {
    this.drafts = drafts;
    this.volumes = volumes;
    this.root = root;
    this.log = log;
    this.lifecycle = lifecycle;
    this.fullDisk = fullDisk;
    this.removal = removal;
    this.clock = clock;
    this.keyCost = keyCost;
    reclaimer = cleanup.reclaimer();
  }

  /** A new secret under this passphrase, for a {@link VolumeSpec}. */
  public WrappedKey newKey(byte[] passphrase) {
    return WrappedKey.generate(passphrase, keyCost, volumes.secrets());
  }

  public void create(VolumeSpec spec) {
    create(spec, volumes.secrets().nextLong());
  }

  /** Creates a volume for the records of another, whose names were hashed with this seed. */
  public void create(VolumeSpec spec, long hashSeed) {
    synchronized (volumes) {
      checkNew(spec.name());
      lifecycle.prepareFor(spec.compression());
      fullDisk.checkRoom(KeySlots.SLOTS, "another volume");
      StoredTree tree = TreeLoader.empty(root.objects().newObjectId());
      finish(
          lifecycle.open(
              tree,
              transaction ->
                  spec.create(
                      transaction,
                      root.objects(),
                      tree,
                      volumes.device(),
                      hashSeed,
                      clock.instant())));
    }
  }

  /** Makes a writable clone of a snapshot. It has the same key as the snapshot's volume. */
  public void createFrom(
      String origin, String snapshotName, String name, Compression compression, Limit limit) {
    synchronized (volumes) {
      checkNew(name);
      VolumeRecord from = volumes.get(origin).record();
      VolumeSnapshot snapshot = volumes.get(origin).snapshot(snapshotName);
      lifecycle.prepareFor(compression);
      long snapshotId = snapshot.record().treeId();
      StoredTree tree = volumes.forest().openAs(snapshotId, root.objects().newObjectId());
      fullDisk.checkRoom(
          MetadataReserve.blocksToCompact(volumes.forest().boundBytesOf(snapshotId, tree)),
          "another volume");
      VolumeRecord record =
          from.clonedFrom(snapshot.volumeId(), snapshot.epoch())
              .as(name, from.keyObject())
              .withSettings(compression, limit);
      finish(
          lifecycle.open(
              tree,
              transaction -> {
                root.layers().shareAll(transaction, snapshotId, tree.id(), false);
                root.objects().keepId(transaction, tree.id());
                root.putVolume(transaction, tree.id(), record);
                return record;
              }));
    }
  }

  /** Renames a volume that is not in use, and none of whose snapshots is. */
  public void rename(String name, String newName) {
    synchronized (volumes) {
      Volume volume = volumes.get(name);
      checkFree(newName);
      volumes.checkUnused(volume.tree().id(), "the volume " + name);
      for (VolumeSnapshot snapshot : volume.lineage().snapshots()) {
        volumes.checkUnused(snapshot.record().treeId(), "the snapshot " + snapshot.name());
      }
      drafts.discard(name);
      drafts.discard(newName);
      store(volume, volume.record().as(newName, volume.record().keyObject()));
    }
  }

  /** Compression applies to what is written from now on. A limit may be below what is in use. */
  public void set(String name, Compression compression, Limit limit) {
    try (VolumeLease lease = volumes.use(name, null, null)) {
      Volume volume = lease.volume();
      if (!compression.equals(volume.record().compression())) {
        lifecycle.prepareFor(compression);
      }
      if (!limit.isUnlimited()) {
        lifecycle.startCounting(volume);
      }
      synchronized (volumes) {
        store(volume, volume.record().withSettings(compression, limit));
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
  public void setQuota(String name, QuotaScope scope, Limit limit) {
    // This may take long, so it takes a lease. The volumes' lock would keep everyone from opening
    // any volume.
    try (VolumeLease lease = volumes.use(name, null, null)) {
      Volume volume = lease.volume();
      lifecycle.startCounting(volume);
      if (scope.kind() == QuotaScope.Kind.PROJECT) {
        volume.projects().setLimit(scope.id(), limit);
      } else {
        volume
            .transactions()
            .run(transaction -> volume.quotas().setLimit(transaction, scope, limit));
      }
      volumes.transactions().sync();
    }
  }

  /** Changes the passphrase, also of the volumes that share the key. */
  public void rekey(String name, byte[] passphrase, byte[] newPassphrase) {
    synchronized (volumes) {
      KeySlots slots = volumes.slotsOf(volumes.get(name));
      WrappedKey key = slots.read().rewrap(passphrase, newPassphrase, keyCost, volumes.secrets());
      try {
        slots.write(key);
      } catch (FxfsException e) {
        throw e.in("keep both passphrases, since either may now be the valid one");
      }
    }
  }

  /** Deletes a volume that has no user's snapshots. Its space comes back in the background. */
  public void delete(String name) {
    synchronized (volumes) {
      if (volumes.find(name) == null && volumes.draftOf(name) != null) {
        drafts.discard(name);
        return;
      }
      Volume volume = volumes.get(name);
      if (name.equals(DEFAULT_VOLUME) || volumes.all().size() == 1) {
        String which = name.equals(DEFAULT_VOLUME) ? "default" : "last";
        throw new FxfsException(
            ErrorCode.NOT_PERMITTED, "the " + which + " volume cannot be deleted");
      }
      volumes.checkUnused(volume.tree().id(), "the volume " + name);
      for (VolumeSnapshot snapshot : volume.lineage().snapshots()) {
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
      drafts.discard(name);
      removal.deleteAll(volume, volume.lineage().snapshots());
      KeySlots slots = isLastWithItsKey(volume) ? volumes.slotsOf(volume) : null;
      List<Long> jobs =
          lifecycle.close(
              volume, () -> log.call(transaction -> bury(transaction, volume, slots != null)));
      volumes.remove(volume);
      volumes.transactions().sync();
      jobs.forEach(reclaimer::start);
      if (slots != null) {
        slots.erase();
        root.graveyard().release(volume.record().keyObject());
      }
      volume.cleanUpSoon();
    }
  }

  private void store(Volume volume, VolumeRecord record) {
    volume
        .transactions()
        .run(
            transaction -> {
              transaction.space().returnsSpace();
              root.putVolume(transaction, volume.tree().id(), record);
              transaction.onCommit(() -> volume.setRecord(record));
            });
    volumes.transactions().sync();
  }

  private List<Long> bury(Transaction transaction, Volume volume, boolean withKey) {
    long id = volume.tree().id();

    root.removeVolume(transaction, volumes, id);
    if (withKey) {
      root.graveyard().bury(transaction, volume.record().keyObject());
    }
    return root.scheduleRelease(transaction, id, id, volume.record().firstEpoch());
  }

  private boolean isLastWithItsKey(Volume volume) {
    long keyObject = volume.record().keyObject();
    return keyObject != 0
        && volumes.all().stream().filter(other -> other.record().keyObject() == keyObject).count()
            == 1;
  }

  private void checkNew(String name) {
    checkFree(name);
    checkCount(volumes);
  }

  private void checkFree(String name) {
    VolumeNames.check("volume", name);
    if (volumes.find(name) != null) {
      throw new FxfsException(ErrorCode.EXISTS, "there is a volume named " + name + " already");
    }
  }

  static void checkCount(Volumes volumes) {
    if (volumes.all().size() >= MAX_VOLUMES) {
      throw new FxfsException(
          ErrorCode.NO_SPACE, "a file system has at most " + MAX_VOLUMES + " volumes");
    }
  }

  private void finish(Volume volume) {
    lifecycle.start(volume);
    lifecycle.syncAndClean();
  }
}
