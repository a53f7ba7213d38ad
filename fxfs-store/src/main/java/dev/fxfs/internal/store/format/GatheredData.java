package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.lsm.Item;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The layout of a file's gathered writes. A partial value adds its writes at the end, so the
 * journal gets each byte once.
 *
 * <pre>
 * | tag | write... |        write: | offset in the file varint | bytes, sized |
 * </pre>
 */
public final class GatheredData {
  /**
   * A record counts as at least this long. The metadata reserve keeps twice that, which pays for
   * the block and the extent that take the record's place.
   */
  private static final int MIN_COUNTED_BYTES = BlockDevice.BLOCK_BYTES / 2 + 128;

  /** An encrypted volume encrypts the bytes of each write on their own. */
  public record Write(long offset, byte[] stored) {}

  private GatheredData() {}

  public static byte[] encode(Write write, boolean partial) {
    ByteWriter out = Tag.start(Tag.GATHERED, partial, write.stored.length + 16);
    return out.varint(write.offset).sized(write.stored).toArray();
  }

  public static List<Write> decode(byte[] value) {
    ByteReader in = Tag.expect(Tag.GATHERED, value);
    List<Write> writes = new ArrayList<>();
    do {
      writes.add(new Write(in.varintUpTo(Long.MAX_VALUE - 1), in.sized()));
    } while (in.remaining() > 0);
    return writes;
  }

  /**
   * What the writes cover, or null unless they follow each other within one unit.
   *
   * @param overheadBytes what encryption adds to each
   */
  public static @Nullable GatheredRange rangeOf(List<Write> writes, int overheadBytes) {
    long start = writes.get(0).offset;
    int length = 0;
    for (Write write : writes) {
      if (write.offset - start != length || write.stored.length <= overheadBytes) {
        return null;
      }
      length += write.stored.length - overheadBytes;
    }
    boolean fits =
        start % Extent.UNIT_BYTES + length <= Extent.UNIT_BYTES && length <= Long.MAX_VALUE - start;
    return fits ? new GatheredRange(start, length) : null;
  }

  static int reservedBytes(byte[] value) {
    return Math.max(0, MIN_COUNTED_BYTES - value.length);
  }

  static byte[] merge(byte[] newer, byte[] older) {
    // The result can be too long only if values in between were lost. A reader notices the gap.
    if (older.length == 0 || older.length + newer.length > Item.MAX_VALUE_BYTES) {
      ByteWriter out = Tag.start(Tag.GATHERED, Tag.isPartial(older), newer.length);
      return out.raw(newer, 1, newer.length - 1).toArray();
    }
    Tag.expect(Tag.GATHERED, older);
    byte[] both = Arrays.copyOf(older, older.length + newer.length - 1);
    System.arraycopy(newer, 1, both, older.length, newer.length - 1);
    return both;
  }
}
