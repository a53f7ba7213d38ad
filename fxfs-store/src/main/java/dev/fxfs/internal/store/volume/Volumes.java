package dev.fxfs.internal.store.volume;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.commit.MergeScheduler;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.format.Counters;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.VolumeCipher;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.format.WrappedKey;
import dev.fxfs.internal.store.format.ZstdLibrary;
import dev.fxfs.internal.store.node.ObjectLocks;
import dev.fxfs.internal.store.node.SnapshotRetention;
import dev.fxfs.internal.store.space.Allocator;
import dev.fxfs.internal.store.space.DataBlocks;
import dev.fxfs.internal.store.space.DeviceMeter;
import dev.fxfs.internal.store.space.RefCountReader;
import dev.fxfs.internal.store.space.SubstitutingDevice;
import dev.fxfs.internal.store.tree.Forest;
import dev.fxfs.internal.store.tree.Lineage;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.TreeLoader;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.tree.VolumeTrees;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * The volumes of one file system, and their users. Thread-safe; its monitor is the volumes' lock.
 */
public final class Volumes {
  private final Forest forest;
  private final Allocator allocator;
  private final SubstitutingDevice device;
  private final List<ReadRepair> readRepairs = new CopyOnWriteArrayList<>();
  private final Counters counters;
  private final BucketCache buckets;
  private final Supplier<RandomGenerator> secrets;
  private final Transactions readOnly;
  private volatile Transactions transactions;
  private final SnapshotReadGuard readGuard = new SnapshotReadGuard();
  private final Map<Long, Volume> byId = new ConcurrentSkipListMap<>();

  /** By tree id, the volumes and snapshots that are leased. */
  @GuardedBy("this")
  private final Map<Long, Use> uses = new HashMap<>();

  private static final class Use {
    private final Volume volume;
    private int leases;
    private int keyed;

    Use(Volume volume) {
      this.volume = volume;
    }
  }

  /**
   * Starts with no volumes.
   *
   * @param maxOpenTrees how many trees stay open beside the main ones, in all volumes and snapshots
   * @param merges null if the file system is read-only
   * @param secrets makes a source of keys and nonces, which a plain volume never needs
   */
  public Volumes(
      Forest forest,
      Allocator allocator,
      DeviceMeter meter,
      ObjectLocks locks,
      int maxOpenTrees,
      @Nullable MergeScheduler merges,
      Supplier<RandomGenerator> secrets) {
    this.forest = forest;
    this.allocator = allocator;
    buckets = new BucketCache(forest, maxOpenTrees, merges);
    this.secrets = secrets;
    counters = meter.counters();
    device = new SubstitutingDevice(meter.view(Counter.DATA_BYTES));
    readOnly = new ReadOnlyTransactions(locks, allocator);
    transactions = readOnly;
  }

  /** Makes the volumes writable. Called once, before any is added. */
  public void writeWith(WritableTransactions writable) {
    transactions = writable;
  }

  public Forest forest() {
    return forest;
  }

  /** Oldest first, without drafts. */
  public List<Volume> all() {
    return byId.values().stream().filter(volume -> !volume.record().isDraft()).toList();
  }

  /** The names of the volumes, present or not, that have a {@link Draft}. */
  public List<String> namesWithDrafts() {
    return drafts().stream().map(draft -> draft.name().substring(1)).toList();
  }

  /** What the volume's draft has noted of its progress, or null. */
  public byte @Nullable [] draftProgressOf(String name) {
    Volume draft = draftOf(name);
    return draft == null
        ? null
        : new VolumeNotes(this, draft.tree().id()).all().get(Draft.PROGRESS_OWNER);
  }

  /** Whether a user has changed the volume since this snapshot of it. */
  public synchronized boolean hasUserChanges(Volume volume, VolumeSnapshot since) {
    return UserChanges.between(
        new VolumeState(forest, volume, since), new VolumeState(forest, volume, null));
  }

  /** The current volume. Without a lease, a rollback or a delete may outdate it at any time. */
  public Volume get(String name) {
    Volume volume = find(name);
    if (volume == null) {
      throw new FxfsException(ErrorCode.NOT_FOUND, "there is no volume named " + name);
    }
    return volume;
  }

  /** The same by the id of its tree, which a rollback keeps and no other volume is given. */
  public Volume get(long volumeId) {
    Volume volume = byId.get(volumeId);
    if (volume == null) {
      throw new FxfsException(ErrorCode.NOT_FOUND, "the volume has been deleted");
    }
    return volume;
  }

  /** Runs a short read. A rollback or delete waits for it, whereas a lease would make them fail. */
  public synchronized <T> T readLocked(long volumeId, Function<Volume, T> read) {
    return read.apply(get(volumeId));
  }

