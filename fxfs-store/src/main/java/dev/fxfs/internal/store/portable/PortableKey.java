package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.RecordKind;
import dev.fxfs.internal.store.format.RecordMerger;
import dev.fxfs.internal.store.format.TreeTotals;
import dev.fxfs.internal.store.tree.VolumeTrees;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * The key of a portable record.
 *
 * <pre>
 * | part 2 | the key in that tree | for a chunk, which of its units 1 |
 * </pre>
 *
 * @param part the index of the tree among its {@link VolumeTrees}
 */
record PortableKey(int part, Key key, int unit) {
  static final int FILES = VolumeTrees.MAIN;
  static final int UNITS = Chunks.CHUNK_BLOCKS / Extent.UNIT_BLOCKS;
  static final int PART_BYTES = 2;

  /** No volume gets this far. An id is never given out again, not even after a rollback. */
  private static final long MAX_LAST_ID = 1L << 56;

  /** The key of the unit that holds this block of a file. */
  static PortableKey ofBlock(int part, long objectId, long fileBlock) {
    Key chunk = new Key.Chunk(objectId, Key.DATA_ATTRIBUTE, fileBlock / Chunks.CHUNK_BLOCKS);
    return new PortableKey(
        part, chunk, (int) (fileBlock % Chunks.CHUNK_BLOCKS / Extent.UNIT_BLOCKS));
  }

  byte[] encode() {
    ByteWriter out = new ByteWriter(32).u8(part >> Byte.SIZE).u8(part & 0xff).raw(key.encode());
    return (key instanceof Key.Chunk ? out.u8(unit) : out).toArray();
  }

  /** The file block at which a chunk's unit starts. */
  long firstBlock() {
    return ((Key.Chunk) key).index() * Chunks.CHUNK_BLOCKS + (long) unit * Extent.UNIT_BLOCKS;
  }

  /** 0 for a record of the whole tree. */
  long objectId() {
    return new ByteReader(key.encode()).ordered();
  }

  /** Fails with CORRUPT unless this key, which is not a unit's, may have this value, or none. */
  void check(byte @Nullable [] value) {
    RecordKind kind = key.kind();
    require(
        kind.isPortable() && (part == FILES || kind.holder() != RecordKind.Holder.VOLUME),
        "it does not belong there");
    require(!(key instanceof Key.Node node) || node.objectId() > 0, "its id is impossible");
    if (value != null) {
      require(
          value.length > 0
              && value.length <= Item.MAX_VALUE_BYTES
              && !RecordMerger.INSTANCE.isPartial(value),
          "its value is malformed");
      require(
          !(kind.decodeValue(key, value) instanceof TreeTotals totals)
              || totals.lastObjectId() <= MAX_LAST_ID,
          "its last id is impossible");
    }
  }

  static void require(boolean condition, String otherwise) {
    if (!condition) {
      throw FxfsException.corrupt(otherwise);
    }
  }

  static int partOf(byte[] bytes) {
    ByteReader in = new ByteReader(bytes);
    return in.u8() << Byte.SIZE | in.u8();
  }

  static PortableKey decode(byte[] bytes) {
    int part = partOf(bytes);
    byte[] rest = Arrays.copyOfRange(bytes, PART_BYTES, bytes.length);
    PortableKey place =
        Key.Chunk.starts(rest)
            ? new PortableKey(
                part,
                Key.decode(Arrays.copyOf(rest, rest.length - 1)),
                rest[rest.length - 1] & 0xff)
            : new PortableKey(part, Key.decode(rest), 0);
    if (part >= VolumeTrees.MAX_TREES
        || place.unit >= UNITS
        || rest.length > Item.MAX_KEY_BYTES
        || !Arrays.equals(place.encode(), bytes)) {
      throw FxfsException.corrupt("its key is malformed");
    }
    return place;
  }
}
