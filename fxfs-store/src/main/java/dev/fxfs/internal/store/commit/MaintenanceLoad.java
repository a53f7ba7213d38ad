package dev.fxfs.internal.store.commit;

import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.format.Counters;
import dev.fxfs.internal.store.space.Allocator;
import dev.fxfs.internal.store.tree.Forest;
import dev.fxfs.internal.store.tree.StoredTree;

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

  /** The journal's length or the memtables' size, whichever is further on; 1 asks for a flush. */
  double load() {
    return Math.max(
        (double) checkpointer.journalBytes() / allocator.sizes().journalTargetBytes(),
        (double) forest.memoryBytes() / limits.memtableBytes());
  }

  /** Whether deleted records take space that only a flush lets a compaction give back. */
  boolean hasManyDeletions() {
    for (StoredTree tree : forest.trees()) {
      if (tree.lsm().hasManyDeletions()) {
        return true;
      }
    }
    return false;
  }

  /** Whether freed blocks take so much memory, or space on an image's host, that they must go. */
  boolean wantsCheckpoint() {
    return allocator.heldRanges() > MAX_HELD_RANGES || allocator.heldLoad() >= 1;
  }

  /** Whether a writer who went on would make an image grow, although much of it is free. */
  boolean needsCheckpoint() {
    return allocator.heldLoad() >= 2 && allocator.unpunchedBlocks() == 0;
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
