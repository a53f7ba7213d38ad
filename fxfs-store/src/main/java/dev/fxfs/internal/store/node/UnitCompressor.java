package dev.fxfs.internal.store.node;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.ObjectFlag;
import dev.fxfs.internal.store.format.ObjectRecord;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Compresses the blocks that a write has in each unit. It leaves the unit's other blocks alone, so
 * a compressed volume writes no more than a plain one. Thread-safe.
 */
final class UnitCompressor {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int UNIT = Extent.UNIT_BYTES;

  private final ObjectStore store;
  private final DataPath path;
  private final FileBlocks blocks;
  private final Supplier<Compression> compression;

  UnitCompressor(
      ObjectStore store, DataPath path, FileBlocks blocks, Supplier<Compression> compression) {
    this.compression = compression;
    this.store = store;
    this.path = path;
    this.blocks = blocks;
  }

  /** Writes all of {@code from}. The record's size stays. */
  ObjectRecord write(
      Transaction transaction, long objectId, ObjectRecord record, long offset, ByteBuffer from) {
    ObjectRecord result = record;
    int length = from.remaining();
    int written = 0;
    for (int at = 0; at < length; ) {
      int count = (int) Math.min(length - at, UNIT - (offset + at) % UNIT);
      ByteBuffer piece = from.slice(from.position() + at, count);
      Extent packed = pack(transaction, objectId, result, offset + at, piece);
      if (packed != null) {
        result = writePlain(transaction, objectId, result, offset, from, written, at);
        blocks.splitPacked(transaction, objectId, result, packed.start(), packed.end());
        result =
            blocks.replace(
                transaction, objectId, result.with(ObjectFlag.PACKED, true), List.of(packed));
        written = at + count;
      }
      at += count;
    }
    return writePlain(transaction, objectId, result, offset, from, written, length);
  }

  private @Nullable Extent pack(
      Transaction transaction, long objectId, ObjectRecord record, long offset, ByteBuffer piece) {
    long first = offset / BLOCK;
    long end = BlockDevice.blocksFor(offset + piece.remaining());
    if (transaction.space().isShortOfSpace() && record.has(ObjectFlag.PACKED)) {
      // A packed extent's blocks are freed only if all its parts are replaced, and a full disk
      // accepts the write only if they are.
      for (Extent part : partsOfPacked(store.extents(transaction, objectId), first, end)) {
        first = Math.min(first, part.start());
        end = Math.max(end, Math.min(part.end(), BlockDevice.blocksFor(record.size())));
      }
    }
    if (end - first == 1) {
      return null;
    }
    ByteBuffer unit = piece;
    if (piece.remaining() != (end - first) * BLOCK) {
      unit = ByteBuffer.allocate((int) (end - first) * BLOCK);
      int skip = (int) (offset - first * BLOCK);
      int through = skip + piece.remaining();
      readInto(unit, transaction, objectId, record, first, 0, skip);
      if (offset + piece.remaining() < record.size()) {
        readInto(unit, transaction, objectId, record, first, through, unit.limit());
      }
      unit.put(skip, piece, 0, piece.remaining());
    }
    return path.pack(transaction, objectId, first, unit, compression.get());
  }

  /** Reads the blocks of {@code unit} that hold its bytes from {@code from} to {@code to}. */
  private void readInto(
      ByteBuffer unit,
      Transaction transaction,
      long objectId,
      ObjectRecord record,
      long first,
      int from,
      int to) {
    if (from < to) {
      int start = from - from % BLOCK;
      int length = (int) BlockDevice.blocksFor(to) * BLOCK - start;
      blocks.read(transaction, objectId, record, first + start / BLOCK, unit.slice(start, length));
    }
  }

  /** All parts, in their unit, of the packed extents that these blocks touch. */
  private static List<Extent> partsOfPacked(ExtentMap map, long first, long end) {
    List<Long> touched = map.lookup(first, end).stream().map(Extent::deviceBlock).toList();
    long unit = first - first % Extent.UNIT_BLOCKS;
    return map.lookup(unit, unit + Extent.UNIT_BLOCKS).stream()
        .filter(part -> part.kind() == Extent.Kind.PACKED && touched.contains(part.deviceBlock()))
        .toList();
  }

  private ObjectRecord writePlain(
      Transaction transaction,
      long objectId,
      ObjectRecord record,
      long offset,
      ByteBuffer all,
      int from,
      int to) {
    return from == to
        ? record
        : blocks.copyOnWrite(
            transaction,
            objectId,
            record,
            List.of(),
            offset + from,
            all.slice(all.position() + from, to - from));
  }
}
