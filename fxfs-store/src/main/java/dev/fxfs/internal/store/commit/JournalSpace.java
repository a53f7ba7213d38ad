package dev.fxfs.internal.store.commit;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.journal.Journal;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.node.ExtentMap;
import dev.fxfs.internal.store.node.ObjectStore;
import dev.fxfs.internal.store.space.Allocator;
import dev.fxfs.internal.store.space.SpaceShortage;
import dev.fxfs.internal.store.tree.RawFile;
import java.util.List;
import java.util.function.Consumer;

/**
 * Keeps room ahead of the journal's end, and frees its head. Called under the commit lock, which
 * also serves as the lock of the journal's object.
 */
final class JournalSpace {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final long CHUNK_BYTES = (long) Chunks.CHUNK_BLOCKS * BLOCK;

  /**
   * Room for a sync mark, the block that opens a mount, and the padding around a record that grows
   * the journal.
   */
  private static final long SPARE_BYTES = 8L * BLOCK;

  /** The most that a record of the journal's growth takes per block, even if all are scattered. */
  private static final int GROWTH_BYTES_PER_BLOCK = 64;

  private final Journal journal;
  private final OpenRecord open;
  private final RawFile file;
  private final Consumer<List<Extent>> eraseStaleBlocks;
  private final ObjectStore rootParent;
  private final Allocator allocator;
  private final TransactionLog log;
  private final long maxStepBytes;
  private final long slackBytes;

  /** The end of the extents whose records are known to be flushed. */
  private long usableEnd;

  /** Once the journal is flushed through this, all its extents are usable. */
  private volatile long grownAt;

  /** The size of the last growth. It changes slowly, so it is refreshed only before growing. */
  private long stepBytes;

  private boolean growing;

  /**
   * Set during a truncation. It has read the journal's object record, and would overwrite any
   * growth made during its commit.
   */
  private boolean truncating;

  JournalSpace(
      Journal journal,
      OpenRecord open,
      RawFile file,
      Consumer<List<Extent>> eraseStaleBlocks,
      ObjectStore rootParent,
      Allocator allocator,
      TransactionLog log,
      long maxStepBytes) {
    this.journal = journal;
    this.open = open;
    this.file = file;
    this.eraseStaleBlocks = eraseStaleBlocks;
    this.rootParent = rootParent;
    this.allocator = allocator;
    this.log = log;
    slackBytes = SPARE_BYTES + maxStepBytes / BLOCK * GROWTH_BYTES_PER_BLOCK;
    usableEnd = file.endBytes();
    stepBytes = Math.min(maxStepBytes, allocator.sizes().journalStepBytes());
    this.maxStepBytes = maxStepBytes;
    // A copy of an image, or one from an earlier release, may have holes here.
    file.rangesFrom(journal.position() / BLOCK).forEach(allocator::back);
  }

  /** Makes room for the open record and this many more bytes, or throws. */
  void makeRoom(int recordBytes) {
    long needed = Journal.maxBytesFor(recordBytes) + (growing ? 2L * BLOCK : slackBytes);
    // Read before the position, since another thread may append the open record in between.
    long withOpen = needed + (open.isEmpty() ? 0 : Journal.maxBytesFor(open.boundBytes()));
    if (!growing && !truncating) {
      growAhead(withOpen);
    }
    if (usableEnd - journal.position() < withOpen) {
      open.close();
    }
    if (usableEnd - journal.position() < needed) {
      if (awaitsFlush()) {
        journal.sync();
      }
      usableEnd = file.endBytes();
      if (usableEnd - journal.position() < needed) {
        throw new SpaceShortage(allocator.heldRanges() > 0);
      }
    }
  }

  /** Records that the journal has these blocks, which its file already ends with. */
  void adopt(List<BlockRange> ranges) {
    growing = true;
    try {
      log.run(
          transaction -> {
            ranges.forEach(transaction.space()::adopt);
            rootParent.appendRaw(
                transaction,
                WellKnown.JOURNAL_OBJECT,
                ranges,
                BlockRange.blockCount(ranges) * BLOCK);
          });
    } finally {
      growing = false;
    }
  }

  /** Whether there are extents that a sync would make usable. Needs no lock. */
  boolean awaitsFlush() {
    return journal.flushedThrough() < grownAt;
  }

  /** Frees some of the whole chunks below {@code position}, and says whether more remain. */
  boolean truncateHead(long position) {
    long end = position / CHUNK_BYTES * Chunks.CHUNK_BLOCKS;
    if (end <= file.startBlock()) {
      return false;
    }
    growAhead(slackBytes);
    truncating = true;
    try {
      return cut(end) < end;
    } finally {
      truncating = false;
    }
  }

  private long cut(long end) {
    return log.call(
        transaction -> {
          long id = WellKnown.JOURNAL_OBJECT;
          ExtentMap.Cleared cleared =
              rootParent.extents(transaction, id).clear(file.startBlock(), end);
          if (cleared.blocks() > 0) {
            transaction.onCommit(() -> file.dropBefore(cleared.end()));
            rootParent.addBlocks(transaction, id, -cleared.blocks());
          }
          return cleared.end();
        });
  }

  /** Growing early lets an ordinary sync make the new extents usable, with nobody waiting. */
  private void growAhead(long neededBytes) {
    boolean grew = true;
    while (grew && file.endBytes() - journal.position() < neededBytes + stepBytes / 2) {
      grew = grow();
    }
  }

  private boolean grow() {
    if (!awaitsFlush()) {
      usableEnd = file.endBytes();
    }
    stepBytes = Math.min(maxStepBytes, allocator.sizes().journalStepBytes());
    boolean grew = addStep();
    if (!grew && allocator.isImage() && stepBytes > CHUNK_BYTES) {
      // Once the host is full, the host reserve allows only the smallest step.
      stepBytes = CHUNK_BYTES;
      grew = addStep();
    }
    return grew;
  }

  private boolean addStep() {
    long bytes = Math.min(stepBytes, allocator.freeBlocks() * BLOCK / CHUNK_BYTES * CHUNK_BYTES);
    if (bytes == 0) {
      return false;
    }
    growing = true;
    try {
      file.append(
          log.call(
              transaction -> {
                transaction.space().growsJournal();
                List<Extent> added =
                    rootParent.appendRaw(
                        transaction,
                        WellKnown.JOURNAL_OBJECT,
                        transaction.space().allocate(bytes / BLOCK),
                        bytes);
                eraseStaleBlocks.accept(added);
                return added;
              }));
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.NO_SPACE) {
        throw e;
      }
      return false;
    } finally {
      growing = false;
    }
    grownAt = journal.position();
    return true;
  }
}
