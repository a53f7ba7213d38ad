package dev.fxfs.internal.store.engine;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.BlockCache;
import dev.fxfs.internal.store.commit.Checkpointer;
import dev.fxfs.internal.store.commit.Housekeeper;
import dev.fxfs.internal.store.commit.LayerReferences;
import dev.fxfs.internal.store.commit.Limits;
import dev.fxfs.internal.store.commit.Log;
import dev.fxfs.internal.store.commit.Maintenance;
import dev.fxfs.internal.store.commit.Merger;
import dev.fxfs.internal.store.commit.ParentStore;
import dev.fxfs.internal.store.commit.Pressure;
import dev.fxfs.internal.store.commit.Recovery;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.node.LockTable;
import dev.fxfs.internal.store.space.Allocator;
import dev.fxfs.internal.store.space.Discarder;
import dev.fxfs.internal.store.space.Meter;
import dev.fxfs.internal.store.tree.Forest;
import dev.fxfs.internal.store.volume.Cleanup;
import dev.fxfs.internal.store.volume.Rollback;
import dev.fxfs.internal.store.volume.RootStore;
import dev.fxfs.internal.store.volume.SnapshotAdmin;
import dev.fxfs.internal.store.volume.SnapshotRemoval;
import dev.fxfs.internal.store.volume.SpaceRecovery;
import dev.fxfs.internal.store.volume.TailWriter;
import dev.fxfs.internal.store.volume.VolumeAdmin;
import dev.fxfs.internal.store.volume.VolumeLifecycle;
import dev.fxfs.internal.store.volume.Volumes;
import dev.fxfs.internal.store.volume.WritableTransactions;
import java.util.ArrayList;
import java.util.List;

/** The parts that only a writable file system has, and the order in which they start and stop. */
final class Writer {
  private final Log log;
  private final Checkpointer checkpointer;
  private final Housekeeper housekeeper;
  private final Maintenance maintenance;
  private final TailWriter tail;
  private final Volumes volumes;
  private final Cleanup cleanup;
  private final SnapshotRemoval removal;
  private final VolumeLifecycle lifecycle;
  private final Rollback rollback;
  private final VolumeAdmin volumeAdmin;
  private final SnapshotAdmin snapshotAdmin;

  /** Resumes the journal, which may write already. */
  Writer(
      Recovery replay,
      Forest forest,
      LayerReferences layers,
      Allocator allocator,
      Meter meter,
      BlockCache cache,
      Options options) {
    Limits limits = options.limits();
    LockTable locks = new LockTable(options.lockStripes());
    log = new Log(replay, allocator, locks, meter.health(), options.nonce());
    checkpointer =
        new Checkpointer(replay.superblock(), log, forest, allocator, meter, limits.steps());
    ParentStore parent = new ParentStore(forest.root(), log);
    Merger merger =
        new Merger(
            meter.view(Counter.LAYER_BYTES),
            cache,
            log,
            forest,
            parent,
            layers,
            allocator,
            checkpointer,
            limits.steps());
    housekeeper = new Housekeeper(forest, merger, checkpointer, log);
    Pressure pressure = new Pressure(forest, checkpointer, meter.counters(), allocator, limits);
    maintenance = new Maintenance(log, housekeeper, checkpointer, pressure, limits);

    volumes =
        new Volumes(
            forest, allocator, meter, locks, options.maxOpenTrees(), housekeeper, options::secrets);
    RootStore root = new RootStore(parent, layers);
    tail = new TailWriter(log, limits.background());
    cleanup = new Cleanup(volumes, root, housekeeper, limits);
    removal = new SnapshotRemoval(volumes, root, log, cleanup);
    SpaceRecovery space = new SpaceRecovery(allocator, log, maintenance, cleanup, removal);
    volumes.writeWith(new WritableTransactions(log, maintenance, tail, cleanup, space));
    lifecycle = new VolumeLifecycle(volumes, log, housekeeper, maintenance, cleanup);
    rollback = new Rollback(volumes, root, log, lifecycle, space, removal, cleanup);
    volumeAdmin =
        new VolumeAdmin(
            volumes,
            root,
            log,
            lifecycle,
            space,
            removal,
            cleanup,
            options.clock(),
            options.keyCost());
    snapshotAdmin =
        new SnapshotAdmin(
            volumes, root, log, maintenance, space, removal, rollback, options.clock());
  }

  /** Finishes what the last mount left undone, and starts the threads. */
  void start() {
    volumes.all().forEach(lifecycle::start);
    removal.dropDisowned();
    rollback.finishInterrupted();
    tail.start();
    maintenance.start();
    cleanup.start();
  }

  Volumes volumes() {
    return volumes;
  }

  VolumeAdmin volumeAdmin() {
    return volumeAdmin;
  }

  SnapshotAdmin snapshotAdmin() {
    return snapshotAdmin;
  }

  Checkpointer checkpointer() {
    return checkpointer;
  }

  Maintenance maintenance() {
    return maintenance;
  }

  TailWriter tail() {
    return tail;
  }

  long trim(Discarder discarder) {
    cleanup.drain();
    return checkpointer.trim(discarder);
  }

  void compact() {
    cleanup.drain();
    housekeeper.compactFully();
  }

  void settle() {
    cleanup.drain();
    maintenance.settle();
  }

  /** Checks the superblocks and the journal, and writes them afresh if they are damaged. */
  void scrubCheckpoint(Scrub scrub) {
    List<FxfsException> problems = new ArrayList<>(checkpointer.checkSuperblocks());
    try {
      checkpointer.checkJournal();
    } catch (FxfsException e) {
      problems.add(e);
    }
    boolean mend = !problems.isEmpty() && log.health().isWritable();
    if (mend) {
      // Memory still holds all that they did.
      maintenance.outgrowJournal();
    }
    for (FxfsException problem : problems) {
      scrub.report(problem, mend);
    }
  }

  /** Stops the threads, and unless the file system has failed, leaves it quick to mount. */
  void close() {
    try {
      stopAndSync();
      maintenance.prepareNextMount();
    } finally {
      log.health().close();
    }
  }

  /**
   * Stops the threads and syncs, but moves and frees nothing, so that a copy of the device that is
   * being made meanwhile is whole. The next mount replays the journal and does the rest.
   */
  void closeWithoutCheckpoint() {
    boolean writable = log.health().isWritable();
    log.writeTail();
    log.health().close();
    stopAndSync();
    if (writable) {
      log.seal();
      checkpointer.saveCounters();
    }
  }

  private void stopAndSync() {
    maintenance.stopMerging();
    cleanup.stop();
    try {
      if (log.health().isWritable()) {
        cleanup.drain();
      }
    } finally {
      // However long the drain takes and whatever fails, this is what the users were promised.
      tail.stop();
      maintenance.stopSyncing();
    }
  }
}
