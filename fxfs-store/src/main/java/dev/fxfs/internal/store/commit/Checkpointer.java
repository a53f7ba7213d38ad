package dev.fxfs.internal.store.commit;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.journal.JournalCheckpoint;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.format.Counters;
import dev.fxfs.internal.store.format.EndSlots;
import dev.fxfs.internal.store.format.Identity;
import dev.fxfs.internal.store.format.Redundancy;
import dev.fxfs.internal.store.format.RefCounts;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.space.Allocator;
import dev.fxfs.internal.store.space.DeviceMeter;
import dev.fxfs.internal.store.space.Discarder;
import dev.fxfs.internal.store.space.Health;
import dev.fxfs.internal.store.space.TrimRange;
import dev.fxfs.internal.store.tree.Forest;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/** Writes the superblocks, which shortens replay and makes freed blocks reusable. Thread-safe. */
public final class Checkpointer {
  /** 128 MiB: writers wait while this much is discarded. */
  private static final int TRIM_REGIONS = TrimRange.STEP_BLOCKS / RefCounts.REGION_BLOCKS;

  /** 1 MiB. Less freed space in an image is not worth a checkpoint or a system call. */
  private static final int MIN_PUNCHED_BLOCKS = 256;

  private final Superblocks superblocks;
  private final TransactionLog log;
  private final Forest forest;
  private final Allocator allocator;
  private final Counters counters;
  private final Health health;
  private final MaintenanceSteps steps;

  /** Replaced under this object's lock. */
  private volatile Superblock last;

  private volatile @Nullable Discarder discarder;

  /** The regions below this have been trimmed once since the mount. */
  @GuardedBy("this")
  private long trimmedRegions;

  @GuardedBy("this")
  private @Nullable EndSlots endSlots;

  private record Captured(ReplayStart start, long position, long cursor, List<Item> rootParent) {}

  public Checkpointer(
      Superblock last,
      TransactionLog log,
      Forest forest,
      Allocator allocator,
      DeviceMeter meter,
      MaintenanceSteps steps) {
    superblocks = new Superblocks(meter.view(Counter.SUPERBLOCK_BYTES));
    this.last = last;
    this.log = log;
    this.forest = forest;
    this.allocator = allocator;
    counters = meter.counters();
    this.health = log.health();
    this.steps = steps;
    endSlots = EndSlotPlacer.find(forest.root());
    back(endSlots);
  }

  /** The superblock that was written last. */
  public Superblock last() {
    return last;
  }

  /** How much of the journal a mount would have to replay. */
  public long journalBytes() {
    return log.position() - last.journal().replayFrom();
  }

  /** Whether a checkpoint would save anything that the last one lacks. */
  boolean isStale() {
    return !log.isFlushed()
        || log.position() > last.journal().flushedThrough()
        || Counters.errors(counters.snapshot()) != Counters.errors(last.counters());
  }

  /** Whether the journal holds the only copy of a transaction, although there is redundancy. */
  public boolean needsJournal() {
    Superblock now = last;
    return allocator.isRedundant()
        && !(now.isSelfContained() && log.hasNothingFrom(now.journal().replayFrom()));
  }

  /** Whether a checkpoint now would carry all that is in no layer. */
  boolean canCarryAll() {
    return log.betweenCommits(
        () -> start(RecentRecords.CARRIED_BYTES).position() == log.position());
  }

  public synchronized void checkpoint() {
    health.checkWritable();
    if (log.isDetached()) {
      saveCounters();
      return;
    }
    try {
      // Not past records that the superblock may carry: a crash could come before it is written.
      log.truncateHead(log.betweenCommits(() -> start(-1).position()));
    } catch (FxfsException e) {
      // The journal has no room to record its own truncation. This checkpoint frees space, and the
      // next one truncates.
      if (e.code() != ErrorCode.NO_SPACE) {
        throw e;
      }
    }
    write(last.identity(), RecentRecords.CARRIED_BYTES);
  }

