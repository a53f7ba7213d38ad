package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.node.ExtentMap;
import dev.fxfs.internal.store.node.FileContents;
import dev.fxfs.internal.store.node.ObjectStore;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.space.DataBlocks;
import dev.fxfs.internal.store.space.RefCountReader;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * Moves the scattered blocks of a file into runs, a transaction for each MiB. It copies blocks as
 * they are stored, so it needs no key, and no time or charge of the file changes. Thread-safe.
 */
public final class Defragmenter {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int STEP_BLOCKS = FileContents.MAX_WRITE_BYTES / BLOCK;

  /** Even a sequential write splits in two where a free range ends. That is not worth a rewrite. */
  private static final int TOLERATED_PIECES = 2;

  /** Each search skips a bounded number of short ranges, and the next continues after them. */
  private static final int MAX_SEARCHES = 256;

  private final ObjectStore store;
  private final DataBlocks device;
  private final Transactions transactions;
  private final RefCountReader counts;

  /**
   * What became of blocks that lay scattered.
   *
   * @param shared those that were left because a snapshot or a clone has them too
   * @param unplaced those that were left for lack of a free run
   */
  public record Outcome(long moved, long shared, long unplaced) {
    public static final Outcome NONE = new Outcome(0, 0, 0);

    public Outcome plus(Outcome other) {
      return new Outcome(moved + other.moved, shared + other.shared, unplaced + other.unplaced);
    }
  }

  /** {@code next} is the block at which to go on, or -1 at the file's end. */
  public record Step(Outcome outcome, long next) {}

  Defragmenter(
      ObjectStore store, DataBlocks device, Transactions transactions, RefCountReader counts) {
    this.store = store;
    this.device = device;
    this.transactions = transactions;
    this.counts = counts;
  }

  /**
   * Handles the first MiB with data from {@code block} on.
   *
   * @param unshare whether shared blocks move too, which gives the file a copy of its own
   */
  public Step step(long objectId, long block, boolean unshare) {
    for (int searches = 1; ; searches++) {
      Step step = transactions.call(transaction -> step(transaction, objectId, block, unshare));
      if (step.outcome.unplaced == 0 || searches == MAX_SEARCHES) {
        return step;
      }
    }
  }

  private Step step(Transaction transaction, long objectId, long block, boolean unshare) {
    transaction.lock(store.tree(), objectId, true);
    ObjectRecord record = store.find(transaction, objectId);
    long endBlock = record == null ? 0 : BlockDevice.blocksFor(record.size());
    long found = ExtentMap.seek(store.tree(), objectId, block, endBlock, /* data= */ true);
    if (found >= endBlock) {
      return new Step(Outcome.NONE, -1);
    }
    long from = found - found % STEP_BLOCKS;
    ExtentMap map = store.extents(transaction, objectId);
    List<Extent> all = map.lookup(from, Math.min(endBlock, from + STEP_BLOCKS));
    all.removeIf(extent -> !extent.hasData());
    Outcome outcome = Outcome.NONE;
    if (piecesOf(all) > TOLERATED_PIECES) {
      // Reading the epoch makes the work rerun if a snapshot is taken before the commit.
      store.retention().epoch(transaction);
      List<Extent> movable = all.stream().filter(extent -> unshare || isOwn(extent)).toList();
      outcome = new Outcome(0, storedBlocks(all) - storedBlocks(movable), 0);
      if (piecesOf(movable) > TOLERATED_PIECES) {
        outcome = outcome.plus(move(transaction, map, movable));
      }
    }
    return new Step(outcome, from + STEP_BLOCKS);
  }

  private Outcome move(Transaction transaction, ExtentMap map, List<Extent> extents) {
    transaction.space().storesData();
    transaction.space().mayOverwrite();
    long count = storedBlocks(extents);
    BlockRange run = transaction.space().allocateRun(count);
    if (run == null) {
      return new Outcome(0, 0, count);
    }
    ByteBuffer blocks = ByteBuffer.allocate((int) count * BLOCK);
    List<Extent> adjacent = new ArrayList<>();
    int done = 0;
    for (Extent extent : extents) {
      ByteBuffer part = blocks.slice(done * BLOCK, (int) extent.deviceRange().count() * BLOCK);
      device.read(extent.stored(), part);
      if (!adjacent.isEmpty() && adjacent.get(adjacent.size() - 1).end() != extent.start()) {
        map.replace(adjacent, false);
        adjacent = new ArrayList<>();
      }
      // Replay can tell whether new data has arrived only by its checksums.
      Extent moved =
          extent.hasChecksums()
              ? extent.storedAt(run.start() + done).bornIn(0)
              : Extent.checked(
                  extent.start(), run.start() + done, Checksums.ofBlocks(part.clear()));
      Runs.append(adjacent, moved);
      done += (int) extent.deviceRange().count();
    }
    map.replace(adjacent, false);
    device.overwrite(Extent.raw(0, run), blocks);
    return new Outcome(count, 0, 0);
  }

  private boolean isOwn(Extent extent) {
    return !store.retention().isInSnapshot(extent) && counts.isUnshared(extent.deviceRange());
  }

  private static long storedBlocks(List<Extent> extents) {
    return extents.stream().mapToLong(extent -> extent.deviceRange().count()).sum();
  }

  /** Into how many runs on the device these extents fall. */
  private static int piecesOf(List<Extent> extents) {
    int pieces = 0;
    long end = -1;
    for (Extent extent : extents) {
      pieces += extent.deviceBlock() == end ? 0 : 1;
      end = extent.deviceRange().end();
    }
    return pieces;
  }
}
