package dev.fxfs.internal.store.engine;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.lsm.BlockCache;
import dev.fxfs.internal.store.allocator.Allocator;
import dev.fxfs.internal.store.allocator.Geometry;
import dev.fxfs.internal.store.allocator.HostBlocks;
import dev.fxfs.internal.store.allocator.Reserve;
import dev.fxfs.internal.store.forest.Forest;
import dev.fxfs.internal.store.forest.StoredTree;
import dev.fxfs.internal.store.meter.Counter;
import dev.fxfs.internal.store.meter.Meter;
import dev.fxfs.internal.store.object.ObjectStore;
import dev.fxfs.internal.store.record.Key;
import dev.fxfs.internal.store.record.Usage;
import dev.fxfs.internal.store.superblock.Superblock;
import dev.fxfs.internal.store.superblock.Superblocks;
import dev.fxfs.internal.store.transaction.Health;
import dev.fxfs.internal.store.transaction.LockTable;

/** The parts that a file system has whether or not it can be written. */
record Core(
    Options options,
    Health health,
    Meter meter,
    BlockCache cache,
    Forest forest,
    Allocator allocator,
    LockTable locks) {

  static Core of(
      Options options,
      Health health,
      Meter meter,
      BlockCache cache,
      Forest forest,
      Superblock superblock) {
    long deviceBlocks = superblock.identity().deviceBlocks();
    Reserve reserve =
        new Reserve(
            Geometry.of(deviceBlocks),
            Superblocks.TOTAL_BLOCKS,
            forest::boundBytes,
            forest.shelf()::frozenBlocks);
    long systemBlocks =
        ObjectStore.usage(forest.rootParent()).blocks() + ObjectStore.usage(forest.root()).blocks();
    if (forest.allocator().loss() != null) {
      estimateUsedBlocks(forest);
    }
    BlockDevice device = meter.view(Counter.LAYER_BYTES);
    HostBlocks host = device.isImage() && !device.isReadOnly() ? new HostBlocks(device) : null;
    Allocator allocator =
        new Allocator(
            forest.allocator(), reserve, systemBlocks, superblock.allocatorCursor(), host);
    LockTable locks = new LockTable(options.lockStripes());
    return new Core(options, health, meter, cache, forest, allocator, locks);
  }

  /** The stores' own totals, which count a shared block once for each reference. */
  private static void estimateUsedBlocks(Forest forest) {
    long blocks = ObjectStore.usage(forest.rootParent()).blocks();
    for (StoredTree tree : forest.trees()) {
      blocks += ObjectStore.usage(tree).blocks();
    }
    forest.allocator().apply(new Key.Totals().encode(), new Usage(0, blocks, 0).encode(false), 0);
  }
}