  /** Writes a checkpoint to these slots too, and all later ones. */
  synchronized void useEndSlots(@Nullable EndSlots slots) {
    endSlots = slots;
    back(slots);
    checkpoint();
  }

  /** So that a full host does not refuse a superblock that has grown. */
  private void back(@Nullable EndSlots slots) {
    if (slots != null) {
      slots.likelyBlocks().forEach(allocator::back);
    }
  }

  boolean isFailing(EndSlots slots) {
    return slots.anyBlocks(allocator.failingRegions()::overlaps);
  }

  /** Writes a checkpoint if that is still {@code due} when it is this caller's turn. */
  void checkpointIf(BooleanSupplier due) {
    if (due.getAsBoolean()) {
      synchronized (this) {
        if (due.getAsBoolean()) {
          checkpoint();
        }
      }
    }
  }

  /**
   * Writes a checkpoint without committing anything. It must come first after a crash: blocks that
   * the replayed transactions freed look reusable, while the old superblocks still need them.
   */
  public synchronized void checkpointAfterReplay() {
    write(last.identity(), log.hasMoved() ? RecentRecords.MAX_BYTES : RecentRecords.CARRIED_BYTES);
  }

  /**
   * While nothing commits, writes the superblocks with the counters as they are now, and frees
   * nothing. They keep their generation, so the first slot decides: a copy of the device that read
   * it earlier may lack blocks which the later slots now name.
   */
  public synchronized void saveCounters() {
    if (isStale() || needsJournal()) {
      Superblock next =
          describe(
              last.generation(),
              last.identity(),
              log.betweenCommits(
                  () -> capture(RecentRecords.MAX_BYTES / 2, last.allocatorCursor())));
      if (!log.isDetached() || next.isSelfContained()) {
        superblocks.write(next);
        last = next;
      }
    }
  }

  public synchronized void setLabel(String label) {
    health.checkWritable();
    write(last.identity().withLabel(label), RecentRecords.CARRIED_BYTES);
  }

  /** Makes the feature for zstd durable in all superblocks, unless they have it. */
  public synchronized void allowZstd() {
    if (!last.identity().mayHoldZstd()) {
      health.checkWritable();
      write(last.identity().withZstd(), RecentRecords.CARRIED_BYTES);
    }
  }

  /** Takes the device's first {@code deviceBlocks} blocks into use. */
  public synchronized void grow(long deviceBlocks) {
    health.checkWritable();
    long current = last.identity().deviceBlocks();
    if (deviceBlocks < current) {
      throw new FxfsException(
          ErrorCode.INVALID,
          "a file system cannot shrink, and this one has "
              + current * BlockDevice.BLOCK_BYTES
              + " bytes");
    }
    write(last.identity().withDeviceBlocks(deviceBlocks), RecentRecords.CARRIED_BYTES);
    allocator.grow(deviceBlocks);
  }

  /**
   * From now on, each checkpoint discards the blocks that it makes reusable. On an image, those
   * that writers are likely to reuse wait for idle time. Null turns this off.
   */
  public void discardWith(@Nullable Discarder newDiscarder) {
    discarder = newDiscarder;
  }

  /** Whether a checkpoint now would give space back to the device. */
  boolean hasDiscards() {
    return discarder != null
        && allocator.waitingBlocks() >= (allocator.isImage() ? MIN_PUNCHED_BLOCKS : 1);
  }

  /** Punches holes for all freed blocks of an idle image. */
  synchronized void punchFreed() {
    allocator.shrinkWhenIdle();
    if (allocator.unpunchedBlocks() >= MIN_PUNCHED_BLOCKS) {
      discard(current -> allocator.punchFreed(current, /* all= */ true));
    }
  }

  /**
   * Punches the free blocks that a crash, the library or an earlier release left allocated in an
   * image. It makes one pass per mount, and resumes where {@code stop} ended it.
   */
  void trimImageOnce(BooleanSupplier stop) {
    while (allocator.isImage() && discarder != null && !stop.getAsBoolean()) {
      synchronized (this) {
        long first = trimmedRegions;
        if (first >= regionCount() || !health.isWritable()) {
          return;
        }
        discard(current -> allocator.discardFree(first, TRIM_REGIONS, TrimRange.ALL, current));
        trimmedRegions += TRIM_REGIONS;
      }
    }
  }

