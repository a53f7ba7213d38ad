package dev.fxfs.internal.store.node;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.GatheredRange;
import dev.fxfs.internal.store.format.ObjectFlag;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.space.Allocation;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.Supplier;

/**
 * Sends a write to the device: in place, into reserved blocks, compressed, or into new blocks. The
 * caller has locked the object, and stores the record that a change returns. Thread-safe.
 */
final class ExtentWriter {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  private final ObjectStore store;
  private final FileBlocks blocks;
  private final UnitCompressor compressor;
  private final Overwriter overwriter;
  private final Supplier<Compression> compression;

  ExtentWriter(
      ObjectStore store,
      DataPath path,
      FileBlocks blocks,
      Overwriter overwriter,
      Supplier<Compression> compression) {
    this.store = store;
    this.blocks = blocks;
    this.compressor = new UnitCompressor(store, path, blocks, compression);
    this.overwriter = overwriter;
    this.compression = compression;
  }

  boolean compresses(ObjectRecord record) {
    return isPlain(record) && compression.get().compresses();
  }

  /** Writes the rest of {@code from}, into blocks that have no gathered writes. */
  ObjectRecord write(
      Transaction transaction, long objectId, ObjectRecord record, long offset, ByteBuffer from) {
    if (record.has(ObjectFlag.RESERVED) || offset / BLOCK < BlockDevice.blocksFor(record.size())) {
      transaction.space().mayOverwrite();
    }
    long end = offset + from.remaining();
    if (end >= record.size()) {
      long fileBlocks = Math.min(record.blockCount(), offset / BLOCK);
      transaction.space().grows(new Allocation.Growth(store.tree().id(), objectId, fileBlocks));
    }
    ObjectRecord written;
    if (compresses(record)) {
      written = compressor.write(transaction, objectId, record, offset, from);
    } else if (isPlain(record)) {
      written = blocks.copyOnWrite(transaction, objectId, record, List.of(), offset, from);
    } else {
      written = writeOverOwned(transaction, objectId, record, offset, from);
    }
    return end > written.size() ? written.withSize(end) : written;
  }

  /**
   * Moves the gathered writes into blocks, if they touch any from {@code first} to {@code end}.
   * Call it before changing those blocks in any way other than a write.
   */
  ObjectRecord writeGatheredIn(
      Transaction transaction, long objectId, ObjectRecord record, long first, long end) {
    GatheredRange range = record.gathered();
    if (range == null || !range.touches(first, end)) {
      return record;
    }
    ByteBuffer bytes = ByteBuffer.wrap(blocks.gathered().read(transaction, objectId, range));
    ObjectRecord dropped = blocks.gathered().drop(transaction, objectId, record);
    return write(transaction, objectId, dropped, range.start(), bytes);
  }

  private ObjectRecord writeOverOwned(
      Transaction transaction, long objectId, ObjectRecord record, long offset, ByteBuffer from) {
    long first = offset / BLOCK;
    long endBlock = BlockDevice.blocksFor(offset + from.remaining());
    List<Extent> old = store.extents(transaction, objectId).lookup(first, endBlock);
    // A write in place may first need another transaction, which sees only committed extents.
    if (record.has(ObjectFlag.OVERWRITE)
        && transaction.changes().isEmpty()
        && endBlock <= Overwriter.wholeBlocks(record)
        && overwriter.ownsAll(old, endBlock - first)
        && overwriter.tryWrite(transaction, objectId, old, offset, from)) {
      return record;
    }
    return blocks.copyOnWrite(
        transaction, objectId, record, overwriter.reservedOf(transaction, old), offset, from);
  }

  /** Whether every write takes new blocks. */
  private static boolean isPlain(ObjectRecord record) {
    return !record.has(ObjectFlag.RESERVED) && !record.has(ObjectFlag.OVERWRITE);
  }
}
