package dev.fxfs.internal.shared;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import org.jspecify.annotations.Nullable;

/**
 * The cluster's record of an object. It exists for exactly as long as some block names the object,
 * and whoever adds or drops such a block reads and writes it.
 *
 * @param references how many blocks name it
 * @param blocks how many it holds
 * @param shared whether a copy has named it, so that its blocks may be anywhere
 * @param inode with {@code firstIndex} and {@code span}, the range of blocks it was written for
 */
record ObjectUse(
    long references, int blocks, boolean shared, long inode, long firstIndex, int span) {
  /** Far more blocks than one transaction changes. */
  private static final int MAX_BLOCKS = 4096;

  static ObjectUse decode(ByteReader in) {
    return new ObjectUse(
        in.varint(),
        in.count(MAX_BLOCKS),
        in.count(1) == 1,
        in.varint(),
        in.varint(),
        in.count(MAX_BLOCKS));
  }

  /** Null if it is missing or damaged. */
  static @Nullable ObjectUse read(KvRecords records, ObjectId object) {
    return records.getIfIntact(object.key(KeyKind.OBJECT), ObjectUse::decode);
  }

  /** Whether to move its remaining blocks to a new object. */
  boolean isMostlyUnused() {
    return !shared && references * 2 <= blocks;
  }

  ObjectUse plus(long count) {
    return new ObjectUse(references + count, blocks, shared || count > 0, inode, firstIndex, span);
  }

  /** Also asks for a review if the object is to be deleted or merged, by the mount of a lease. */
  void write(KvRecords records, ObjectId object, long lease) {
    if (references <= 0) {
      records.delete(object.key(KeyKind.OBJECT));
    } else {
      ByteWriter out = new ByteWriter(32).varint(references).varint(blocks).u8(shared ? 1 : 0);
      records.put(
          object.key(KeyKind.OBJECT), out.varint(inode).varint(firstIndex).varint(span).toArray());
    }
    if (references <= 0 || isMostlyUnused()) {
      new ObjectTask(lease, references <= 0 ? ObjectTask.DELETE : ObjectTask.MERGE)
          .write(records, object.key(KeyKind.REVIEW));
    }
  }
}