  public SnapshotReadGuard readGuard() {
    return readGuard;
  }

  public RefCountReader counts() {
    return allocator.counts();
  }

  public DataBlocks dataBlocks() {
    return new DataBlocks(device);
  }

  public SubstitutingDevice substitutes() {
    return device;
  }

  /** What a failed read turns to. The caller may add and remove its own. */
  public List<ReadRepair> readRepairs() {
    return readRepairs;
  }

  /** By tree id, the layers of each of a snapshot's trees. */
  public Map<Long, List<Long>> layersOf(long snapshotId) {
    StoredTree root = forest.root();
    Map<Long, List<Long>> layers = new HashMap<>();
    for (long id : VolumeTrees.idsOf(root, snapshotId)) {
      layers.put(id, TreeLoader.manifestOf(root.get(new Key.Child(id).encode())).layerIds());
    }
    return layers;
  }

  /**
   * Leases a volume, or one of its snapshots. The names and contents of an encrypted one can be
   * reached while a lease that gave the passphrase is open. An unencrypted one ignores the
   * passphrase.
   */
  public VolumeLease use(String name, @Nullable String snapshot, byte @Nullable [] passphrase) {
    Use use = enter(name, snapshot);
    try {
      if (passphrase == null || !(use.volume.encryption() instanceof VolumeCipher cipher)) {
        return new VolumeLease(use.volume, () -> leave(use, false));
      }
      // This takes a good part of a second, so it holds no lock.
      unlock(use, cipher, wrappedKeyOf(use.volume).unwrap(passphrase));
      return new VolumeLease(use.volume, () -> leave(use, true));
    } catch (RuntimeException e) {
      leave(use, false);
      throw e;
    }
  }

  /** Like {@link #use}, for a caller that goes on to serve the volume's files. */
  public VolumeLease useToServe(
      String name, @Nullable String snapshot, byte @Nullable [] passphrase) {
    requireCodecs(name);
    return use(name, snapshot, passphrase);
  }

  /** Up front, since a read could report only an errno, and a mount may come to cover /tmp. */
  private void requireCodecs(String name) {
    if (get(name).record().mayHoldZstd()) {
      ZstdLibrary.require();
    }
  }

  /**
   * Like {@link #use}, for a caller that needs names or contents. Without a passphrase it shares
   * the key of a lease that has it, and fails with LOCKED if there is none.
   */
  public VolumeLease useUnlocked(
      String name, @Nullable String snapshot, byte @Nullable [] passphrase) {
    requireCodecs(name);
    return passphrase == null ? borrowKey(name, snapshot) : use(name, snapshot, passphrase);
  }

  /**
   * Fails with LOCKED if the volume needs a passphrase and none is given. Fails with INVALID if one
   * is given for an unencrypted volume, since the caller would wrongly trust it with secrets.
   */
  public void checkPassphrase(String name, byte @Nullable [] passphrase) {
    boolean encrypted = get(name).record().encrypted();
    if (passphrase == null && encrypted) {
      throw locked(name);
    }
    if (passphrase != null && !encrypted) {
      throw new FxfsException(
          ErrorCode.INVALID, "the volume " + name + " is not encrypted; leave out the key");
    }
  }

  /** The key of an encrypted volume, as the device holds it. */
  public synchronized WrappedKey wrappedKeyOf(Volume volume) {
    return slotsOf(volume).read();
  }

  /** Returns the problems of the two copies of a volume's key, and rewrites a bad copy. */
  public synchronized List<FxfsException> repairKey(Volume volume) {
    KeySlots slots = slotsOf(volume);
    List<FxfsException> problems = slots.problems();
    if (transactions.isWritable()) {
      slots.repair();
    }
    return problems;
  }

  /** The bytes of file data that deleting this snapshot would free. */
  public long bytesOnlyIn(Volume volume, VolumeSnapshot snapshot) {
    return BlockDevice.BLOCK_BYTES
        * SnapshotSpace.blocksOnlyIn(snapshot, volume.lineage(), forest.allocator(), allocator);
  }

  /** Null if the volume has been deleted. */
  @Nullable Lineage lineageOf(long volumeId) {
    Volume volume = byId.get(volumeId);
    return volume == null ? null : volume.lineage();
  }

  Transactions transactions() {
    return transactions;
  }

  /** The device, as file data is counted on it. */
  BlockDevice device() {
    return device;
  }

  RandomGenerator secrets() {
    return secrets.get();
  }

