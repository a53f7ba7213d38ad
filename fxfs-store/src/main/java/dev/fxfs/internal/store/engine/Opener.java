package dev.fxfs.internal.store.engine;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.BlockCache;
import dev.fxfs.internal.store.commit.LayerReferences;
import dev.fxfs.internal.store.commit.Recovery;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.format.Counters;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.format.UnusedImage;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.node.ObjectLocks;
import dev.fxfs.internal.store.space.Allocator;
import dev.fxfs.internal.store.space.DeviceMeter;
import dev.fxfs.internal.store.space.FailingRegions;
import dev.fxfs.internal.store.space.Health;
import dev.fxfs.internal.store.tree.Forest;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.TreeLoader;
import dev.fxfs.internal.store.volume.KeySlots;
import dev.fxfs.internal.store.volume.Volumes;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.slf4j.LoggerFactory;

/** Opens a file system: the superblocks, the journal, the trees from the top down, the volumes. */
final class Opener {
  private Opener() {}

  static Engine open(BlockDevice device, Options options) {
    Health health = new Health(device.isReadOnly());
    DeviceMeter meter = new DeviceMeter(device, health);
    BlockDevice journal = meter.view(Counter.JOURNAL_BYTES);
    if (!device.isReadOnly()) {
      journal.flush();
    }
    Superblocks.Found found = readSuperblocks(meter, options);
    noteFailingRegions(found, meter.failingRegions());
    Recovery recovery = new Recovery(journal, found.newest());
    reportDropped(recovery, meter.counters());
    // This lets each record be freed once its tree has applied it, so the heap never holds both
    // copies.
    recovery.replay().forgetRecords();
    BlockCache cache = new BlockCache(options.cacheBytes());
    TreeLoader loader =
        new TreeLoader(
            meter.view(Counter.LAYER_BYTES), recovery.mutations(), cache, TreeLoader.Damage.FATAL);
    StoredTree root = loader.load(recovery.rootParent(), WellKnown.ROOT_TREE);
    Forest forest =
        new Forest(
            recovery.rootParent(), root, loader.loadAllocator(root, device.isReadOnly()), loader);
    Map<StoredTree, VolumeRecord> records = loadVolumes(forest, loader);
    for (VolumeRecord record : records.values()) {
      if (record.encrypted()) {
        KeySlots.checkVersions(meter.view(Counter.DATA_BYTES), root, record.keyObject());
      }
    }
    LayerReferences layers = new LayerReferences(forest);
    Allocator allocator = new Allocator(forest, found.newest(), meter);
    if (device.isReadOnly()) {
      ObjectLocks locks = new ObjectLocks(options.lockStripes());
      Volumes volumes =
          new Volumes(
              forest, allocator, meter, locks, options.maxOpenTrees(), null, options::secrets);
      records.forEach(volumes::add);
      return new Engine(volumes, allocator, meter, recovery, null);
    }
    // Resuming the journal may write already, and some trees are opened only after that.
    records.keySet().forEach(tree -> loader.checkVersions(root, tree.id()));
    new Superblocks(meter.view(Counter.SUPERBLOCK_BYTES)).requireFeatures(found);
    KeySlots.eraseBuried(meter.view(Counter.DATA_BYTES), root);
    // An image that was copied over a larger file system leaves that one's end behind, which would
    // be found first if the device's start were lost.
    new Superblocks(meter.view(Counter.SUPERBLOCK_BYTES))
        .eraseAnchors(place -> place >= found.newest().identity().deviceBlocks());
    WritableEngine writer =
        new WritableEngine(recovery, forest, layers, allocator, meter, cache, options);
    records.forEach(writer.volumes()::add);
    long damagedSlots = found.slots().stream().filter(slot -> slot.problem() != null).count();
    meter.counters().add(Counter.REPAIRS, damagedSlots);
    if (!found.agree() || !recovery.isClean() || writer.hasMovedJournal()) {
      writer.checkpointer().checkpointAfterReplay();
    }
    if (records.values().stream().anyMatch(VolumeRecord::mayHoldZstd)) {
      // A rescue may have found only descriptors from before the feature.
      writer.checkpointer().allowZstd();
    }
    writer.start();
    if (forest.memoryBytes() >= 2 * options.limits().memtableBytes()) {
      // The last writer had a larger heap. Flush now, since unlocking a volume may need the memory
      // next.
      writer.maintenance().throttle();
    }
    return new Engine(writer.volumes(), allocator, meter, recovery, writer);
  }

  private static Superblocks.Found readSuperblocks(DeviceMeter meter, Options options) {
    BlockDevice device = meter.view(Counter.SUPERBLOCK_BYTES);
    Superblocks superblocks = new Superblocks(device);
    Superblocks.Found found = superblocks.read();
    if (!device.isReadOnly() && UnusedImage.isUnused(found.newest())) {
      long formatTime = Math.max(1, options.clock().millis());
      superblocks.write(
          UnusedImage.takenIntoUse(found.newest(), options.secrets().nextLong(), formatTime));
      found = superblocks.read();
    }
    Counters counters = meter.counters();
    counters.addAll(found.newest().counters());
    for (Superblocks.Slot slot : found.slots()) {
      if (slot.problem() != null) {
        counters.addDamage(slot.problem());
      }
    }
    return found;
  }

  /** A slot that only fails its checksum may have been torn by a power cut, which is no fault. */
  private static void noteFailingRegions(Superblocks.Found found, FailingRegions regions) {
    regions.load(found.newest());
    for (int i = 0; i < Superblocks.SLOTS.size(); i++) {
      FxfsException problem = found.slots().get(i).problem();
      if (problem != null && problem.code() != ErrorCode.CORRUPT) {
        regions.report(Superblocks.SLOTS.get(i).start());
      }
    }
  }

  private static void reportDropped(Recovery recovery, Counters counters) {
    FxfsException unreadable = recovery.unreadableEnd();
    if (unreadable != null) {
      LoggerFactory.getLogger(Opener.class)
          .warn(
              "The journal cannot be read past the last checkpoint. If the file system was busy at"
                  + " a crash, later changes are lost: {}",
              unreadable.getMessage());
    }
    if (recovery.droppedTransactions() > 0) {
      counters.add(Counter.DROPPED_TRANSACTIONS, recovery.droppedTransactions());
      LoggerFactory.getLogger(Opener.class).warn("{}", recovery.describeDropped());
    }
  }

  /** Adds the volumes' trees to the forest, and returns each with its record. */
  private static Map<StoredTree, VolumeRecord> loadVolumes(Forest forest, TreeLoader loader) {
    StoredTree root = forest.root();
    Map<StoredTree, VolumeRecord> records = new LinkedHashMap<>();
    for (Map.Entry<Long, VolumeRecord> entry : TreeLoader.volumesOf(root).entrySet()) {
      List<StoredTree> trees = loader.loadVolume(root, entry.getKey());
      trees.forEach(forest::add);
      records.put(trees.get(0), entry.getValue());
    }
    return records;
  }
}
