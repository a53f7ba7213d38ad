package dev.fxfs.internal.store.volume;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Counters;
import dev.fxfs.internal.store.format.Encryption;
import dev.fxfs.internal.store.format.TreeTotals;
import dev.fxfs.internal.store.format.VolumeCipher;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.node.Cloner;
import dev.fxfs.internal.store.node.DataPath;
import dev.fxfs.internal.store.node.Directories;
import dev.fxfs.internal.store.node.ExtentCost;
import dev.fxfs.internal.store.node.FileContents;
import dev.fxfs.internal.store.node.Gatherer;
import dev.fxfs.internal.store.node.Graveyard;
import dev.fxfs.internal.store.node.Holes;
import dev.fxfs.internal.store.node.ObjectStore;
import dev.fxfs.internal.store.node.PathFinder;
import dev.fxfs.internal.store.node.Quotas;
import dev.fxfs.internal.store.node.SnapshotRetention;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.node.UnreadableData;
import dev.fxfs.internal.store.node.Xattrs;
import dev.fxfs.internal.store.space.Allocator;
import dev.fxfs.internal.store.space.DataBlocks;
import dev.fxfs.internal.store.tree.Lineage;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import java.time.Duration;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The parts of one open volume, or of a snapshot of one. Thread-safe. */
public final class Volume {
  /**
   * A transaction reads a few ranges at most, and a device may fail one of them again and again.
   */
  private static final int MAX_READ_REPAIRS = 4;

  private final StoredTree tree;
  private final Transactions transactions;
  private final Allocator allocator;
  private final Counters counters;
  private final Encryption encryption;
  private final SnapshotRetention retention;
  private final Quotas quotas;
  private final ObjectStore objects;
  private final Projects projects;
  private final Directories directories;
  private final FileContents directContents;
  private final Gatherer gatherer;
  private final FileContents contents;
  private final Cloner cloner;
  private final Holes holes;
  private final Xattrs xattrs;
  private final Graveyard graveyard;
  private final DataPath path;
  private final Buckets buckets;
  private final List<ReadRepair> readRepairs;
  private volatile VolumeRecord record;

  /** {@code ofSnapshot} is true for a snapshot, whose trees take no changes. */
  Volume(
      VolumeRecord record,
      StoredTree tree,
      boolean ofSnapshot,
      SnapshotRetention retention,
      Transactions transactions,
      Allocator allocator,
      BlockDevice device,
      Counters counters,
      BucketCache openBuckets,
      List<ReadRepair> readRepairs) {
    this.readRepairs = readRepairs;
    this.record = record;
    this.tree = tree;
    this.retention = retention;
    this.transactions = transactions;
    this.allocator = allocator;
    this.counters = counters;
    encryption = record.encrypted() ? new VolumeCipher() : Encryption.NONE;
    quotas = new Quotas(tree, record.limit());
    objects = new ObjectStore(tree, retention, quotas, Quotas.Charging.LIMITED);
    directories = new Directories(tree, record.hashSeed(), encryption);
    ObjectStore unlimited = new ObjectStore(tree, retention, quotas, Quotas.Charging.UNLIMITED);
    projects = new Projects(quotas, objects, unlimited, transactions);
    graveyard = new Graveyard(objects);
    path = new DataPath(new DataBlocks(device), encryption);
    directContents = contentsOf(objects, graveyard);
    gatherer = new Gatherer(objects, directContents);
    contents = new FileContents(directContents, gatherer);
    cloner = new Cloner(objects, contents);
    holes = new Holes(objects, path, contents, allocator.counts());
    xattrs = new Xattrs(tree, encryption);
    buckets = new Buckets(this, openBuckets, ofSnapshot);
  }

  public String name() {
    return record.name();
  }

  public VolumeRecord record() {
    return record;
  }

  public StoredTree tree() {
    return tree;
  }

  /** The space of the whole file system. The {@link #counters} also cover all of it. */
  public Allocator.Space space() {
    return allocator.space();
  }

  /** The size that the device has, or can grow to by itself. */
  public long reachableBlocks() {
    return transactions instanceof WritableTransactions writable
        ? writable.growth().reachableBlocks()
        : allocator.sizes().deviceBlocks();
  }

  /** What {@link #space} would be once the device has this size. */
  public Allocator.Space spaceAt(long deviceBlocks) {
    return allocator.spaceAt(deviceBlocks);
  }

  /** How many blocks a new file can get then, whether they are written or preallocated. */
  public long availableBlocksAt(long deviceBlocks) {
    ExtentCost cost =
        new ExtentCost(
            objects.lastObjectId() + 1,
            lineage().epoch(),
            record.encrypted(),
            deviceBlocks,
            allocator.boundBytes());
    return allocator.availableBeside(deviceBlocks, cost::boundBytesOf);
  }

  /**
   * Waits up to {@code max} until deleted files, and the records of large ones, have returned their
   * space. Called with no lock held.
   */
  public void awaitDeletions(Duration max) {
    if (transactions instanceof WritableTransactions writable) {
      writable.awaitDeletions(max);
    }
  }

