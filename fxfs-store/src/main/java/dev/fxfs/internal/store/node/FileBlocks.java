package dev.fxfs.internal.store.node;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.InlineData;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectFlag;
import dev.fxfs.internal.store.format.ObjectRecord;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * A file as whole blocks, of which the first may be inline. The caller has locked the object, and
 * stores the record that a change returns in the same transaction. Thread-safe.
 */
final class FileBlocks {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  private final ObjectStore store;
  private final DataPath path;
  private final GatheredWrites gathered;

  FileBlocks(ObjectStore store, DataPath path) {
    this.store = store;
    this.path = path;
    gathered = new GatheredWrites(store, path.encryption());
  }

  GatheredWrites gathered() {
    return gathered;
  }

  /** The length of the next piece of a transfer: the rest of one block, or many whole ones. */
  static int pieceBytes(int skip, int remaining) {
    return skip == 0 && remaining >= BLOCK
        ? remaining - remaining % BLOCK
        : Math.min(remaining, BLOCK - skip);
  }

  ByteBuffer readOne(Transaction transaction, long objectId, ObjectRecord record, long block) {
    ByteBuffer whole = ByteBuffer.allocate(BLOCK);
    if (block < BlockDevice.blocksFor(record.size())) {
      read(transaction, objectId, record, block, whole);
    }
    return whole;
  }

  /** Fills {@code into}, from its start, with the blocks from {@code first} on. */
  void read(
      Transaction transaction, long objectId, ObjectRecord record, long first, ByteBuffer into) {
    List<Extent> extents =
        record.blockCount() == 0
            ? List.of()
            : store.extents(transaction, objectId).lookup(first, first + into.limit() / BLOCK);
    try {
      path.read(extents, first, into);
    } catch (FxfsException e) {
      throw UnreadableData.locate(e, store.tree(), objectId, first, first + into.limit() / BLOCK);
    }
    if (first == 0 && record.inline()) {
      into.put(0, inlineData(transaction, objectId));
    }
    gathered.overlay(transaction, objectId, record, first, into);
  }

  /** Writes at any offset. It prefers the unwritten extents in {@code reserved} to new blocks. */
  ObjectRecord copyOnWrite(
      Transaction transaction,
      long objectId,
      ObjectRecord record,
      List<Extent> reserved,
      long offset,
      ByteBuffer from) {
    int length = from.remaining();
    splitPacked(
        transaction, objectId, record, offset / BLOCK, BlockDevice.blocksFor(offset + length));
    List<Extent> extents = new ArrayList<>();
    for (int done = 0; done < length; ) {
      long block = (offset + done) / BLOCK;
      int skip = (int) ((offset + done) % BLOCK);
      int count = pieceBytes(skip, length - done);
      ByteBuffer piece = from.slice(from.position() + done, count);
      if (count % BLOCK != 0) {
        // A block that is replaced entirely is not read, so a write can replace a damaged block.
        boolean replaced = skip == 0 && offset + done + count >= record.size();
        ByteBuffer whole =
            replaced ? ByteBuffer.allocate(BLOCK) : readOne(transaction, objectId, record, block);
        piece = whole.put(skip, piece, 0, count);
      }
      path.write(transaction, objectId, reserved, block, piece, extents);
      done += count;
    }
    return replace(transaction, objectId, record, extents);
  }

  /** Stores {@code extents} over the old ones. They have no gap, and split no packed extent. */
  ObjectRecord replace(
      Transaction transaction, long objectId, ObjectRecord record, List<Extent> extents) {
    ExtentMap map = store.extents(transaction, objectId);
    ObjectRecord written = record.plusBlocks(map.replace(extents, record.blockCount() == 0));
    return record.inline() && extents.get(0).start() == 0
        ? putInline(transaction, objectId, written, new byte[0])
        : written;
  }

  /** Splits the packed extents that cross either edge of a range, so that it can be replaced. */
  void splitPacked(
      Transaction transaction, long objectId, ObjectRecord record, long from, long to) {
    if (record.has(ObjectFlag.PACKED)) {
      splitPackedAt(transaction, objectId, from);
      splitPackedAt(transaction, objectId, to);
    }
  }

  byte[] inlineData(Transaction transaction, long objectId) {
    byte[] key = inlineKey(objectId);
    byte[] value = transaction.get(store.tree(), key);
    if (value == null) {
      throw FxfsException.corrupt("object " + objectId + " has lost its inline data");
    }
    return path.encryption().decryptValue(objectId, key, InlineData.decode(value));
  }

  ObjectRecord putInline(Transaction transaction, long objectId, ObjectRecord record, byte[] data) {
    byte[] key = inlineKey(objectId);
    byte[] value =
        data.length == 0
            ? Item.tombstone()
            : InlineData.encode(path.encryption().encryptValue(objectId, key, data));
    transaction.put(store.tree(), key, value);
    return record.withInline(data.length > 0);
  }

  /** Snapshots see this as two clones and a delete. No data is written. */
  private void splitPackedAt(Transaction transaction, long objectId, long edge) {
    ExtentMap map = store.extents(transaction, objectId);
    Extent packed = edge % Extent.UNIT_BLOCKS == 0 ? null : map.packedAt(edge);
    if (packed != null && packed.start() < edge) {
      // Replay verifies the part that remains as if it were new data. If that is damaged, fail
      // here: otherwise replay would drop this transaction and all that follow.
      try {
        path.device().read(packed.stored(), ByteBuffer.allocate(packed.checksums().length * BLOCK));
      } catch (FxfsException e) {
        throw UnreadableData.locate(e, store.tree(), objectId, packed.start(), packed.end());
      }
      List<Extent> parts =
          List.of(packed.packedPart(packed.start(), edge), packed.packedPart(edge, packed.end()));
      parts.forEach(part -> transaction.space().share(part.deviceRange()));
      map.replace(parts, false);
    }
  }

  private static byte[] inlineKey(long objectId) {
    return new Key.Inline(objectId, Key.DATA_ATTRIBUTE).encode();
  }
}
