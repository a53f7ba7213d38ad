package dev.fxfs.internal.store.engine;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.BlockCache;
import dev.fxfs.internal.store.commit.Checkpointer;
import dev.fxfs.internal.store.commit.LayerReferences;
import dev.fxfs.internal.store.commit.LayerRewriter;
import dev.fxfs.internal.store.commit.Maintenance;
import dev.fxfs.internal.store.commit.MaintenanceLoad;
import dev.fxfs.internal.store.commit.MaintenanceOptions;
import dev.fxfs.internal.store.commit.MaintenanceSteps;
import dev.fxfs.internal.store.commit.MergeScheduler;
import dev.fxfs.internal.store.commit.Merger;
import dev.fxfs.internal.store.commit.ParentStore;
import dev.fxfs.internal.store.commit.Recovery;
import dev.fxfs.internal.store.commit.TransactionLog;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.node.ObjectLocks;
import dev.fxfs.internal.store.space.Allocator;
import dev.fxfs.internal.store.space.DeviceMeter;
import dev.fxfs.internal.store.space.Discarder;
import dev.fxfs.internal.store.space.TrimRange;
import dev.fxfs.internal.store.tree.Forest;
import dev.fxfs.internal.store.volume.Cleanup;
import dev.fxfs.internal.store.volume.DeviceGrowth;
import dev.fxfs.internal.store.volume.DraftAdoption;
import dev.fxfs.internal.store.volume.Drafts;
import dev.fxfs.internal.store.volume.FullDiskHandler;
import dev.fxfs.internal.store.volume.Promotion;
import dev.fxfs.internal.store.volume.RedundancyKeeper;
import dev.fxfs.internal.store.volume.Rollback;
import dev.fxfs.internal.store.volume.RootStore;
import dev.fxfs.internal.store.volume.SnapshotAdmin;
import dev.fxfs.internal.store.volume.SnapshotRemoval;
import dev.fxfs.internal.store.volume.TailWriter;
import dev.fxfs.internal.store.volume.VolumeAdmin;
import dev.fxfs.internal.store.volume.VolumeLifecycle;
import dev.fxfs.internal.store.volume.Volumes;
import dev.fxfs.internal.store.volume.WritableTransactions;
import java.time.Clock;
import java.util.ArrayList;
import java.util.List;

/** Wires up the parts that only a writable file system has, and starts and stops them in order. */
final class WritableEngine {
  private final TransactionLog log;
  private final Checkpointer checkpointer;
  private final MergeScheduler merges;
  private final Maintenance maintenance;
  private final TailWriter tail;
  private final Volumes volumes;
  private final Cleanup cleanup;
  private final SnapshotRemoval removal;
  private final VolumeLifecycle lifecycle;
  private final Drafts drafts;
  private final DraftAdoption adoption;
  private final Promotion promotion;
  private final Rollback rollback;
  private final VolumeAdmin volumeAdmin;
  private final SnapshotAdmin snapshotAdmin;
  private final RedundancyKeeper redundancy;
  private final DeviceGrowth growth;
  private final boolean background;

  /** Resumes the journal, which may write already. */
  WritableEngine(
      Recovery replay,
      Forest forest,
      LayerReferences layers,
      Allocator allocator,
      DeviceMeter meter,
      BlockCache cache,
      Options options) {
    MaintenanceOptions limits = options.limits();
    MaintenanceSteps steps = limits.steps();
    Clock clock = options.clock();
    ObjectLocks locks = new ObjectLocks(options.lockStripes());
    log = new TransactionLog(replay, allocator, locks, meter.health(), options.nonce());
    checkpointer = new Checkpointer(replay.superblock(), log, forest, allocator, meter, steps);
    ParentStore parent = new ParentStore(forest.root(), log);
    BlockDevice device = meter.view(Counter.LAYER_BYTES);
    Merger merger =
        new Merger(device, cache, log, forest, parent, layers, allocator, checkpointer, steps);
    merges = new MergeScheduler(forest, merger, checkpointer, log);
    MaintenanceLoad backlog =
        new MaintenanceLoad(forest, checkpointer, meter.counters(), allocator, limits);
    maintenance = new Maintenance(log, merges, checkpointer, backlog, limits);

    volumes =
        new Volumes(
            forest, allocator, meter, locks, options.maxOpenTrees(), merges, options::secrets);
    RootStore root = new RootStore(parent, layers);
    tail = new TailWriter(log, limits.background());
    cleanup = new Cleanup(volumes, root, merges, limits);
    lifecycle = new VolumeLifecycle(volumes, log, merges, maintenance, cleanup);
    drafts = new Drafts(volumes, root, log, lifecycle, cleanup);
    removal = new SnapshotRemoval(volumes, root, log, cleanup, drafts);
    LayerRewriter rewriter = new LayerRewriter(forest, merger, merges, meter);
    redundancy =
        new RedundancyKeeper(
            volumes, parent, log, allocator, checkpointer, maintenance, rewriter, meter);
    growth = new DeviceGrowth(allocator, checkpointer, redundancy);
    FullDiskHandler space =
        new FullDiskHandler(allocator, log, maintenance, cleanup, removal, growth);
    volumes.writeWith(new WritableTransactions(log, maintenance, tail, cleanup, space));
    adoption = new DraftAdoption(volumes, root, log, lifecycle, space, cleanup);
    promotion = new Promotion(volumes, root, log, lifecycle, removal, drafts, cleanup);
    rollback = new Rollback(volumes, root, log, lifecycle, space, removal, cleanup);
    volumeAdmin =
        new VolumeAdmin(
            volumes,
            root,
            log,
            lifecycle,
            space,
            removal,
            drafts,
            cleanup,
            clock,
            options.keyCost());
    snapshotAdmin =
        new SnapshotAdmin(volumes, root, log, maintenance, space, removal, rollback, clock);
    background = limits.background();
  }