  public Counters counters() {
    return counters;
  }

  public Encryption encryption() {
    return encryption;
  }

  public Lineage lineage() {
    return retention.lineage();
  }

  public Quotas quotas() {
    return quotas;
  }

  public ObjectStore objects() {
    return objects;
  }

  public Projects projects() {
    return projects;
  }

  public Directories directories() {
    return directories;
  }

  public FileContents contents() {
    return contents;
  }

  public Cloner cloner() {
    return cloner;
  }

  public Defragmenter defragmenter() {
    return new Defragmenter(objects, path.device(), transactions, allocator.counts());
  }

  public Holes holes() {
    return holes;
  }

  public Xattrs xattrs() {
    return xattrs;
  }

  public Graveyard graveyard() {
    return graveyard;
  }

  /** The trees that hold its blobs. */
  public Buckets buckets() {
    return buckets;
  }

  /** The same files as {@link #contents}, with each write sent to the device at once. */
  public FileContents directContents() {
    return directContents;
  }

  public Transactions transactions() {
    return transactions;
  }

  /**
   * Like {@link Transactions#call}. If the work meets damaged data, it runs again once a {@link
   * ReadRepair} has fetched that. This may wait for a network, so the caller holds no lock.
   */
  @CanIgnoreReturnValue
  public <T extends @Nullable Object> T callRepairing(Function<Transaction, T> work) {
    for (int repairs = 0; ; repairs++) {
      try {
        return transactions.call(work);
      } catch (FxfsException e) {
        UnreadableData data = UnreadableData.behind(e);
        if (data == null
            || repairs == MAX_READ_REPAIRS
            || readRepairs.stream().noneMatch(repair -> repair.repair(this, data))) {
          throw e;
        }
        counters.addDamage(e);
      }
    }
  }

  /** Makes durable every transaction that has committed. */
  public void sync() {
    writeWholeBlocks();
    transactions.sync();
  }

  /** Starts a sync in the background. */
  public void startSync() {
    if (transactions instanceof WritableTransactions writable) {
      writable.startSync();
    }
  }

  /** Deletes what waits in its graveyard, on the caller's thread. */
  public void drainGraveyard() {
    if (transactions instanceof WritableTransactions writable) {
      writable.cleanup().drain(graveyard, () -> !writable.isWritable());
    }
  }

  /** One of an object's paths, or null if none can be read. */
  public byte @Nullable [] pathOf(long objectId) {
    return PathFinder.pathOf(tree, encryption, objectId);
  }

  /** Fails with NOT_FOUND unless the volume has this snapshot. */
  public VolumeSnapshot snapshot(String name) {
    VolumeSnapshot snapshot = lineage().find(name);
    if (snapshot == null) {
      throw new FxfsException(
          ErrorCode.NOT_FOUND, "the volume " + name() + " has no snapshot named " + name);
    }
    return snapshot;
  }

  /**
   * Deletes an object in the graveyard that nothing uses any more: a small one at once, a large one
   * in the background. Called with no lock held.
   */
  public void deleteBuried(long objectId) {
    graveyard.release(objectId);
    if (transactions instanceof WritableTransactions writable && writable.isWritable()) {
      writable.cleanup().stepOrWake(graveyard);
    }
  }

  void cleanUpSoon() {
    if (transactions instanceof WritableTransactions writable) {
      writable.cleanup().wake();
    }
  }

  /** The totals of all its trees that can be read. */
  public TreeTotals usage() {
    return tree.usage().plus(buckets.usage());
  }

  /** The most that the records of all its trees can take in layer files. */
  long boundBytes() {
    return tree.boundBytes() + buckets.boundBytes();
  }

  /** Queues the deletions that an earlier mount left in any of its trees. Called once. */
  void start() {
    graveyard.releaseLeftovers();
    buckets.start();
  }

  /** Runs the queued deletions of all its trees, until {@code stop} says so. */
  void drain(Cleanup cleanup, BooleanSupplier stop) {
    cleanup.drain(graveyard, stop);
    buckets.drain(cleanup, stop);
  }

  /** Drops the queued deletions of a volume that is gone, and closes its other trees. */
  void abandon() {
    graveyard.abandon();
    buckets.abandon();
  }

  /** Queues again the deletions that failed on a full disk. */
  void retryRefused() {
    graveyard.retryRefused();
    buckets.retryRefused();
  }

  /** Writes the whole blocks that wait for the rest of their compression unit. */
  public void writeWholeBlocks() {
    if (transactions instanceof WritableTransactions writable) {
      writable.writeWholeBlocks(gatherer);
    }
  }

  /** The data path of this volume, for one of its stores. Writes are not gathered. */
  FileContents contentsOf(ObjectStore store, Graveyard ofStore) {
    return new FileContents(store, path, ofStore, allocator.counts(), () -> record.compression());
  }

  SnapshotRetention retention() {
    return retention;
  }

  void setRecord(VolumeRecord newRecord) {
    record = newRecord;
    quotas.setVolumeLimit(newRecord.limit());
  }
}
