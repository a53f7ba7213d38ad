package dev.fxfs.internal.store.volume;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.commit.Checkpointer;
import dev.fxfs.internal.store.commit.EndSlotPlacer;
import dev.fxfs.internal.store.commit.LayerRewriter;
import dev.fxfs.internal.store.commit.Maintenance;
import dev.fxfs.internal.store.commit.ParentStore;
import dev.fxfs.internal.store.commit.TransactionLog;
import dev.fxfs.internal.store.commit.Worker;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.format.FailureDomains;
import dev.fxfs.internal.store.format.WrappedKey;
import dev.fxfs.internal.store.space.Allocator;
import dev.fxfs.internal.store.space.DeviceMeter;
import dev.fxfs.internal.store.tree.LayerLocation;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BooleanSupplier;
import org.slf4j.LoggerFactory;

/**
 * Gives metadata the redundancy that it lacks, and moves it out of failing regions. It runs after
 * the mount, after damage is found and after the device grows. Thread-safe. Its lock comes before
 * all others.
 */
public final class RedundancyKeeper {
  /** How often it looks whether a disk that was too full has gained room. */
  private static final long RETRY_NANOS = TimeUnit.SECONDS.toNanos(5);

  private final Volumes volumes;
  private final ParentStore root;
  private final TransactionLog log;
  private final Allocator allocator;
  private final Checkpointer checkpointer;
  private final Maintenance maintenance;
  private final LayerRewriter layers;
  private final EndSlotPlacer endSlots;
  private final DeviceMeter meter;
  private final Worker worker = new Worker("redundancy", RETRY_NANOS, this::runIfDue);
  private final AtomicBoolean due = new AtomicBoolean(true);
  private final AtomicBoolean damageFound = new AtomicBoolean();
  private final AtomicBoolean grown = new AtomicBoolean();
  private volatile boolean stopping;

  /** After a pass that lacked room: the free blocks with which another is worth its writes. */
  @GuardedBy("this")
  private long retryAtFreeBlocks = Long.MAX_VALUE;

  public RedundancyKeeper(
      Volumes volumes,
      ParentStore root,
      TransactionLog log,
      Allocator allocator,
      Checkpointer checkpointer,
      Maintenance maintenance,
      LayerRewriter layers,
      DeviceMeter meter) {
    this.volumes = volumes;
    this.root = root;
    this.log = log;
    this.allocator = allocator;
    this.checkpointer = checkpointer;
    this.maintenance = maintenance;
    this.layers = layers;
    this.meter = meter;
    endSlots = new EndSlotPlacer(meter.view(Counter.SUPERBLOCK_BYTES), root, log, checkpointer);
    damageFound.set(meter.failingRegions().hasNewDamage());
    meter
        .failingRegions()
        .onDamage(
            () -> {
              damageFound.set(true);
              worker.wake();
            });
  }

  public void start() {
    worker.start();
    worker.wake();
  }

  /** Ends the work in the background. */
  public void stop() {
    stopping = true;
    worker.stop();
  }

  /** Finishes what this mount's damage and growth call for. The rest can wait for the next. */
  public synchronized void finishRepairs() {
    if (damageFound.get() || grown.get()) {
      run(() -> false);
    }
  }

  public synchronized void runIfDue() {
    boolean wanted = due.get() || damageFound.get() || allocator.freeBlocks() >= retryAtFreeBlocks;
    if (layers.takeLacksRedundancy() || wanted || grown.get()) {
      run(() -> stopping);
    }
  }

  /** Moves the superblocks to the new end, and lays the parity out for the new size. */
  synchronized void deviceGrew() {
    if (allocator.isRedundant()) {
      endSlots.place(/* higher= */ true);
    }
    run(() -> false);
  }

  /** The same in the background, for a caller that holds other locks. */
  void deviceGrewUnderLocks() {
    grown.set(true);
    worker.wake();
  }

  /** Rewrites a layer for a scrub, and returns whether that worked. */
  public synchronized boolean rewrite(LayerLocation layer, boolean isRepair) {
    return log.health().isWritable() && layers.rewrite(layer, isRepair, () -> false);
  }

