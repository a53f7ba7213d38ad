package dev.fxfs.internal.store.engine;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.journal.JournalCheckpoint;
import dev.fxfs.internal.lsm.BlockCache;
import dev.fxfs.internal.store.commit.Checkpointer;
import dev.fxfs.internal.store.commit.EndSlotPlacer;
import dev.fxfs.internal.store.commit.LayerReferences;
import dev.fxfs.internal.store.commit.MaintenanceSteps;
import dev.fxfs.internal.store.commit.Merger;
import dev.fxfs.internal.store.commit.ParentStore;
import dev.fxfs.internal.store.commit.Recovery;
import dev.fxfs.internal.store.commit.TransactionLog;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Identity;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.Manifest;
import dev.fxfs.internal.store.format.Redundancy;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.format.WrappedKey;
import dev.fxfs.internal.store.format.ZstdLibrary;
import dev.fxfs.internal.store.node.ObjectLocks;
import dev.fxfs.internal.store.node.ObjectStore;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.space.Allocator;
import dev.fxfs.internal.store.space.DeviceMeter;
import dev.fxfs.internal.store.space.Health;
import dev.fxfs.internal.store.space.SizePolicy;
import dev.fxfs.internal.store.tree.Forest;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.TreeLoader;
import dev.fxfs.internal.store.volume.VolumeSpec;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.UUID;
import java.util.random.RandomGenerator;

/**
 * Makes a file system: starts an engine on empty trees, commits the first objects, and writes a
 * checkpoint. Until that, the device holds no superblock.
 */
final class Formatter {

  private Formatter() {}

  static void format(BlockDevice device, FormatOptions format, Options options) {
    RandomGenerator random = options.secrets();
    long deviceBlocks = device.sizeBytes() / BlockDevice.BLOCK_BYTES;
    boolean zstd = format.compression().usesZstd();
    if (zstd) {
      ZstdLibrary.require();
    }
    UUID uuid = Objects.requireNonNullElseGet(format.uuid(), () -> Identity.newUuid(random));
    Identity identity = new Identity(uuid, deviceBlocks, random.nextLong(), format.label(), zstd);
    JournalCheckpoint start = JournalCheckpoint.initial(identity.salt());
    // A rescue tells formats apart by this time, so it rises even if the clock is wrong.
    long formatTime = Math.max(options.clock().millis(), new Superblocks(device).formatTime() + 1);
    Redundancy redundancy = new Redundancy(formatTime, null, new TreeMap<>(), List.of());
    Superblock blank = new Superblock(0, identity, start, 0, 0, Map.of(), redundancy, List.of());
    SizePolicy sizes = SizePolicy.of(deviceBlocks);
    long stepBytes = (device.isImage() ? sizes.forImage(0) : sizes).journalStepBytes();
    long stepBlocks = stepBytes / BlockDevice.BLOCK_BYTES;
    BlockRange journal = new BlockRange(Superblocks.SLOTS.get(0).end(), stepBlocks);

    byte[] passphrase = format.passphrase();
    WrappedKey key =
        passphrase == null ? null : WrappedKey.generate(passphrase, options.keyCost(), random);
    int uid = format.rootUid();
    int gid = format.rootGid();
    VolumeSpec spec =
        new VolumeSpec(Engine.DEFAULT_VOLUME, format.compression(), Limit.UNLIMITED, key, uid, gid);
    Health health = new Health(device.isReadOnly());
    health.checkWritable();
    DeviceMeter meter = new DeviceMeter(device, health);
    new Superblocks(meter.view(Counter.SUPERBLOCK_BYTES)).erase();
    Recovery recovery =
        new Recovery(meter.view(Counter.JOURNAL_BYTES), blank, List.of(Extent.raw(0, journal)));

    BlockDevice layers = meter.view(Counter.LAYER_BYTES);
    Forest forest =
        new Forest(
            recovery.rootParent(),
            TreeLoader.empty(WellKnown.ROOT_TREE),
            TreeLoader.empty(WellKnown.ALLOCATOR_TREE),
            new TreeLoader(
                layers, recovery.mutations(), new BlockCache(0), TreeLoader.Damage.FATAL));
    Allocator allocator = new Allocator(forest, recovery.superblock(), meter);
    TransactionLog log =
        new TransactionLog(
            recovery, allocator, new ObjectLocks(1), meter.health(), options.nonce());
    StoredTree volume = TreeLoader.empty(WellKnown.DEFAULT_VOLUME_TREE);
    forest.add(volume);
    long hashSeed = random.nextLong();
    ObjectStore rootParent = new ObjectStore(forest.rootParent());
    ObjectStore root = new ObjectStore(forest.root());
    log.run(
        transaction -> {
          addAt(transaction, allocator, rootParent, WellKnown.JOURNAL_OBJECT, List.of(journal));
          addAt(transaction, allocator, root, WellKnown.SUPERBLOCKS_OBJECT, Superblocks.SLOTS);
          byte[] empty = Manifest.EMPTY.encode();
          transaction.put(rootParent.tree(), new Key.Child(WellKnown.ROOT_TREE).encode(), empty);
          transaction.put(root.tree(), new Key.Child(WellKnown.ALLOCATOR_TREE).encode(), empty);
          BlockDevice data = meter.view(Counter.DATA_BYTES);
          spec.create(transaction, root, volume, data, hashSeed, options.clock().instant());
        });
    writeFirstCheckpoint(blank, log, forest, allocator, meter, options.limits().steps());
  }

  private static void writeFirstCheckpoint(
      Superblock blank,
      TransactionLog log,
      Forest forest,
      Allocator allocator,
      DeviceMeter meter,
      MaintenanceSteps steps) {
    Checkpointer checkpointer = new Checkpointer(blank, log, forest, allocator, meter, steps);
    ParentStore root = new ParentStore(forest.root(), log);
    BlockDevice layers = meter.view(Counter.LAYER_BYTES);
    LayerReferences references = new LayerReferences(forest);
    // The descriptors of a first layer let a rescue find the file system from the start.
    new Merger(
            layers,
            new BlockCache(0),
            log,
            forest,
            root,
            references,
            allocator,
            checkpointer,
            steps)
        .flush(forest.root());
    // Placing the slots at the end writes the checkpoint, if the device is large enough for them.
    new EndSlotPlacer(meter.view(Counter.SUPERBLOCK_BYTES), root, log, checkpointer)
        .place(/* higher= */ false);
    if (checkpointer.last().endSlots() == null) {
      checkpointer.checkpoint();
    }
  }

  private static void addAt(
      Transaction transaction,
      Allocator allocator,
      ObjectStore store,
      long objectId,
      List<BlockRange> ranges) {
    long blocks = 0;
    for (BlockRange range : ranges) {
      transaction.space().adopt(allocator.reserveAt(range));
      blocks += range.count();
    }
    store.appendRaw(transaction, objectId, ranges, blocks * BlockDevice.BLOCK_BYTES);
  }
}