  KeySlots slotsOf(Volume volume) {
    if (!volume.record().encrypted()) {
      throw new FxfsException(
          ErrorCode.INVALID, "the volume " + volume.name() + " is not encrypted");
    }
    return KeySlots.of(device, forest.root(), volume.record().keyObject());
  }

  public @Nullable Volume find(String name) {
    return all().stream().filter(one -> one.name().equals(name)).findFirst().orElse(null);
  }

  public List<Volume> drafts() {
    return byId.values().stream().filter(volume -> volume.record().isDraft()).toList();
  }

  @Nullable Volume draftOf(String name) {
    String wanted = VolumeRecord.draftNameOf(name);
    return drafts().stream().filter(draft -> draft.name().equals(wanted)).findFirst().orElse(null);
  }

  /**
   * Brings a volume up to its record and snapshots, which have committed. Called between commits.
   */
  void refresh(Volume volume, VolumeRecord record) {
    volume.setRecord(record);
    volume.retention().setLineage(Lineage.of(forest.root(), volume.tree().id(), record));
  }

  /** Opens a volume whose records have committed, in place of any that had its id. */
  @CanIgnoreReturnValue
  public Volume add(StoredTree tree, VolumeRecord record) {
    Lineage lineage = Lineage.of(forest.root(), tree.id(), record);
    lineage.snapshots().forEach(readGuard::allow);
    Volume volume = open(tree, record, lineage, /* ofSnapshot= */ false);
    if (record.isDraft() && record.origin() != 0) {
      volume.retention().keepTombstonesFor(Lineage.of(forest.root(), record.origin(), record));
    }
    byId.put(tree.id(), volume);
    return volume;
  }

  void remove(Volume volume) {
    byId.remove(volume.tree().id());
  }

  /** Fails with BUSY if the volume or snapshot with this tree is leased. */
  synchronized void checkUnused(long treeId, String what) {
    if (uses.containsKey(treeId)) {
      throw new FxfsException(ErrorCode.BUSY, what + " is in use; unmount it first");
    }
  }

  private Volume open(StoredTree tree, VolumeRecord record, Lineage lineage, boolean ofSnapshot) {
    SnapshotRetention retention = new SnapshotRetention(tree.id(), forest.allocator(), lineage);
    retention.follow(tree);
    return new Volume(
        record,
        tree,
        ofSnapshot,
        retention,
        ofSnapshot ? readOnly : transactions,
        allocator,
        device,
        counters,
        buckets,
        readRepairs);
  }

  Volume openSnapshot(Volume volume, VolumeSnapshot snapshot) {
    return open(
        forest.open(snapshot.record().treeId()),
        volume.record().withSettings(Compression.NONE, Limit.UNLIMITED),
        new Lineage(snapshot.epoch(), volume.record().firstEpoch(), List.of()),
        /* ofSnapshot= */ true);
  }

  private synchronized Use enter(String name, @Nullable String snapshotName) {
    Volume volume = get(name);
    VolumeSnapshot snapshot = snapshotName == null ? null : volume.snapshot(snapshotName);
    long treeId = snapshot == null ? volume.tree().id() : snapshot.record().treeId();
    Use use =
        uses.computeIfAbsent(
            treeId, id -> new Use(snapshot == null ? volume : openSnapshot(volume, snapshot)));
    use.leases++;
    return use;
  }

  private synchronized VolumeLease borrowKey(String name, @Nullable String snapshot) {
    Use use = enter(name, snapshot);
    if (!(use.volume.encryption() instanceof VolumeCipher cipher)) {
      return new VolumeLease(use.volume, () -> leave(use, false));
    }
    for (Use other : uses.values()) {
      if (other.keyed > 0 && other.volume.record().keyObject() == use.volume.record().keyObject()) {
        cipher.unlockFrom((VolumeCipher) other.volume.encryption());
        use.keyed++;
        return new VolumeLease(use.volume, () -> leave(use, true));
      }
    }
    leave(use, false);
    throw locked(name);
  }

  private static FxfsException locked(String name) {
    return new FxfsException(ErrorCode.LOCKED, "the volume " + name + " is encrypted");
  }

  private synchronized void unlock(Use use, VolumeCipher cipher, byte[] secret) {
    if (use.keyed == 0) {
      cipher.unlock(secret, secrets());
    }
    use.keyed++;
  }

  private synchronized void leave(Use use, boolean keyed) {
    if (keyed && --use.keyed == 0) {
      ((VolumeCipher) use.volume.encryption()).lock();
    }
    if (--use.leases == 0) {
      uses.remove(use.volume.tree().id());
      if (use.volume.buckets().isSnapshot()) {
        use.volume.buckets().abandon();
      }
    }
  }
}
