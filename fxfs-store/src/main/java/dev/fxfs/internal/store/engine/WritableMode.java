package dev.fxfs.internal.store.engine;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.allocator.Allocator;
import dev.fxfs.internal.store.checkpoint.Checkpointer;
import dev.fxfs.internal.store.checkpoint.Housekeeper;
import dev.fxfs.internal.store.checkpoint.Limits;
import dev.fxfs.internal.store.checkpoint.Maintenance;
import dev.fxfs.internal.store.checkpoint.Merger;
import dev.fxfs.internal.store.checkpoint.Pressure;
import dev.fxfs.internal.store.forest.Forest;
import dev.fxfs.internal.store.graveyard.Graveyard;
import dev.fxfs.internal.store.log.Log;
import dev.fxfs.internal.store.log.Recovery;
import dev.fxfs.internal.store.meter.Counter;
import dev.fxfs.internal.store.meter.Meter;
import dev.fxfs.internal.store.object.ObjectStore;
import dev.fxfs.internal.store.scrub.Scrub;
import dev.fxfs.internal.store.snapshot.Reclaimer;
import dev.fxfs.internal.store.superblock.Superblock;
import dev.fxfs.internal.store.superblock.Superblocks;
import dev.fxfs.internal.store.transaction.Health;
import dev.fxfs.internal.store.transaction.Transactions;
import dev.fxfs.internal.store.volume.Volumes;
import dev.fxfs.internal.store.volume.Workshop;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.ReentrantLock;

/** A file system with a journal to commit to, and the maintenance that this calls for. */
final class WritableMode extends Mode {
  private final Merger.Parents parents;
  private final Log log;
  private final Checkpointer checkpointer;
  private final Maintenance maintenance;
  private final Merger merger;
  private final Housekeeper housekeeper;
  private final Transactions transactions;

  WritableMode(Core core, Recovery recovery) {
    super(core);
    Forest forest = core.forest();
    Allocator allocator = core.allocator();
    Health health = core.health();
    Meter meter = core.meter();
    Limits limits = core.options().limits();
    parents =
        new Merger.Parents(new ObjectStore(forest.rootParent()), new ObjectStore(forest.root()));
    Superblocks.likelyBlocks().forEach(allocator::back);
    long nonce = core.options().nonce();
    log = new Log(recovery, parents.rootParent(), allocator, core.locks(), health, nonce);
    Superblocks superblocks = new Superblocks(meter.view(Counter.SUPERBLOCK_BYTES));
    checkpointer =
        new Checkpointer(
            superblocks,
            recovery.superblock(),
            log,
            forest,
            allocator,
            meter.counters(),
            limits.steps());
    BlockDevice layers = meter.view(Counter.LAYER_BYTES);
    merger = new Merger(layers, core.cache(), log, forest, parents, allocator, checkpointer);
    housekeeper = new Housekeeper(forest, merger, checkpointer, log, health);
    maintenance =
        new Maintenance(
            log,
            housekeeper,
            checkpointer,
            new Pressure(forest, checkpointer, meter.counters(), allocator, limits),
            health,
            limits);
    transactions = log.transactions().forUsers(maintenance);
  }

  Workshop workshopFor(Volumes volumes, ReentrantLock draining) {
    Graveyard layers = merger.layerGraveyard();
    Reclaimer reclaimer = new Reclaimer(core().forest(), transactions, layers, draining, volumes);
    Options options = core().options();
    return new Workshop(
        log,
        housekeeper,
        maintenance,
        parents.root(),
        layers,
        reclaimer,
        options.clock(),
        options.keyCost());
  }

  Merger.Parents parents() {
    return parents;
  }

  Log log() {
    return log;
  }

  Checkpointer checkpointer() {
    return checkpointer;
  }

  Housekeeper housekeeper() {
    return housekeeper;
  }

  Maintenance maintenance() {
    return maintenance;
  }

  @Override
  Superblock superblock() {
    return checkpointer.last();
  }

  @Override
  long journalBytes() {
    return checkpointer.journalBytes();
  }

  @Override
  WritableMode writable() {
    core().health().checkWritable();
    return this;
  }

  @Override
  void scrubCheckpoint(Scrub scrub) {
    List<FxfsException> problems = new ArrayList<>(checkpointer.checkSuperblocks());
    try {
      checkpointer.checkJournal();
    } catch (FxfsException e) {
      problems.add(e);
    }
    boolean mend = !problems.isEmpty() && isWritable();
    if (mend) {
      // Memory still holds all that they did.
      maintenance.outgrowJournal();
    }
    for (FxfsException problem : problems) {
      scrub.report(problem, mend);
    }
  }

  @Override
  void close() {
    try {
      maintenance.close();
    } finally {
      core().health().close();
    }
  }

  @Override
  public Transactions transactions() {
    return transactions;
  }

  @Override
  public void sync() {
    maintenance.sync();
  }

  @Override
  public void beforeJournal(Runnable task) {
    maintenance.beforeJournal(task);
  }

  @Override
  public void startSync() {
    maintenance.startSync();
  }

  @Override
  public void graveyardHasWork() {
    maintenance.graveyardHasWork();
  }
}
