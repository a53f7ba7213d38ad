package dev.fxfs.internal.store.commit;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.CompactionGoal;
import dev.fxfs.internal.store.space.Health;
import dev.fxfs.internal.store.tree.StoredTree;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Decides when maintenance runs, on which thread, and how long writers wait. Thread-safe. */
public final class Maintenance {
  /** Replay verifies all unsynced data. At half of this a sync starts, and at this writers wait. */
  private static final long MAX_UNSYNCED_BYTES = 128L << 20;

  /** Three times what compaction aims for. Past this, lookups get slow and writers compact too. */
  private static final int MAX_LAYERS = 24;

  /** Writers are delayed from this load on, up to {@link #MAX_DELAY_NANOS} each at a load of 2. */
  private static final double SLOWING_LOAD = 1.5;

  private static final long MAX_DELAY_NANOS = 1_000_000;

  /** Below this load an idle file system does not flush: the layer would be mostly overhead. */
  private static final double IDLE_FLUSH_LOAD = 0.125;

  /** An unmount may leave this much of the journal unflushed, which replays too fast to notice. */
  private static final long CLOSING_JOURNAL_BYTES = 64 * 1024;

  /** A flush leaves records of its own, which after a large one may need another. */
  private static final int MAX_EMPTYING_ROUNDS = 4;

  /** 16 MiB, whose records take up to 400 KiB of the reserve. A flush writes far less. */
  private static final long FREED_BLOCKS_WORTH_COMPACTING = 4096;

  private final TransactionLog log;
  private final MergeScheduler merges;
  private final Checkpointer checkpointer;
  private final MaintenanceLoad backlog;
  private final Health health;
  private final boolean background;
  private final SyncTimer timer;

  private final MaintenanceSteps steps;

  private final Worker syncer;
  private final Worker flusher;
  private final Worker compactor;

  private final AtomicBoolean idle = new AtomicBoolean();
  private final AtomicBoolean syncWanted = new AtomicBoolean();

  /** How much file data had been freed when it was last asked to drop its records. */
  private final AtomicLong freedWhenAsked = new AtomicLong();

  /** The same, for the last request that is done. */
  private volatile long freedWhenDropped;

  private volatile boolean emptyingDue;
  private volatile boolean layersPiledUp;
  private volatile boolean closing;

  public Maintenance(
      TransactionLog log,
      MergeScheduler merges,
      Checkpointer checkpointer,
      MaintenanceLoad backlog,
      MaintenanceOptions limits) {
    this.log = log;
    this.merges = merges;
    this.checkpointer = checkpointer;
    this.backlog = backlog;
    health = log.health();
    background = limits.background();
    timer = new SyncTimer(log, limits.commitInterval());
    steps = limits.steps();

    syncer = new Worker("sync", timer.periodNanos(), this::tick);
    flusher = new Worker("flush", Long.MAX_VALUE, this::flushIfDue);
    compactor = new Worker("compact", Long.MAX_VALUE, this::compact);
  }

  /** See {@link MergeScheduler#flushAt}. The caller follows it with {@link #layerAdded}. */
  public void flushAt(StoredTree tree, Runnable atCut, Runnable flushed) {
    merges.flushAt(tree, atCut, flushed);
  }

  /** Starts the compaction that may be due after a flush that {@link #flushAt} made. */
  public void layerAdded() {
    layersPiledUp = merges.maxLayers() > MAX_LAYERS;
    if (background) {
      compactor.wake();
    } else {
      compact();
    }
    throttle();
  }

  public void start() {
    if (background) {

      syncer.start();
      flusher.start();
      compactor.start();
    }
  }

  /** Makes durable every transaction that has committed. */
  public void sync() {
    long dataBytes = backlog.dataBytes();
    log.sync();
    backlog.synced(dataBytes);
    // After a kill, this mark tells replay that damage to the synced data is not a torn write.
    log.writeTail();
  }

  /** Starts a sync on the background thread. Does nothing without one. */
  public void startSync() {
    if (background) {
      syncWanted.set(true);
      syncer.wake();
    }
  }