  /** Discards the free space in a range, and returns how many bytes that is. */
  public long trim(Discarder once, TrimRange range) {
    if (range.fromBlock() >= last.identity().deviceBlocks()) {
      throw new FxfsException(ErrorCode.INVALID, "the range starts past the file system's end");
    }
    checkpoint();
    long blocks = 0;
    long end = Math.min(regionCount(), range.toBlock() / RefCounts.REGION_BLOCKS + 1);
    for (long region = range.fromBlock() / RefCounts.REGION_BLOCKS;
        region < end;
        region += TRIM_REGIONS) {
      // After a failure, blocks that are free in memory may still be in use on the device.
      health.checkWritable();
      blocks += allocator.discardFree(region, TRIM_REGIONS, range, once);
    }
    return blocks * BlockDevice.BLOCK_BYTES;
  }

  /** Why either superblock cannot be used. Writes nothing. */
  public synchronized List<FxfsException> checkSuperblocks() {
    return superblocks.problems();
  }

  /** Reads the journal that a mount would replay, and throws if that is damaged. */
  public synchronized void checkJournal() {
    log.verify(last);
  }

  private ReplayStart start(int carriedBytes) {
    return ReplayStart.of(last).advance(log, forest, allocator.isRedundant() ? carriedBytes : -1);
  }

  private Captured capture(int carriedBytes, long cursor) {
    return new Captured(start(carriedBytes), log.position(), cursor, forest.rootParent().items());
  }

  /** Syncs the journal, and returns the next superblock. */
  @GuardedBy("this")
  private Superblock describe(long generation, Identity identity, Captured captured) {
    JournalCheckpoint journal = log.checkpoint(captured.start.position());
    long position = captured.position;
    Redundancy redundancy = null;
    if (allocator.isRedundant()) {
      redundancy =
          new Redundancy(
              last.formatTime(),
              endSlots,
              allocator.failingRegions().failures(),
              captured.start.carried());
      if (log.hasNothingFrom(journal.replayFrom())) {
        // Only padding lies between, so replay need not read the block that holds it.
        position = journal.flushedThrough();
        journal = new JournalCheckpoint(position, position, journal.chainChecksum());
      }
    }
    return new Superblock(
            generation,
            identity,
            journal,
            position,
            captured.cursor,
            counters.snapshot(),
            redundancy,
            captured.rootParent)
        .withOwnBytesCounted();
  }

  @GuardedBy("this")
  private void write(Identity identity, int carriedBytes) {
    try {
      steps.betweenSteps();
      Captured captured =
          log.betweenCommits(
              () -> {
                health.checkWritable();
                return capture(carriedBytes, allocator.beginRelease());
              });
      steps.betweenSteps();
      Superblock next = describe(last.generation() + 1, identity, captured);
      steps.betweenSteps();
      superblocks.write(next);
      last = next;
      steps.betweenSteps();
      if (!allocator.isImage()) {
        discard(current -> allocator.releasing().forEach(current::discard));
      }
      allocator.finishRelease(health.isWritable());
      discard(current -> allocator.punchFreed(current, /* all= */ false));
    } catch (RuntimeException e) {
      health.fail("a superblock could not be written", e);
      throw e;
    }
  }

  private long regionCount() {
    return last.identity().deviceBlocks() / RefCounts.REGION_BLOCKS + 1;
  }

  private void discard(Consumer<Discarder> work) {
    Discarder current = discarder;
    if (current == null || !health.isWritable()) {
      return;
    }
    try {
      work.accept(current);
    } catch (FxfsException e) {
      LoggerFactory.getLogger(Checkpointer.class)
          .warn("No more space will be discarded: {}", e.getMessage());
      discarder = null;
    }
  }
}
