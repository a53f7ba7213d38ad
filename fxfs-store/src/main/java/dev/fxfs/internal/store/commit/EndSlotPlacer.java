package dev.fxfs.internal.store.commit;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.EndSlots;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.FailureDomains;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.space.Allocation;
import dev.fxfs.internal.store.tree.RecordSource;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Gives the superblock slots at the device's end their blocks, and moves them when it grows. */
public final class EndSlotPlacer {
  private static final long OBJECT = WellKnown.END_SLOTS_OBJECT;

  private final BlockDevice device;
  private final ParentStore root;
  private final TransactionLog log;
  private final Checkpointer checkpointer;

  public EndSlotPlacer(
      BlockDevice device, ParentStore root, TransactionLog log, Checkpointer checkpointer) {
    this.device = device;
    this.root = root;
    this.log = log;
    this.checkpointer = checkpointer;
  }

  /** What the root store says, which is newer than a superblock if a crash interrupted a move. */
  static @Nullable EndSlots find(RecordSource root) {
    List<Extent> extents = root.extentsOf(OBJECT);
    if (extents.isEmpty()) {
      return null;
    } else if (Runs.blockCount(extents) != 1 + EndSlots.BLOCKS) {
      throw FxfsException.corrupt("the superblocks at the end have lost their blocks; run fsck");
    }
    return EndSlots.of(extents);
  }

  /**
   * Places the slots if there are none, or they lie in a failing region. With {@code higher}, it
   * also moves them if an anchor can be had further on. One caller at a time.
   */
  public void place(boolean higher) {
    long deviceBlocks = checkpointer.last().identity().deviceBlocks();
    EndSlots old = find(root.objects().tree());
    boolean failing = old != null && checkpointer.isFailing(old);
    if (!FailureDomains.of(deviceBlocks).needsEndSlots() || (old != null && !higher && !failing)) {
      return;
    }
    long id = old == null ? OBJECT : root.objects().newObjectId();
    if (!log.call(
        transaction ->
            allocate(transaction, id, deviceBlocks, old == null || failing ? 0 : old.anchor()))) {
      return;
    }
    if (old != null) {
      log.run(transaction -> root.objects().exchange(transaction, OBJECT, id));
    }
    checkpointer.useEndSlots(find(root.objects().tree()));
    if (old != null) {
      try {
        new Superblocks(device).eraseAnchors(place -> place == old.anchor());
      } finally {
        root.graveyard().release(id);
        root.purge();
      }
    }
  }

  private boolean allocate(Transaction transaction, long id, long deviceBlocks, long above) {
    Allocation space = transaction.space();
    for (long anchor : EndSlots.anchorPlaces(deviceBlocks)) {
      if (anchor <= above) {
        return false;
      }
      List<BlockRange> ranges = new ArrayList<>(space.allocateIn(new BlockRange(anchor, 1), 1));
      if (!ranges.isEmpty()) {
        long lowest = FailureDomains.FIRST_DOMAIN_BLOCKS;
        for (BlockRange part :
            List.of(
                new BlockRange(anchor, deviceBlocks - anchor),
                new BlockRange(lowest, deviceBlocks - lowest))) {
          ranges.addAll(
              space.allocateIn(part, 1 + EndSlots.BLOCKS - BlockRange.blockCount(ranges)));
        }
        if (BlockRange.blockCount(ranges) <= EndSlots.BLOCKS) {
          space.abandon();
          return false;
        }
        if (id != OBJECT) {
          root.graveyard().bury(transaction, id);
        }
        root.objects()
            .appendRaw(transaction, id, ranges, (1L + EndSlots.BLOCKS) * BlockDevice.BLOCK_BYTES);
        return true;
      }
    }
    return false;
  }
}
