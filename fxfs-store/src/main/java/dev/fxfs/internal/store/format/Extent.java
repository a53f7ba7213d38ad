package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.BlockDevice;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Where the blocks from {@code start} to {@code end} of an attribute lie on the device.
 *
 * @param checksums the CRC32C of each stored block, if the kind is {@code CHECKED} or {@code
 *     PACKED}
 * @param born the volume's epoch in which this reference to the blocks was made
 * @param tags the nonces and tags of the stored blocks, if they are encrypted
 * @param blocksBefore how many blocks a packed extent leaves out at the start of its unpacked data
 * @param blocksAfter and how many at the end
 */
public record Extent(
    long start,
    long end,
    Kind kind,
    long deviceBlock,
    int[] checksums,
    long born,
    @Nullable AuthTags tags,
    int blocksBefore,
    int blocksAfter)
    implements Run<Extent> {
  /** 64 KiB, the unit of compression. A 4 KiB read of compressed data decompresses this much. */
  public static final int UNIT_BLOCKS = 16;

  public static final int UNIT_BYTES = UNIT_BLOCKS * BlockDevice.BLOCK_BYTES;

  private static final int[] NO_CHECKSUMS = {};

  /** How the blocks are stored. The order is part of the format. */
  public enum Kind {
    /** Not stored: erases older extents. */
    HOLE,
    /** Without checksums: the contents carry their own, or are overwritten in place. */
    RAW,
    /** File data, verified on every read. */
    CHECKED,
    /** Reserved for a later write, and read as zeros. */
    UNWRITTEN,
    /** Checked, and compressed into fewer blocks. It lies within one unit. */
    PACKED
  }

  private Extent(
      long start,
      long end,
      Kind kind,
      long deviceBlock,
      int[] checksums,
      long born,
      @Nullable AuthTags authTags) {
    this(start, end, kind, deviceBlock, checksums, born, authTags, 0, 0);
  }

  /** Extents without checksums that follow each other from the block {@code start} on. */
  public static List<Extent> rawInOrder(long start, List<BlockRange> ranges) {
    List<Extent> extents = new ArrayList<>(ranges.size());
    long end = start;
    for (BlockRange range : ranges) {
      extents.add(raw(end, range));
      end += range.count();
    }
    return extents;
  }

  public static Extent hole(long start, long end) {
    return new Extent(start, end, Kind.HOLE, 0, NO_CHECKSUMS, 0, null);
  }

  public static Extent raw(long start, BlockRange at) {
    return new Extent(start, start + at.count(), Kind.RAW, at.start(), NO_CHECKSUMS, 0, null);
  }

  public static Extent unwritten(long start, BlockRange at) {
    return new Extent(start, start + at.count(), Kind.UNWRITTEN, at.start(), NO_CHECKSUMS, 0, null);
  }

  public static Extent checked(long start, long deviceBlock, int[] checksums) {
    return new Extent(
        start, start + checksums.length, Kind.CHECKED, deviceBlock, checksums, 0, null);
  }

  /** Whether its blocks hold the file's bytes. */
  public boolean hasData() {
    return kind != Kind.HOLE && kind != Kind.UNWRITTEN;
  }

  public boolean hasChecksums() {
    return kind == Kind.CHECKED || kind == Kind.PACKED;
  }

  public BlockRange deviceRange() {
    return new BlockRange(deviceBlock, kind == Kind.PACKED ? checksums.length : end - start);
  }

  /** How many blocks compression saves. For a part of a packed extent that may be below zero. */
  public long savedBlocks() {
    return kind == Kind.PACKED ? end - start - checksums.length : 0;
  }

  /** This checked extent as the compressed form of the blocks up to {@code unpackedEnd}. */
  public Extent packing(long unpackedEnd) {
    return new Extent(start, unpackedEnd, Kind.PACKED, deviceBlock, checksums, born, tags);
  }

  /** The blocks as they are stored: the reverse of {@link #packing}. */
  public Extent stored() {
    return kind == Kind.PACKED
        ? new Extent(
            start, start + checksums.length, Kind.CHECKED, deviceBlock, checksums, born, tags)
        : this;
  }

  public Extent bornIn(long epoch) {
    return epoch == born || isEmpty()
        ? this
        : new Extent(
            start, end, kind, deviceBlock, checksums, epoch, tags, blocksBefore, blocksAfter);
  }

  public Extent withTags(@Nullable AuthTags newTags) {
    return new Extent(
        start, end, kind, deviceBlock, checksums, born, newTags, blocksBefore, blocksAfter);
  }

  public Extent movedBy(long blocks) {
    long from = start + blocks;
    long to = end + blocks;
    return new Extent(
        from, to, kind, deviceBlock, checksums, born, tags, blocksBefore, blocksAfter);
  }

  /** The same contents at another place on the device. */
  public Extent storedAt(long block) {
    return new Extent(start, end, kind, block, checksums, born, tags, blocksBefore, blocksAfter);
  }

  /** A part of a packed extent. Like a clone, it is one more reference to all the stored blocks. */
  public Extent packedPart(long from, long to) {
    int before = blocksBefore + (int) (from - start);
    int after = blocksAfter + (int) (end - to);
    return new Extent(from, to, kind, deviceBlock, checksums, born, tags, before, after);
  }

  /** How many blocks a packed extent's stored ones unpack to. */
  public int unpackedBlocks() {
    return blocksBefore + (int) (end - start) + blocksAfter;
  }

  /** A packed extent cannot be sliced, and returns itself. */
  @Override
  public Extent slice(long from, long to) {
    if ((from == start && to == end) || kind == Kind.PACKED) {
      return this;
    }
    if (kind == Kind.HOLE) {
      return hole(from, to);
    }
    int first = (int) (from - start);
    int last = (int) (to - start);
    return new Extent(
        from,
        to,
        kind,
        deviceBlock + from - start,
        kind == Kind.CHECKED ? Arrays.copyOfRange(checksums, first, last) : NO_CHECKSUMS,
        born,
        tags == null ? null : tags.slice(first, last));
  }

  @Override
  public @Nullable Extent join(Extent next) {
    if (kind != next.kind
        || kind == Kind.PACKED
        || born != next.born
        || (kind != Kind.HOLE && deviceBlock + end - start != next.deviceBlock)) {
      return null;
    }
    AuthTags joined = null;
    if (tags != null && next.tags != null && tags.keyId() == next.tags.keyId()) {
      joined = tags.followedBy(next.tags);
    } else if (tags != null || next.tags != null) {
      return null;
    }
    int[] both = Arrays.copyOf(checksums, checksums.length + next.checksums.length);
    System.arraycopy(next.checksums, 0, both, checksums.length, next.checksums.length);
    return new Extent(start, next.end, kind, deviceBlock, both, born, joined);
  }

  @Override
  public boolean isEmpty() {
    return kind == Kind.HOLE;
  }

  @Override
  public String toString() {
    return "blocks "
        + start
        + ".."
        + end
        + " "
        + kind
        + (isEmpty() ? "" : " at " + deviceBlock)
        + (kind == Kind.PACKED ? " in " + checksums.length : "")
        + (born == 0 ? "" : ", born " + born)
        + (tags == null ? "" : ", key " + tags.keyId());
  }
}
