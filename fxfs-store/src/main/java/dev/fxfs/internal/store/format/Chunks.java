package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Item;
import java.util.ArrayList;
import java.util.List;

/**
 * The layout of the extents of one chunk. An extent never crosses a chunk's edge, so the data at
 * any offset is found with one point lookup, which bloom filters speed up.
 *
 * <pre>
 * | tag | extent... |
 * extent: | kind and flags 1 | gap since the last 1 | blocks 1 | device block varint |
 *         | born varint, with flag 0x10 | with flag 0x40: blocks before 1, after 1 |
 *         | stored blocks 1, if packed | CRC32C 4 a stored block |
 *         | with flag 0x20: key id varint, then nonce 12 and tag 16 a stored block |
 * </pre>
 *
 * <p>A hole has no device block, and only checked and packed extents have checksums. An unwritten
 * one has 16 zero bytes a block in their place.
 */
public final class Chunks {
  /** 256 KiB: few records for a large file, yet cheap to decode for a 4 KiB read. */
  public static final int CHUNK_BLOCKS = 64;

  /**
   * The most that a written block adds to the records, here and in the allocator. The padding takes
   * that from the metadata reserve in advance, so the later write succeeds on a full disk. Layers
   * compress it away.
   */
  private static final int UNWRITTEN_PADDING_BYTES = 16;

  private static final int BORN = 0x10;
  private static final int ENCRYPTED = 0x20;
  private static final int PART = 0x40;
  private static final Extent.Kind[] KINDS = Extent.Kind.values();

  private Chunks() {}

  /** The value for {@code extents}, which lie in one chunk; a tombstone if it would be empty. */
  public static byte[] encode(List<Extent> extents, boolean partial) {
    if (extents.isEmpty() && !partial) {
      return Item.tombstone();
    }
    ByteWriter out = Tag.start(Tag.CHUNK, partial, 32 + 12 * extents.size());
    long done = 0;
    for (Extent extent : extents) {
      long first = extent.start() % CHUNK_BLOCKS;
      long count = extent.end() - extent.start();
      int flags =
          (extent.born() == 0 ? 0 : BORN)
              | (extent.tags() == null ? 0 : ENCRYPTED)
              | (isPart(extent) ? PART : 0);
      out.u8(extent.kind().ordinal() | flags).varint(first - done).varint(count);
      if (!extent.isEmpty()) {
        encodeBlocks(out, extent);
      }
      done = first + count;
    }
    return out.toArray();
  }

  /** The extents of chunk {@code index}, with block numbers counted from the attribute's start. */
  public static List<Extent> decode(long index, byte[] value) {
    ByteReader in = Tag.expect(Tag.CHUNK, value);
    List<Extent> extents = new ArrayList<>();
    int done = 0;
    while (in.remaining() > 0) {
      int flags = in.u8();
      int ordinal = flags & ~(BORN | ENCRYPTED | PART);
      if (ordinal >= KINDS.length
          || ((flags & PART) != 0 && KINDS[ordinal] != Extent.Kind.PACKED)) {
        throw FxfsException.corrupt("an extent has the unknown kind " + flags);
      }
      Extent.Kind kind = KINDS[ordinal];
      int first = done + in.count(CHUNK_BLOCKS - done);
      int count = in.count(CHUNK_BLOCKS - first);
      if (count == 0 || (kind == Extent.Kind.HOLE && !Tag.isPartial(value))) {
        throw FxfsException.corrupt("an extent is empty");
      }
      long start = index * CHUNK_BLOCKS + first;
      extents.add(
          kind == Extent.Kind.HOLE
              ? Extent.hole(start, start + count)
              : decodeBlocks(in, kind, flags, start, count));
      done = first + count;
    }
    return extents;
  }

  static byte[] merge(byte[] newer, byte[] older) {
    boolean partial = Tag.isPartial(older);
    List<Extent> below = older.length == 0 ? List.of() : decode(0, older);
    List<Extent> above = decode(0, newer);
    return encode(Runs.overlay(above, splitPacked(below, above), partial), partial);
  }

  /**
   * Splits packed extents at the edges of newer extents. That is needed only if the value that
   * split them was lost.
   */
  private static List<Extent> splitPacked(List<Extent> below, List<Extent> above) {
    List<Extent> parts = new ArrayList<>(below.size());
    for (Extent extent : below) {
      Extent rest = extent;
      for (int i = 0; extent.kind() == Extent.Kind.PACKED && i < 2 * above.size(); i++) {
        long edge = i % 2 == 0 ? above.get(i / 2).start() : above.get(i / 2).end();
        if (rest.start() < edge && edge < rest.end()) {
          parts.add(rest.packedPart(rest.start(), edge));
          rest = rest.packedPart(edge, rest.end());
        }
      }
      parts.add(rest);
    }
    return parts;
  }

  private static void encodeBlocks(ByteWriter out, Extent extent) {
    out.varint(extent.deviceBlock());
    if (extent.born() != 0) {
      out.varint(extent.born());
    }
    if (isPart(extent)) {
      out.varint(extent.blocksBefore()).varint(extent.blocksAfter());
    }
    if (extent.kind() == Extent.Kind.PACKED) {
      out.varint(extent.checksums().length);
    }
    for (int checksum : extent.checksums()) {
      out.u32(checksum);
    }
    if (extent.kind() == Extent.Kind.UNWRITTEN) {
      out.raw(new byte[(int) extent.deviceRange().count() * UNWRITTEN_PADDING_BYTES]);
    }
    AuthTags tags = extent.tags();
    if (tags != null) {
      out.varint(tags.keyId()).raw(tags.bytes());
    }
  }

  private static Extent decodeBlocks(
      ByteReader in, Extent.Kind kind, int flags, long start, int count) {
    long deviceBlock =
        in.varintUpTo(
            BlockRange.MAX_BLOCKS - ((flags & PART) == 0 ? count : Extent.UNIT_BLOCKS) - 1);
    long born = (flags & BORN) == 0 ? 0 : in.varintUpTo(VolumeRecord.MAX_EPOCH);
    int before = (flags & PART) == 0 ? 0 : in.count(Extent.UNIT_BLOCKS);
    int after = (flags & PART) == 0 ? 0 : in.count(Extent.UNIT_BLOCKS);
    int stored = count;
    if (kind == Extent.Kind.PACKED) {
      stored = in.count(before + count + after - 1);
      long inUnit = start % Extent.UNIT_BLOCKS;
      if (stored == 0 || before > inUnit || inUnit + count + after > Extent.UNIT_BLOCKS) {
        throw FxfsException.corrupt("a packed extent does not fit its unit");
      }
    }
    int[] checksums =
        new int[kind == Extent.Kind.CHECKED || kind == Extent.Kind.PACKED ? stored : 0];
    for (int i = 0; i < checksums.length; i++) {
      checksums[i] = in.u32();
    }
    if (kind == Extent.Kind.UNWRITTEN) {
      in.skip(count * UNWRITTEN_PADDING_BYTES);
    }
    AuthTags tags =
        (flags & ENCRYPTED) == 0
            ? null
            : new AuthTags(in.varint(), in.raw(stored * AuthTags.BYTES_EACH));
    return new Extent(
        start, start + count, kind, deviceBlock, checksums, born, tags, before, after);
  }

  private static boolean isPart(Extent extent) {
    return extent.blocksBefore() > 0 || extent.blocksAfter() > 0;
  }
}