  /**
   * Called after a commit, with no lock held. Starts the maintenance that is due, and delays the
   * caller if maintenance is behind.
   */
  public void throttle() {
    try {
      throttleForSyncs();
      throttleForFlushes();
    } catch (FxfsException e) {
      // The caller's transaction has committed. A serious failure has already made the file system
      // read-only.
      if (health.isWritable()) {
        logger().warn("Maintenance is behind: {}", e.getMessage());
      }
    }
  }

  /** See {@link Checkpointer#allowZstd}. */
  public void allowZstd() {
    steps.beforeJoining();
    checkpointer.allowZstd();
  }

  /** Makes the blocks that were freed reusable. */
  public void releaseHeld() {
    steps.beforeJoining();
    checkpointer.checkpoint();
  }

  /**
   * After much file data was freed, starts the compaction of its records that idle time would
   * bring. How often it is called makes no difference to the wear.
   *
   * @return tells whether that is still under way
   */
  public BooleanSupplier startDroppingDeleted() {
    long freed = backlog.freedDataBlocks();
    long asked =
        freedWhenAsked.updateAndGet(
            last -> freed - last >= FREED_BLOCKS_WORTH_COMPACTING ? freed : last);
    if (asked > freedWhenDropped) {
      if (background) {
        compactor.wake();
      } else {
        dropDeletedIfAsked();
      }
    }
    return () -> asked > freedWhenDropped && !closing;
  }

  /** Compacts obsolete records out of the trees, if there are enough of them to matter. */
  public void shrinkMetadata() {
    steps.beforeJoining();
    try {
      merges.shrink();
    } catch (FxfsException e) {
      // If even a flush does not fit, only a delete can free space, so the caller must still try
      // it.
      if (e.code() != ErrorCode.NO_SPACE) {
        throw e;
      }
    }
  }

  /** Moves all records into layers, so that no mount needs the journal that exists now. */
  public void flushWholeJournal() {
    // A flush journals records of its own, which may share a block with the old journal. The second
    // round moves past that block.
    for (int round = 0; round < 2; round++) {
      log.sync();
      merges.flush(() -> true);
    }
  }

