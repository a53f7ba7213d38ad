package dev.fxfs.internal.store.object;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.extent.DataPath;
import dev.fxfs.internal.store.record.Extent;
import dev.fxfs.internal.store.record.InlineData;
import dev.fxfs.internal.store.record.ObjectFlag;
import dev.fxfs.internal.store.record.ObjectRecord;
import dev.fxfs.internal.store.transaction.Transaction;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.function.BooleanSupplier;

/**
 * Reads, writes and resizes files at any byte offset. The caller has locked the object, and stores
 * the record that a change returns in the same transaction. Thread-safe.
 */
public final class Contents {
  /** Bounds a write's journal record, however scattered the free space is. */
  public static final int MAX_WRITE_BYTES = 1 << 20;

  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  private final ObjectStore store;
  private final FileBlocks blocks;
  private final Packer packer;
  private final BooleanSupplier compress;
  private final Trimmer trimmer;
  private final Overwriter overwriter;

  public Contents(
      ObjectStore store,
      DataPath path,
      Trimmer trimmer,
      Overwriter overwriter,
      BooleanSupplier compress) {
    this.store = store;
    this.overwriter = overwriter;
    this.compress = compress;
    blocks = new FileBlocks(store, path);
    packer = new Packer(store, path, blocks);
    this.trimmer = trimmer;
  }

  /** Fills the rest of {@code into}, whose position stays, from a range within the file. */
  public void read(
      Transaction transaction, long objectId, ObjectRecord record, long offset, ByteBuffer into) {
    int length = into.remaining();
    if (record.inline() && offset + length <= InlineData.MAX_BYTES) {
      byte[] data = blocks.inlineData(transaction, objectId);
      if (offset + length <= data.length) {
        into.put(into.position(), data, (int) offset, length);
        return;
      }
    }
    for (int done = 0; done < length; ) {
      long block = (offset + done) / BLOCK;
      int skip = (int) ((offset + done) % BLOCK);
      int count = FileBlocks.pieceBytes(skip, length - done);
      if (count % BLOCK == 0) {
        blocks.read(
            transaction, objectId, record, block, into.slice(into.position() + done, count));
      } else {
        ByteBuffer whole = blocks.readOne(transaction, objectId, record, block);
        into.put(into.position() + done, whole, skip, count);
      }
      done += count;
    }
  }

  /** Writes the rest of {@code from}, whose position stays. */
  public ObjectRecord write(
      Transaction transaction, long objectId, ObjectRecord record, long offset, ByteBuffer from) {
    int length = from.remaining();
    if (offset < 0 || length > MAX_WRITE_BYTES || offset > Long.MAX_VALUE - length) {
      throw new IllegalArgumentException("a write of " + length + " bytes at " + offset);
    }
    if (length == 0) {
      return record;
    }
    long end = offset + length;
    prepareToGrow(transaction, objectId, record, end);
    transaction.storesData();
    ObjectRecord written =
        end <= InlineData.MAX_BYTES && (record.inline() || record.blockCount() == 0)
            ? writeInline(transaction, objectId, record, (int) offset, from)
            : writeBlocks(transaction, objectId, record, offset, from);
    return written.withSize(Math.max(record.size(), end));
  }

  public ObjectRecord resize(
      Transaction transaction, long objectId, ObjectRecord record, long size) {
    // Cutting a file to the size that it has drops what was reserved past its end.
    if (size > record.size() || (size == record.size() && !record.has(ObjectFlag.RESERVED))) {
      prepareToGrow(transaction, objectId, record, size);
      return record.withSize(size);
    }
    transaction.returnsSpace();
    long endBlock = BlockDevice.blocksFor(size);
    blocks.carve(transaction, objectId, record, endBlock, 0);
    ObjectRecord cut = trimmer.cut(transaction, objectId, record, size);
    if (cut.blockCount() == 0) {
      cut = cut.with(ObjectFlag.RESERVED, false).with(ObjectFlag.PACKED, false);
    }
    // The rest of the last block; or with no block left, all inline data.
    long rest = size == 0 ? BLOCK : Math.floorMod(-size, BLOCK);
    long end = size + Math.min(rest, record.size() - size);
    return zero(transaction, objectId, cut.withSize(end), size, end).withSize(size);
  }