  @GuardedBy("this")
  private void run(BooleanSupplier stop) {
    if (!log.health().isWritable()) {
      return;
    }
    due.set(false);
    boolean hasGrown = grown.getAndSet(false);
    boolean repairing = damageFound.getAndSet(false);
    long position = log.position();
    long commits = log.userCommits();
    FailureDomains domains = FailureDomains.of(allocator.sizes().deviceBlocks());
    retryAtFreeBlocks = allocator.freeBlocks() + domains.regionBlocks();
    try {
      if (enable() && protectAll(domains, hasGrown, stop)) {
        retryAtFreeBlocks = Long.MAX_VALUE;
      } else if (repairing && stop.getAsBoolean()) {
        damageFound.set(true);
      } else if (hasGrown && stop.getAsBoolean()) {
        grown.set(true);
      }
      // With users at work, their next idle time does this.
      if (log.position() != position && log.userCommits() == commits && !stop.getAsBoolean()) {
        maintenance.emptyJournal();
      }
    } catch (FxfsException e) {
      LoggerFactory.getLogger(RedundancyKeeper.class)
          .warn("Some metadata has no redundancy: {}", e.getMessage());
    }
  }

  /** Turns redundancy on, unless the file system is too full to keep room for it. */
  private boolean enable() {
    if (!allocator.isRedundant() && allocator.enableRedundancy()) {
      checkpointer.checkpoint();
    }
    return allocator.isRedundant();
  }

  private boolean protectAll(FailureDomains domains, boolean hasGrown, BooleanSupplier stop) {
    boolean done =
        succeeds(
            () -> {
              endSlots.place(/* higher= */ hasGrown);
              return !domains.needsEndSlots() || checkpointer.last().endSlots() != null;
            });
    synchronized (volumes) {
      for (Volume volume : volumes.all()) {
        done &= !volume.record().encrypted() || succeeds(() -> protectKey(volume, domains));
      }
    }
    return layers.rewriteAll(domains, stop) && done;
  }

  /** One step's failure, such as a key that is lost, must not keep the others from their repair. */
  private boolean succeeds(BooleanSupplier step) {
    try {
      return step.getAsBoolean();
    } catch (FxfsException e) {
      log.health().checkWritable();
      LoggerFactory.getLogger(RedundancyKeeper.class)
          .warn("Some metadata has no redundancy: {}", e.getMessage());
      return false;
    }
  }

  private boolean protectKey(Volume volume, FailureDomains domains) {
    KeySlots slots = volumes.slotsOf(volume);
    boolean damaged = !slots.problems().isEmpty();
    boolean failing = slots.blocks().stream().anyMatch(meter.failingRegions()::overlaps);
    // A slot in a failing region may refuse the write, and is about to be left anyway.
    if (damaged && !failing) {
      slots.repair();
    }
    boolean done =
        (!failing && slots.areApart(domains))
            || moveKey(volume.record().keyObject(), slots.read(), domains);
    if (damaged && failing && !done) {
      slots.repair();
    }
    if (damaged || (failing && done)) {
      meter.counters().add(Counter.REPAIRS, 1);
    }
    return done;
  }

  /** Each copy is in the graveyard while it is not the live one, so a crash has it erased. */
  private boolean moveKey(long keyObject, WrappedKey key, FailureDomains domains) {
    long other = root.objects().newObjectId();
    log.run(
        transaction -> {
          root.graveyard().bury(transaction, other);
          KeySlots.allocate(transaction, volumes.device(), root.objects(), other);
        });
    log.sync();
    KeySlots fresh = KeySlots.of(volumes.device(), root.objects().tree(), other);
    boolean apart = fresh.areApart(domains);
    if (apart) {
      fresh.writeBoth(key);
      log.run(transaction -> root.objects().exchange(transaction, keyObject, other));
      log.sync();
      // The journal may lie in a failing region too, and must not hold the only way to the key.
      maintenance.emptyJournal();
      KeySlots.of(volumes.device(), root.objects().tree(), other).erase();
    }
    root.graveyard().release(other);
    root.purge();
    return apart;
  }
}
