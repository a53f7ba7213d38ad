package dev.fxfs.internal.store.node;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.GatheredRange;
import dev.fxfs.internal.store.format.InlineData;
import dev.fxfs.internal.store.format.ObjectFlag;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.space.RefCountReader;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Reads, writes and resizes files at any byte offset. The caller has locked the object, and stores
 * the record that a change returns in the same transaction. Thread-safe.
 */
public final class FileContents {
  /** Bounds a write's journal record, however scattered the free space is. */
  public static final int MAX_WRITE_BYTES = 1 << 20;

  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  private final ObjectStore store;
  private final FileBlocks blocks;
  private final ExtentWriter writer;
  private final Trimmer trimmer;
  private final @Nullable Gatherer gatherer;

  /** Sends each write to the device at once. */
  public FileContents(
      ObjectStore store,
      DataPath path,
      Graveyard graveyard,
      RefCountReader counts,
      Supplier<Compression> compression) {
    this.store = store;
    trimmer = graveyard.trimmer();
    blocks = new FileBlocks(store, path);
    writer =
        new ExtentWriter(store, path, blocks, new Overwriter(store, path, counts), compression);
    gatherer = null;
  }

  /** The same files, with {@linkplain Gatherer small writes gathered}. */
  public FileContents(FileContents direct, Gatherer gatherer) {
    store = direct.store;
    trimmer = direct.trimmer;
    blocks = direct.blocks;
    writer = direct.writer;
    this.gatherer = gatherer;
  }

  ExtentWriter writer() {
    return writer;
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
    prepareToGrow(objectId, record, end);
    transaction.space().storesData();
    ObjectRecord written;
    if (end <= InlineData.MAX_BYTES && (record.inline() || record.blockCount() == 0)) {
      written = writeInline(transaction, objectId, record, (int) offset, from);
    } else if (gatherer != null && record.kind() == ObjectKind.FILE) {
      written = gatherer.write(transaction, objectId, record, offset, from);
    } else {
      written = writer.write(transaction, objectId, record, offset, from);
    }
    return end > written.size() ? written.withSize(end) : written;
  }

  public ObjectRecord resize(
      Transaction transaction, long objectId, ObjectRecord record, long size) {
    // Truncating a file to its current size drops what was preallocated past its end.
    if (size > record.size() || (size == record.size() && !record.has(ObjectFlag.RESERVED))) {
      prepareToGrow(objectId, record, size);
      return record.withSize(size);
    }
    transaction.space().returnsSpace();
    GatheredRange range = record.gathered();
    if (range == null || range.endBlock() <= size / BLOCK) {
      return cut(transaction, objectId, record, size);
    }
    GatheredWrites gathered = blocks.gathered();
    int keptBytes = (int) Math.max(0, Math.min(range.length(), size - range.start()));
    byte[] bytes = keptBytes == 0 ? new byte[0] : gathered.read(transaction, objectId, range);
    ObjectRecord cut =
        cut(transaction, objectId, gathered.drop(transaction, objectId, record), size);
    return keptBytes == 0
        ? cut
        : gathered.start(
            transaction, objectId, cut, range.start(), Arrays.copyOf(bytes, keptBytes));
  }

  private ObjectRecord cut(Transaction transaction, long objectId, ObjectRecord record, long size) {
    blocks.splitPacked(transaction, objectId, record, BlockDevice.blocksFor(size), 0);
    ObjectRecord cut = trimmer.cut(transaction, objectId, record, size);
    if (cut.blockCount() == 0) {
      cut = cut.with(ObjectFlag.RESERVED, false).with(ObjectFlag.PACKED, false);
    }
    // Zero the rest of the last block or, if no block is left, all inline data.
    long rest = size == 0 ? BLOCK : Math.floorMod(-size, BLOCK);
    long end = size + Math.min(rest, record.size() - size);
    return zero(transaction, objectId, cut.withSize(end), size, end).withSize(size);
  }

  FileBlocks blocks() {
    return blocks;
  }

  /** Zeroes a range of less than two blocks. Holes stay holes. */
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

  /** If a truncate has left extents past the end, has them dropped and the transaction rerun. */
  void finishTrim(long objectId, ObjectRecord record) {
    if (record.trimPending()) {
      throw new Prerequisite(trimmer.restOf(objectId), /* needsSyncMark= */ false);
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

  void prepareToGrow(long objectId, ObjectRecord record, long size) {
    if (size > record.size()) {
      finishTrim(objectId, record);
    }
  }

  private ObjectRecord writeInline(
      Transaction transaction, long objectId, ObjectRecord record, int offset, ByteBuffer from) {
    byte[] old = record.inline() ? blocks.inlineData(transaction, objectId) : new byte[0];
    byte[] data = Arrays.copyOf(old, Math.max(old.length, offset + from.remaining()));
    if (data.length == old.length) {
      transaction.space().mayOverwrite();
    } else if (old.length > 0) {
      transaction.gathersWrites();
    }
    from.get(from.position(), data, offset, from.remaining());
    return blocks.putInline(transaction, objectId, record, data);
  }
}