  FileBlocks blocks() {
    return blocks;
  }

  /** Makes zeros of a range of less than two blocks, without giving a block to a hole. */
  ObjectRecord zero(
      Transaction transaction, long objectId, ObjectRecord record, long from, long to) {
    ObjectRecord result = record;
    long end = Math.min(to, record.size());
    for (long at = from; at < end; ) {
      long block = at / BLOCK;
      int count = (int) Math.min(end - at, BLOCK - at % BLOCK);
      if (block == 0 && result.inline()) {
        result = zeroInline(transaction, objectId, result, (int) at, (int) at + count);
      } else {
        List<Extent> old = store.extents(transaction, objectId).lookup(block, block + 1);
        if (!old.isEmpty() && old.get(0).hasData()) {
          result =
              blocks.copyOnWrite(
                  transaction, objectId, result, List.of(), at, ByteBuffer.allocate(count));
        }
      }
      at += count;
    }
    return result;
  }

  /** Moves inline data, if there is any, into a block. */
  ObjectRecord leaveInline(Transaction transaction, long objectId, ObjectRecord record) {
    if (!record.inline()) {
      return record;
    }
    ByteBuffer block = blocks.readOne(transaction, objectId, record, 0);
    return blocks.copyOnWrite(transaction, objectId, record, List.of(), 0, block);
  }

  /** Restarts the work, if need be, once the extents that a truncate left are gone. */
  void finishTrim(Transaction transaction, long objectId, ObjectRecord record) {
    if (record.trimPending()) {
      throw transaction.rerunAfter(() -> trimmer.finish(objectId));
    }
  }

  private ObjectRecord zeroInline(
      Transaction transaction, long objectId, ObjectRecord record, int from, int to) {
    byte[] data = blocks.inlineData(transaction, objectId);
    if (from >= data.length) {
      return record;
    }
    if (to >= data.length) {
      return blocks.putInline(transaction, objectId, record, Arrays.copyOf(data, from));
    }
    Arrays.fill(data, from, to, (byte) 0);
    return blocks.putInline(transaction, objectId, record, data);
  }

  void prepareToGrow(Transaction transaction, long objectId, ObjectRecord record, long size) {
    if (size > record.size()) {
      finishTrim(transaction, objectId, record);
    }
  }

  private ObjectRecord writeBlocks(
      Transaction transaction, long objectId, ObjectRecord record, long offset, ByteBuffer from) {
    if (record.has(ObjectFlag.RESERVED) || offset / BLOCK < BlockDevice.blocksFor(record.size())) {
      transaction.mayOverwrite();
    }
    if (!record.has(ObjectFlag.RESERVED) && !record.has(ObjectFlag.OVERWRITE)) {
      return compress.getAsBoolean()
          ? packer.write(transaction, objectId, record, offset, from)
          : blocks.copyOnWrite(transaction, objectId, record, List.of(), offset, from);
    }
    long first = offset / BLOCK;
    long end = offset + from.remaining();
    long endBlock = BlockDevice.blocksFor(end);
    List<Extent> old = store.extents(transaction, objectId).lookup(first, endBlock);
    if (record.has(ObjectFlag.OVERWRITE)
        && endBlock <= Overwriter.wholeBlocks(record)
        && overwriter.ownsAll(old, endBlock - first)
        && overwriter.tryWrite(transaction, objectId, old, offset, from)) {
      return record;
    }
    return blocks.copyOnWrite(
        transaction, objectId, record, overwriter.reservedOf(transaction, old), offset, from);
  }

  private ObjectRecord writeInline(
      Transaction transaction, long objectId, ObjectRecord record, int offset, ByteBuffer from) {
    byte[] old = record.inline() ? blocks.inlineData(transaction, objectId) : new byte[0];
    byte[] data = Arrays.copyOf(old, Math.max(old.length, offset + from.remaining()));
    if (data.length == old.length) {
      transaction.mayOverwrite();
    }
    from.get(from.position(), data, offset, from.remaining());
    return blocks.putInline(transaction, objectId, record, data);
  }
}