  /**
   * Leaves no transaction that only the journal holds: the superblocks carry the last few, and more
   * are flushed into layers. Without redundancy it does nothing.
   */
  public void emptyJournal() {
    try {
      for (int round = 0; round < MAX_EMPTYING_ROUNDS && checkpointer.needsJournal(); round++) {
        if (checkpointer.canCarryAll()) {
          checkpointer.checkpoint();
        } else {
          merges.flush(() -> true);
        }
      }
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.NO_SPACE) {
        throw e;
      }
      logger().warn("The latest changes have no second copy: {}", e.getMessage());
    }
  }

  /** Does the idle-time work at once. Afterwards nothing is written until the next change. */
  public void runIdleWork() {
    idleWork(() -> false, /* mayEmpty= */ true);
  }

  /** Ends the flushes and compactions in the background. */
  public void stopMerging() {
    closing = true;
    compactor.stop();
    flusher.stop();
  }

  /** Ends the timed syncs with a last one. */
  public void stopSyncing() {
    syncer.stop();
    log.sync();
  }

  /** Once the threads have stopped, leaves the file system quick to mount, unless it has failed. */
  public void prepareNextMount() {
    if (health.isWritable() && (checkpointer.isStale() || checkpointer.needsJournal())) {
      merges.flush(() -> checkpointer.journalBytes() > CLOSING_JOURNAL_BYTES);
      // Otherwise a file system that is only ever mounted briefly would never be compacted.
      merges.compactQuietly(CompactionGoal.BALANCE, () -> merges.maxLayers() <= MAX_LAYERS / 2);
      emptyJournal();
      if (checkpointer.isStale()) {
        checkpointer.checkpoint();
      }
    }
    checkpointer.punchFreed();
  }

  private void throttleForSyncs() {
    long unsynced = backlog.unsyncedBytes();
    if (unsynced >= MAX_UNSYNCED_BYTES) {
      sync();
    } else if (background && (unsynced >= MAX_UNSYNCED_BYTES / 2 || log.wantsSync())) {
      syncer.wake();
    }
  }

  private void throttleForFlushes() {
    double load = backlog.load();
    if (load >= 1 || backlog.wantsCheckpoint()) {
      if (background && !closing) {
        flusher.wake();
      } else {
        flushIfDue();
      }
    }
    if (load >= 2) {
      merges.flush(() -> backlog.load() >= 2);
    } else if (background && load > SLOWING_LOAD) {
      LockSupport.parkNanos((long) ((load - SLOWING_LOAD) / (2 - SLOWING_LOAD) * MAX_DELAY_NANOS));
    }
    if (backlog.needsCheckpoint()) {
      steps.beforeJoining();
      checkpointer.checkpointIf(backlog::needsCheckpoint);
    }
    if (layersPiledUp) {
      steps.beforeJoining();
      merges.compactQuietly(CompactionGoal.BALANCE, () -> merges.maxLayers() <= MAX_LAYERS);
      layersPiledUp = false;
    }
  }

  private void tick() {
    boolean wanted = syncWanted.getAndSet(false);
    if (timer.isSyncDue()
        || wanted
        || log.wantsSync()
        || backlog.unsyncedBytes() >= MAX_UNSYNCED_BYTES / 2) {
      timer.syncing();
      syncQuietly();
    }
    if (health.isWritable() && timer.hasGoneIdle()) {
      markJournal();
      idle.set(true);
    }
    if (health.isWritable()
        && !emptyingDue
        && checkpointer.needsJournal()
        && timer.takeTurnToEmptyJournal()) {
      emptyingDue = true;
    }
    if (idle.get() || emptyingDue) {
      compactor.wake();
    }
  }

  /** Lets replay tell damage from a torn write, unless it reads nothing from the journal. */
  private void markJournal() {
    if (checkpointer.needsJournal() || !checkpointer.last().isSelfContained()) {
      log.syncAndMark();
    }
  }

  /** A failed journal has been reported once, and would fail again at every tick. */
  private void syncQuietly() {
    try {
      sync();
    } catch (FxfsException e) {
      logger().debug("The timed sync failed", e);
    }
  }

  private void flushIfDue() {
    steps.beforeJoining();
    merges.flush(() -> backlog.load() >= 1);
    checkpointer.checkpointIf(backlog::wantsCheckpoint);
    layersPiledUp = merges.maxLayers() > MAX_LAYERS;
    if (background) {
      compactor.wake();
    } else {
      compact();
    }
  }

  private void dropDeletedIfAsked() {
    long asked = freedWhenAsked.get();
    if (asked > freedWhenDropped) {
      try {
        compactAsIfIdle(backlog::hasManyDeletions, () -> closing);
      } catch (FxfsException e) {
        logger().debug("The records of deleted data stay for now", e);
      } finally {
        freedWhenDropped = asked;
      }
    }
  }

  private void compact() {
    dropDeletedIfAsked();
    merges.compactQuietly(CompactionGoal.BALANCE, () -> closing);
    boolean mayEmpty = emptyingDue;
    if (idle.getAndSet(false) || mayEmpty) {
      long commits = log.userCommits();
      try {
        idleWork(() -> closing || log.userCommits() != commits, mayEmpty);
      } finally {
        if (mayEmpty) {
          emptyingDue = false;
        }
      }
    }
  }

  private void compactAsIfIdle(BooleanSupplier flushDue, BooleanSupplier stop) {
    merges.flush(() -> flushDue.getAsBoolean() && !stop.getAsBoolean());
    merges.compactQuietly(CompactionGoal.IDLE, stop);
    // The compaction shrank the layers, so the same deletions may now be a large share of them.
    if (backlog.hasManyDeletions() && !stop.getAsBoolean()) {
      merges.flush(backlog::hasManyDeletions);
      merges.compactQuietly(CompactionGoal.IDLE, stop);
    }
    merges.purge();
  }

  private void idleWork(BooleanSupplier stop, boolean mayEmpty) {
    compactAsIfIdle(() -> backlog.load() >= IDLE_FLUSH_LOAD || backlog.hasManyDeletions(), stop);
    if (checkpointer.hasDiscards()) {
      checkpointer.checkpoint();
    }
    if (mayEmpty && !stop.getAsBoolean()) {
      emptyJournal();
    }
    markJournal();
    checkpointer.punchFreed();
    checkpointer.trimImageOnce(stop);
  }

  private static Logger logger() {
    return LoggerFactory.getLogger(Maintenance.class);
  }
}
