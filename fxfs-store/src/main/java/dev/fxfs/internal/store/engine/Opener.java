package dev.fxfs.internal.store.engine;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.lsm.BlockCache;
import dev.fxfs.internal.store.blob.OpenBuckets;
import dev.fxfs.internal.store.forest.Forest;
import dev.fxfs.internal.store.forest.StoredTree;
import dev.fxfs.internal.store.forest.TreeLoader;
import dev.fxfs.internal.store.log.Recovery;
import dev.fxfs.internal.store.meter.Counter;
import dev.fxfs.internal.store.meter.Counters;
import dev.fxfs.internal.store.meter.Meter;
import dev.fxfs.internal.store.record.BucketId;
import dev.fxfs.internal.store.record.VolumeRecord;
import dev.fxfs.internal.store.record.WellKnown;
import dev.fxfs.internal.store.superblock.Superblocks;
import dev.fxfs.internal.store.transaction.Health;
import dev.fxfs.internal.store.volume.Grounds;
import dev.fxfs.internal.store.volume.KeySlots;
import dev.fxfs.internal.store.volume.VolumeAdmin;
import dev.fxfs.internal.store.volume.Volumes;
import dev.fxfs.internal.store.volume.Workshop;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.locks.ReentrantLock;
import org.slf4j.LoggerFactory;

/** Opens a file system: the superblocks, the journal, the trees from the top down, the volumes. */
final class Opener {
  private Opener() {}

  static Engine open(BlockDevice device, Options options) {
    Health health = new Health(device.isReadOnly());
    Meter meter = new Meter(device, health);
    BlockDevice journal = meter.view(Counter.JOURNAL_BYTES);
    if (!device.isReadOnly()) {
      journal.flush();
    }
    Superblocks.Found found = readSuperblocks(journal, meter.counters());
    Recovery recovery = new Recovery(journal, found.newest());
    reportDropped(recovery, meter.counters());
    // Each record is then freed as the trees take it in, so the two never fill the heap together.
    recovery.replay().forgetRecords();
    BlockCache cache = new BlockCache(options.cacheBytes());
    TreeLoader loader =
        new TreeLoader(meter.view(Counter.LAYER_BYTES), recovery, cache, TreeLoader.Damage.FATAL);
    StoredTree root = loader.load(recovery.rootParent(), WellKnown.ROOT_TREE);
    Forest forest =
        new Forest(recovery.rootParent(), root, loader.loadAllocator(root, device.isReadOnly()));
    Map<StoredTree, VolumeRecord> records = loadVolumes(forest, loader, recovery);
    for (VolumeRecord record : records.values()) {
      if (record.encrypted()) {
        KeySlots.checkVersions(meter.view(Counter.DATA_BYTES), root, record.keyObject());
      }
    }
    forest.loadShelf();
    ReentrantLock draining = new ReentrantLock();
    Core core = Core.of(options, health, meter, cache, forest, found.newest());
    if (device.isReadOnly()) {
      Mode mode = new ReadOnlyMode(core, recovery);
      return new Engine(mode, new Volumes(groundsOf(mode, loader, draining), records), null);
    }
    // Resuming the journal may write already, and the buckets are opened only after that.
    records.keySet().forEach(tree -> loader.checkBucketVersions(root, tree.id()));
    new Superblocks(meter.view(Counter.SUPERBLOCK_BYTES)).requireFeatures(found);
    KeySlots.eraseBuried(meter.view(Counter.DATA_BYTES), root);
    WritableMode mode = new WritableMode(core, recovery);
    Volumes volumes = new Volumes(groundsOf(mode, loader, draining), records);
    Workshop workshop = mode.workshopFor(volumes, draining);
    if (!found.agree() || !recovery.isClean()) {
      mode.checkpointer().settleRecovery();
    }
    new VolumeAdmin(volumes, workshop).start();
    mode.maintenance().start();
    if (forest.memoryBytes() >= 2 * options.limits().memtableBytes()) {
      // The last writer had a larger heap, and a passphrase may need this memory next.
      mode.maintenance().pace(/* gathered= */ false);
    }
    return new Engine(mode, volumes, workshop);
  }

  private static Superblocks.Found readSuperblocks(BlockDevice device, Counters counters) {
    Superblocks.Found found = new Superblocks(device).read();
    counters.addAll(found.newest().counters());
    for (Superblocks.Slot slot : found.slots()) {
      if (slot.problem() != null) {
        counters.addDamage(slot.problem());
      }
    }
    return found;
  }

  private static void reportDropped(Recovery recovery, Counters counters) {
    if (recovery.droppedTransactions() > 0) {
      counters.add(Counter.DROPPED_TRANSACTIONS, recovery.droppedTransactions());
      LoggerFactory.getLogger(Opener.class).warn("{}", recovery.describeDropped());
    }
  }

  /** Adds the volumes' trees to the forest, and returns each with its record. */
  private static Map<StoredTree, VolumeRecord> loadVolumes(
      Forest forest, TreeLoader loader, Recovery recovery) {
    StoredTree root = forest.root();
    Map<StoredTree, VolumeRecord> records = new LinkedHashMap<>();
    for (Map.Entry<Long, VolumeRecord> entry : TreeLoader.volumesOf(root).entrySet()) {
      StoredTree tree = loader.load(root, entry.getKey());
      forest.add(tree);
      records.put(tree, entry.getValue());
      for (BucketId bucket : TreeLoader.bucketsOf(root, tree.id())) {
        // At once, since a checkpoint keeps only the journal that the forest's trees need.
        if (recovery.hasMutations(bucket.treeId())) {
          forest.add(loader.load(root, bucket.treeId()));
        }
      }
    }
    return records;
  }

  private static Grounds groundsOf(Mode mode, TreeLoader loader, ReentrantLock draining) {
    Core core = mode.core();
    return new Grounds(
        core.forest(),
        core.allocator(),
        loader.withoutReplay(),
        core.meter().view(Counter.DATA_BYTES),
        mode,
        draining,
        core.options()::secrets,
        new OpenBuckets(
            core.forest(),
            loader.withoutReplay(),
            draining,
            core.options().limits().openBuckets(),
            mode instanceof WritableMode writable ? writable.housekeeper() : null));
  }
}
