package dev.fxfs.internal.store.node;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.ObjectFlag;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.space.RefCountReader;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Writes in place, for files in overwrite mode. Thread-safe.
 *
 * <p>New data always has checksums, so that a crash cannot expose what its blocks held before. The
 * first overwrite drops the checksums of a whole stretch of the file, and waits until a sync mark
 * follows that. Otherwise replay would check the first write's checksums against the second write's
 * bytes, and discard that transaction and all later ones.
 */
final class Overwriter {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  /** 4 MiB. Each stretch costs two flushes, once. */
  private static final int STRETCH_BLOCKS = 1024;

  private final ObjectStore store;
  private final DataPath path;
  private final RefCountReader counts;
  private final AtomicLong conversions = new AtomicLong();
  private final AtomicLong markedConversions = new AtomicLong();

  Overwriter(ObjectStore store, DataPath path, RefCountReader counts) {
    this.store = store;
    this.path = path;
    this.counts = counts;
  }

  /**
   * The blocks that may be written in place. A last block that is partly used may not: if a crash
   * undid the file's growth, it would keep bytes past the end, where there must be zeros.
   */
  static long wholeBlocks(ObjectRecord record) {
    return record.size() / BLOCK;
  }

  /** Whether {@code extents} cover {@code blockCount} blocks that belong to their file alone. */
  boolean ownsAll(List<Extent> extents, long blockCount) {
    for (Extent extent : extents) {
      if (!owns(extent)) {
        return false;
      }
    }
    return Runs.blockCount(extents) == blockCount;
  }

  /**
   * The unwritten ones of {@code extents} that a write may fill. No clone shares those, but a
   * repair may have found another file's data in them.
   */
  List<Extent> reservedOf(Transaction transaction, List<Extent> extents) {
    // Reading the epoch makes the work rerun if a snapshot is taken before the commit.
    store.retention().epoch(transaction);
    List<Extent> reserved = new ArrayList<>();
    for (Extent extent : extents) {
      if (extent.kind() == Extent.Kind.UNWRITTEN && owns(extent)) {
        reserved.add(extent);
      }
    }
    return reserved;
  }

  /**
   * Writes all of {@code from} over {@code old}, which only this file uses. Returns false if that
   * cannot be done in place.
   */
  boolean tryWrite(
      Transaction transaction, long objectId, List<Extent> old, long offset, ByteBuffer from) {
    long first = offset / BLOCK;
    long end = BlockDevice.blocksFor(offset + from.remaining());
    boolean checked = false;
    for (Extent extent : old) {
      if (!extent.hasData() || extent.tags() != null) {
        return false;
      }
      checked |= extent.kind() == Extent.Kind.CHECKED;
    }

    transaction.checkWritable();
    if (checked && store.retention().isReplicated()) {
      // Dropping the checksums costs two flushes, and the next snapshot would force a copy anyway.
      return false;
    }
    if (checked) {
      DeferredTask drop =
          own -> {
            dropChecksums(own, objectId, first, end);
            return false;
          };
      throw new Prerequisite(drop, /* needsSyncMark= */ false);
    }
    long committed = conversions.get();
    if (markedConversions.get() < committed) {
      DeferredTask noteMark =
          own -> {
            markedConversions.accumulateAndGet(committed, Math::max);
            return false;
          };
      throw new Prerequisite(noteMark, /* needsSyncMark= */ true);
    }
    ByteBuffer whole = from.slice();
    if (offset % BLOCK != 0 || from.remaining() % BLOCK != 0) {
      whole = ByteBuffer.allocate((int) (end - first) * BLOCK);
      path.read(old, first, whole);
      whole.put((int) (offset % BLOCK), from, from.position(), from.remaining());
    }
    for (Extent extent : old) {
      int bytes = (int) (extent.end() - extent.start()) * BLOCK;
      path.device().overwrite(extent, whole.slice((int) (extent.start() - first) * BLOCK, bytes));
    }
    return true;
  }

  private boolean owns(Extent extent) {
    return extent.kind() != Extent.Kind.PACKED
        && !store.retention().isInSnapshot(extent)
        && counts.isUnshared(extent.deviceRange());
  }

  private void dropChecksums(Transaction transaction, long objectId, long first, long end) {
    transaction.lock(store.tree(), objectId, true);
    transaction.space().mayOverwrite();
    ObjectRecord record = store.find(transaction, objectId);
    if (record == null || !record.has(ObjectFlag.OVERWRITE) || end > wholeBlocks(record)) {
      return;
    }
    long from = first - first % STRETCH_BLOCKS;
    ExtentMap map = store.extents(transaction, objectId);
    long to = Math.min(wholeBlocks(record), Math.max(end, from + STRETCH_BLOCKS));
    for (Extent extent : map.lookup(from, to)) {
      // If the extent is partly shared, convert only the part being written, which is not shared.
      for (Extent part :
          owns(extent) ? List.of(extent) : Runs.within(List.of(extent), first, end)) {
        if (part.kind() == Extent.Kind.CHECKED && owns(part)) {
          transaction.space().share(part.deviceRange());
          map.replace(List.of(Extent.raw(part.start(), part.deviceRange())), false);
        }
      }
    }
    transaction.onCommit(conversions::incrementAndGet);
  }
}
