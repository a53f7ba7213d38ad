package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.BucketId;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import java.util.Arrays;

/**
 * The key of a portable record.
 *
 * <pre>
 * | part 2 | the key in that tree | for a chunk, which of its units 1 |
 * </pre>
 *
 * @param part 0 for the volume's own tree, or one more than the number of a bucket
 */
record Place(int part, Key key, int unit) {
  static final int FILES = 0;
  static final int UNITS = Chunks.CHUNK_BLOCKS / Extent.UNIT_BLOCKS;
  static final int PART_BYTES = 2;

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

  static int partOf(byte[] bytes) {
    ByteReader in = new ByteReader(bytes);
    return in.u8() << Byte.SIZE | in.u8();
  }

  static Place decode(byte[] bytes) {
    int part = partOf(bytes);
    byte[] rest = Arrays.copyOfRange(bytes, PART_BYTES, bytes.length);
    Place place =
        Key.Chunk.starts(rest)
            ? new Place(
                part,
                Key.decode(Arrays.copyOf(rest, rest.length - 1)),
                rest[rest.length - 1] & 0xff)
            : new Place(part, Key.decode(rest), 0);
    if (part > BucketId.COUNT
        || place.unit >= UNITS
        || rest.length > Item.MAX_KEY_BYTES
        || !Arrays.equals(place.encode(), bytes)) {
      throw FxfsException.corrupt("its key is malformed");
    }
    return place;
  }
}
