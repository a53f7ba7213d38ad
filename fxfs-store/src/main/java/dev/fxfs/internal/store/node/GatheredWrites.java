package dev.fxfs.internal.store.node;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.AuthTags;
import dev.fxfs.internal.store.format.Encryption;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.GatheredData;
import dev.fxfs.internal.store.format.GatheredRange;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectRecord;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;

/**
 * Reads and changes the record that holds a file's gathered writes. The holes beneath them count
 * among the file's blocks, so a file is charged the same before and after they reach the device.
 * The caller has locked the object, and stores the record that a change returns. Thread-safe.
 */
public final class GatheredWrites {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  /** Once the writes' headers take this much, they are stored as one write. */
  private static final int MAX_OVERHEAD_BYTES = 16 * 1024;

  private final ObjectStore store;
  private final Encryption encryption;

  public GatheredWrites(ObjectStore store, Encryption encryption) {
    this.store = store;
    this.encryption = encryption;
  }

  /** How many blocks of {@code range} have none of {@code extents}. */
  public static long holesBeneath(GatheredRange range, List<Extent> extents) {
    long holes = range.endBlock() - range.firstBlock();
    for (Extent extent : extents) {
      long from = Math.max(extent.start(), range.firstBlock());
      holes -= Math.max(0, Math.min(extent.end(), range.endBlock()) - from);
    }
    return holes;
  }

  /** Forgets the gathered writes, if there are any. Needs no key. */
  public ObjectRecord drop(Transaction transaction, long objectId, ObjectRecord record) {
    GatheredRange range = record.gathered();
    if (range == null) {
      return record;
    }
    transaction.delete(store.tree(), keyOf(objectId));
    return record.withGathered(null).plusBlocks(-holesBeneath(transaction, objectId, range));
  }

  byte[] read(Transaction transaction, long objectId, GatheredRange range) {
    byte[] value = transaction.get(store.tree(), keyOf(objectId));
    List<GatheredData.Write> writes = value == null ? List.of() : GatheredData.decode(value);
    int overheadBytes = encryption.isEncrypted() ? AuthTags.BYTES_EACH : 0;
    if (writes.isEmpty() || !range.equals(GatheredData.rangeOf(writes, overheadBytes))) {
      throw FxfsException.corrupt("the data at offset " + range.start() + " is lost");
    }
    ByteBuffer bytes = ByteBuffer.allocate(range.length());
    for (GatheredData.Write write : writes) {
      bytes.put(
          encryption.decryptValue(objectId, contextOf(objectId, write.offset()), write.stored()));
    }
    return bytes.array();
  }

  /** Lays the gathered writes over {@code into}, which has the blocks from {@code first} on. */
  void overlay(
      Transaction transaction, long objectId, ObjectRecord record, long first, ByteBuffer into) {
    GatheredRange range = record.gathered();
    if (range != null && range.touches(first, first + into.limit() / BLOCK)) {
      int at = (int) (range.start() - first * BLOCK);
      int skip = Math.max(0, -at);
      int count = Math.min(range.length(), into.limit() - at) - skip;
      into.put(at + skip, read(transaction, objectId, range), skip, count);
    }
  }

  /** Gathers bytes that lie within one unit, for a file that has no gathered writes. */
  ObjectRecord start(
      Transaction transaction, long objectId, ObjectRecord record, long offset, byte[] bytes) {
    put(transaction, objectId, offset, bytes, /* partial= */ false);
    GatheredRange range = new GatheredRange(offset, bytes.length);
    return record.withGathered(range).plusBlocks(holesBeneath(transaction, objectId, range));
  }

  /** Adds bytes at the end of the gathered ones, in the same unit. */
  ObjectRecord append(Transaction transaction, long objectId, ObjectRecord record, byte[] bytes) {
    GatheredRange old = Objects.requireNonNull(record.gathered());
    GatheredRange range = new GatheredRange(old.start(), old.length() + bytes.length);
    byte[] value = transaction.get(store.tree(), keyOf(objectId));
    if (value == null || value.length > old.length() + MAX_OVERHEAD_BYTES) {
      byte[] all = Arrays.copyOf(read(transaction, objectId, old), range.length());
      System.arraycopy(bytes, 0, all, old.length(), bytes.length);
      put(transaction, objectId, old.start(), all, /* partial= */ false);
    } else {
      put(transaction, objectId, old.end(), bytes, /* partial= */ true);
    }
    ObjectRecord longer = record.withGathered(range);
    return range.endBlock() == old.endBlock()
        ? longer
        : longer.plusBlocks(
            holesBeneath(transaction, objectId, range) - holesBeneath(transaction, objectId, old));
  }

  private void put(
      Transaction transaction, long objectId, long offset, byte[] bytes, boolean partial) {
    byte[] stored =
        encryption.isEncrypted()
            ? encryption.encryptValue(objectId, contextOf(objectId, offset), bytes)
            : bytes;
    byte[] value = GatheredData.encode(new GatheredData.Write(offset, stored), partial);
    transaction.put(store.tree(), keyOf(objectId), value);
  }

  long holesBeneath(Transaction transaction, long objectId, GatheredRange range) {
    return holesBeneath(
        range, store.extents(transaction, objectId).lookup(range.firstBlock(), range.endBlock()));
  }

  /** Binds encrypted bytes to their file and offset, so that they decrypt nowhere else. */
  private static byte[] contextOf(long objectId, long offset) {
    return new ByteWriter(24).raw(keyOf(objectId)).u64(offset).toArray();
  }

  private static byte[] keyOf(long objectId) {
    return new Key.Gathered(objectId).encode();
  }
}
