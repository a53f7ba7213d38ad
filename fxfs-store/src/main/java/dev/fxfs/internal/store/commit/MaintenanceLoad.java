package dev.fxfs.internal.store.commit;

import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.format.Counters;
import dev.fxfs.internal.store.space.Allocator;
import dev.fxfs.internal.store.tree.Forest;

/** Measures how much work is waiting to be done. Thread-safe, and cheap enough for each commit. */
public final class MaintenanceLoad {
  /** About 4 MiB of heap. */
  private static final int MAX_HELD_RANGES = 64 * 1024;

  private final Forest forest;
  private final Checkpointer checkpointer;
  private final Counters counters;
  private final Allocator allocator;
  private final MaintenanceOptions limits;
  private volatile long dataBytesAtSync;

  public MaintenanceLoad(
      Forest forest,
      Checkpointer checkpointer,
      Counters counters,
      Allocator allocator,
      MaintenanceOptions limits) {
    this.forest = forest;
    this.checkpointer = checkpointer;
    this.counters = counters;
    this.allocator = allocator;
    this.limits = limits;
    dataBytesAtSync = dataBytes();
  }

  /**
   * The journal's length or the memtables' size as a fraction of its target, whichever is larger.
   * At 1 a flush is due.
   */
  double load() {
    return Math.max(
        (double) checkpointer.journalBytes() / allocator.sizes().journalTargetBytes(),
        (double) forest.memoryBytes() / limits.memtableBytes());
  }

  /** Whether memory holds so many deletions that flushing and compacting would free much space. */
  boolean hasManyDeletions() {
    return forest.trees().stream().anyMatch(tree -> tree.lsm().hasManyDeletions());
  }

  /** Whether held blocks take so much memory, or space on an image's host, to need a checkpoint. */
  boolean wantsCheckpoint() {
    return allocator.heldRanges() > MAX_HELD_RANGES || allocator.heldLoad() >= 1;
  }

  /** Whether writers must await a checkpoint, or the image would grow despite its held blocks. */
  boolean needsCheckpoint() {
    return allocator.heldLoad() >= 2 && allocator.unpunchedBlocks() == 0;
  }

  long freedDataBlocks() {
    return allocator.freedDataBlocks();
  }

  /** The file data written since the last sync began. */
  long unsyncedBytes() {
    return dataBytes() - dataBytesAtSync;
  }

  long dataBytes() {
    return counters.get(Counter.DATA_BYTES);
  }

  /** Notes the end of a sync that began when {@link #dataBytes} had this value. */
  void synced(long dataBytesAtStart) {
    dataBytesAtSync = dataBytesAtStart;
  }
}
