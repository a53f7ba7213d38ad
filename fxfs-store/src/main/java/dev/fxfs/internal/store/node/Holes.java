package dev.fxfs.internal.store.node;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.GatheredRange;
import dev.fxfs.internal.store.format.ObjectFlag;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.space.RefCountReader;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * Finds, punches and fills a file's holes. The caller has locked the object, and stores the record
 * that a step returns in the same transaction. Thread-safe.
 */
public final class Holes {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  /** 8 MiB, which bounds a step's journal record however scattered the free space is. */
  private static final int RESERVE_STEP_BLOCKS = 2048;

  private final ObjectStore store;
  private final DataPath path;
  private final FileContents contents;
  private final RefCountReader counts;

  /** What one transaction did of a long job, which continues at the byte offset {@code next}. */
  public record Step(ObjectRecord record, long next) {}

  public Holes(ObjectStore store, DataPath path, FileContents contents, RefCountReader counts) {
    this.counts = counts;
    this.store = store;
    this.path = path;
    this.contents = contents;
  }

  /**
   * The first offset at or after {@code offset} that holds data, or if not {@code data} a hole; or
   * the file's size if there is none. Space that is only reserved is a hole. Sees committed data.
   */
  public long seek(long objectId, ObjectRecord record, long offset, boolean data) {
    long block = offset / BLOCK;
    if (block == 0 && record.inline()) {
      if (data) {
        return offset;
      }
      block = 1;
    }
    long endBlock = BlockDevice.blocksFor(record.size());
    long found = ExtentMap.seek(store.tree(), objectId, block, endBlock, data);
    GatheredRange range = record.gathered();
    if (range != null && data && range.endBlock() > block) {
      found = Math.min(found, Math.max(block, range.firstBlock()));
    } else if (range != null && !data && range.touches(found, found + 1)) {
      found = ExtentMap.seek(store.tree(), objectId, range.endBlock(), endBlock, false);
    }
    return found >= endBlock ? record.size() : Math.max(offset, found * BLOCK);
  }

  /** Preallocates the holes from {@code offset} towards {@code end}. The size is unchanged. */
  public Step reserve(
      Transaction transaction, long objectId, ObjectRecord record, long offset, long end) {
    contents.finishTrim(objectId, record);
    transaction.space().storesData();
    long first = offset / BLOCK;
    long endBlock = BlockDevice.blocksFor(end);
    long last = Math.min(endBlock, first + RESERVE_STEP_BLOCKS);
    ObjectRecord result =
        contents.writer().writeGatheredIn(transaction, objectId, record, first, last);
    result = first == 0 ? contents.leaveInline(transaction, objectId, result) : result;
    ExtentMap map = store.extents(transaction, objectId);
    long block = first;
    for (Extent extent : map.lookup(first, last)) {
      result = result.plusBlocks(fill(transaction, map, block, extent.start()));
      block = extent.end();
    }
    result = result.plusBlocks(fill(transaction, map, block, last));
    return new Step(result.with(ObjectFlag.RESERVED, true), last == endBlock ? end : last * BLOCK);
  }

  /** Zeroes the bytes from {@code offset} towards {@code end}, and frees whole blocks. */
  public Step punch(
      Transaction transaction, long objectId, ObjectRecord record, long offset, long end) {
    GatheredRange range = record.gathered();
    long endBlock = BlockDevice.blocksFor(end);
    if (range != null && range.touches(offset / BLOCK, endBlock)) {
      transaction.space().returnsSpace();
      ObjectRecord written =
          contents
              .writer()
              .writeGatheredIn(transaction, objectId, record, offset / BLOCK, endBlock);
      return punch(transaction, objectId, written, offset, end);
    }
    long first = BlockDevice.blocksFor(offset);
    long last = end / BLOCK;
    if (first >= last) {
      return new Step(contents.zero(transaction, objectId, record, offset, end), end);
    }
    contents.blocks().splitPacked(transaction, objectId, record, first, last);
    ExtentMap.Cleared cleared = store.extents(transaction, objectId).clear(first, last);
    if (cleared.blocks() > 0) {
      transaction.space().returnsSpace();
      // Punching shared blocks frees nothing, and adds records by splitting the extent and the
      // reference counts.
      if (!freesABlock(transaction)) {
        transaction.space().keepsSpace();
      }
    }
    ObjectRecord result = record.plusBlocks(-cleared.blocks());
    // An inline first block has no extent to clear.
    result = contents.zero(transaction, objectId, result, offset, Math.max(first, 1) * BLOCK);
    if (cleared.end() < last) {
      return new Step(result, cleared.end() * BLOCK);
    }
    return new Step(contents.zero(transaction, objectId, result, last * BLOCK, end), end);
  }

  private boolean freesABlock(Transaction transaction) {
    Map<BlockRange, Long> changes = new HashMap<>();
    transaction
        .space()
        .referenceChanges()
        .forEach(change -> changes.merge(change.range(), change.delta(), Long::sum));
    return changes.entrySet().stream()
        .anyMatch(change -> change.getValue() < 0 && counts.isUnshared(change.getKey()));
  }

  private long fill(Transaction transaction, ExtentMap map, long from, long to) {
    if (from >= to) {
      return 0;
    }
    List<Extent> extents = new ArrayList<>();
    long block = from;
    for (BlockRange range : transaction.space().allocate(to - from)) {
      extents.add(path.unwritten(block, range));
      block += range.count();
    }
    return map.replace(extents, false);
  }
}
