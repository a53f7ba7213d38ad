package dev.fxfs.internal.store.node;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.GatheredRange;
import dev.fxfs.internal.store.format.ObjectFlag;
import dev.fxfs.internal.store.format.ObjectRecord;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * Copies between files of one store by sharing their blocks. The caller has locked both, and stores
 * the record that a step returns in the same transaction. Thread-safe.
 */
public final class Cloner {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  /** 4 MiB, which bounds a step's journal record however scattered both files are. */
  private static final int STEP_BLOCKS = 1024;

  private final ObjectStore store;
  private final FileContents contents;

  /** A byte offset in a file. */
  public record FilePosition(long objectId, ObjectRecord record, long offset) {}

  /** What one transaction copied, and the target's new record. */
  public record Step(ObjectRecord record, long bytes) {}

  public Cloner(ObjectStore store, FileContents contents) {
    this.store = store;
    this.contents = contents;
  }

  /**
   * Copies at least one of {@code length} bytes. The source must have them, and the two ranges must
   * not overlap.
   */
  public Step step(Transaction transaction, FilePosition source, FilePosition target, long length) {
    int skip = (int) (source.offset % BLOCK);
    if (skip != target.offset % BLOCK) {
      return copy(transaction, source, target, length);
    }
    // Past their ends both files hold zeros, so a last block can be shared too.
    boolean toBothEnds =
        source.offset + length == source.record.size()
            && target.offset + length >= target.record.size();
    long count = Math.min(STEP_BLOCKS, toBothEnds ? BlockDevice.blocksFor(length) : length / BLOCK);
    if (skip != 0 || count == 0 || (source.offset == 0 && source.record.inline())) {
      return copy(transaction, source, target, Math.min(length, BLOCK - skip));
    }
    long first = source.offset / BLOCK;
    long shift = target.offset / BLOCK - first;
    GatheredRange gathered = source.record.gathered();
    if (gathered != null && gathered.touches(first, first + count)) {
      if (gathered.firstBlock() <= first) {
        return copy(
            transaction, source, target, Math.min(length, (gathered.endBlock() - first) * BLOCK));
      }
      count = gathered.firstBlock() - first;
    }
    // Ending on a unit's edge keeps a long copy from cutting packed extents.
    long end =
        count == STEP_BLOCKS ? first + count - (first + count) % Extent.UNIT_BLOCKS : first + count;
    List<Extent> found = store.extents(transaction, source.objectId).lookup(first, end);
    List<Extent> shared = new ArrayList<>();
    long block = first;
    long storedBlocks = 0;
    for (Extent extent : found) {
      if (!extent.hasData()) {
        continue;
      }
      if (!canShare(extent, first, end, shift)) {
        if (extent.start() <= first) {
          return copy(
              transaction, source, target, Math.min(length, (extent.end() - first) * BLOCK));
        }
        end = extent.start();
        break;
      }
      // Each part of a packed extent has the checksums of all its stored blocks.
      storedBlocks += extent.deviceRange().count();
      if (storedBlocks > STEP_BLOCKS) {
        end = extent.start();
        break;
      }
      addHole(shared, block + shift, extent.start() + shift);
      shared.add(extent.movedBy(shift));
      block = extent.end();
    }
    addHole(shared, block + shift, end + shift);
    long bytes = Math.min(length, (end - first) * BLOCK);
    return new Step(share(transaction, target, shared, target.offset + bytes), bytes);
  }

  /**
   * Raw blocks cannot be shared, since they are overwritten in place. A packed extent must keep its
   * offset within its unit.
   */
  private static boolean canShare(Extent extent, long first, long end, long shift) {
    return extent.kind() == Extent.Kind.PACKED
        ? extent.start() >= first && extent.end() <= end && shift % Extent.UNIT_BLOCKS == 0
        : extent.kind() == Extent.Kind.CHECKED;
  }

  private static void addHole(List<Extent> extents, long from, long to) {
    if (from < to) {
      extents.add(Extent.hole(from, to));
    }
  }

  private ObjectRecord share(
      Transaction transaction, FilePosition target, List<Extent> extents, long end) {
    ObjectRecord record = target.record;
    contents.prepareToGrow(target.objectId, record, end);
    transaction.space().storesData();
    FileBlocks blocks = contents.blocks();
    long first = extents.get(0).start();
    long endBlock = extents.get(extents.size() - 1).end();
    for (Extent extent : extents) {
      if (!extent.isEmpty()) {
        transaction.space().share(extent.deviceRange());
      }
      if (extent.kind() == Extent.Kind.PACKED) {
        record = record.with(ObjectFlag.PACKED, true);
      }
    }
    // This must come after the sharing, since it may recompress a unit and drop the shared blocks.
    record =
        contents.writer().writeGatheredIn(transaction, target.objectId, record, first, endBlock);
    blocks.splitPacked(transaction, target.objectId, record, first, endBlock);
    return blocks
        .replace(transaction, target.objectId, record, extents)
        .withSize(Math.max(record.size(), end));
  }

  private Step copy(
      Transaction transaction, FilePosition source, FilePosition target, long length) {
    ByteBuffer bytes = ByteBuffer.allocate((int) Math.min(length, FileContents.MAX_WRITE_BYTES));
    contents.read(transaction, source.objectId, source.record, source.offset, bytes);
    return new Step(
        contents.write(transaction, target.objectId, target.record, target.offset, bytes),
        bytes.limit());
  }
}