  /** Finishes what the last mount left undone, and starts the threads. */
  void start() {
    volumes.all().forEach(lifecycle::start);
    volumes.drafts().forEach(lifecycle::start);
    removal.deleteOrphans();
    rollback.finishInterrupted();
    tail.start();
    maintenance.start();
    cleanup.start();
    if (background) {
      redundancy.start();
    }
  }

  /** Whether the superblocks must be written before anything commits. */
  boolean hasMovedJournal() {
    return log.hasMoved();
  }

  RedundancyKeeper redundancy() {
    return redundancy;
  }

  DeviceGrowth growth() {
    return growth;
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

  Drafts drafts() {
    return drafts;
  }

  DraftAdoption adoption() {
    return adoption;
  }

  Promotion promotion() {
    return promotion;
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

  long trim(Discarder discarder, TrimRange range) {
    cleanup.drain();
    return checkpointer.trim(discarder, range);
  }

  void compact() {
    cleanup.drain();
    merges.compactFully();
  }

  void runIdleWork() {
    cleanup.drain();
    redundancy.runIfDue();
    maintenance.runIdleWork();
  }

  /** Checks the superblocks and the journal, and rewrites them if they are damaged. */
  void scrubCheckpoint(Scrubber scrub) {
    List<FxfsException> problems = new ArrayList<>(checkpointer.checkSuperblocks());
    try {
      checkpointer.checkJournal();
    } catch (FxfsException e) {
      problems.add(e);
    }
    boolean rewrite = !problems.isEmpty() && log.health().isWritable();
    if (rewrite) {
      // Memory still holds everything that they held.
      maintenance.flushWholeJournal();
    }
    for (FxfsException problem : problems) {
      scrub.report(problem, rewrite);
    }
  }

  /** Stops the threads, and unless the file system has failed, leaves it quick to mount. */
  void close() {
    try {
      stopAndSync();
      redundancy.finishRepairs();
      maintenance.prepareNextMount();
    } finally {
      log.health().close();
    }
  }

  /**
   * Stops the threads and syncs, but moves and frees nothing, so that a copy of the device that is
   * being made meanwhile is consistent. The next mount does the rest.
   */
  void closeWithoutCheckpoint() {
    boolean writable = log.health().isWritable();
    log.writeTail();
    log.health().close();
    stopAndSync();
    if (writable) {
      log.syncAndMark();
      checkpointer.saveCounters();
      if (checkpointer.needsJournal() && log.health().reopen()) {
        emptyJournalBesideACopy();
      }
    }
  }

  /** The new layers go into free blocks, and only the superblocks come to name them. */
  private void emptyJournalBesideACopy() {
    try {
      log.detach();
      maintenance.emptyJournal();
    } finally {
      log.health().close();
    }
  }

  private void stopAndSync() {
    redundancy.stop();
    maintenance.stopMerging();
    cleanup.stop();
    try {
      if (log.health().isWritable()) {
        cleanup.drain();
      }
    } finally {
      // The final sync must happen even if the drain fails.
      tail.stop();
      maintenance.stopSyncing();
    }
  }
}
