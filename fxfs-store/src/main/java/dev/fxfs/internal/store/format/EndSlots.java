package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.FxfsException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The two superblock slots near the end of a device. Their blocks may lie anywhere past the first
 * 16 MiB, and an anchor block at one of a few known places lists them. So they fit into the
 * scattered free space of an old file system, and can be found without knowing its size.
 *
 * <pre>
 * the anchor's frame: | its own block varint | (start varint | count varint)... |
 * </pre>
 *
 * @param ranges the blocks of one slot, and then those of the other
 */
public record EndSlots(long anchor, List<BlockRange> ranges) {
  public static final int BLOCKS = 2 * Superblocks.SLOT_BLOCKS;

  private static final int LIKELY_BLOCKS = 16;

  /** An anchor's block number has at most this many significant bits: 16 places per doubling. */
  private static final int ANCHOR_BITS = 5;

  /** "FxfsEnd" and a line feed. */
  private static final Frame FRAME = new Frame("the anchor", 0x4678_6673_456e_640aL, 1);

  /** The slots whose anchor and blocks are, in this order, the extents of an object. */
  public static EndSlots of(List<Extent> extents) {
    return new EndSlots(
        extents.get(0).deviceBlock(),
        Runs.within(extents, 1, Long.MAX_VALUE).stream().map(Extent::deviceRange).toList());
  }

  /** The inverse of {@link #of}. */
  public List<Extent> extents() {
    List<BlockRange> all = new ArrayList<>(List.of(new BlockRange(anchor, 1)));
    ranges.forEach(range -> range.appendTo(all));
    return Extent.rawInOrder(0, all);
  }

  /** Whether the anchor or any block of a slot passes this test. */
  public boolean anyBlocks(Predicate<BlockRange> test) {
    return extents().stream().map(Extent::deviceRange).anyMatch(test);
  }

  /** The 64 KiB at the start of each slot, which hold most superblocks. */
  public List<BlockRange> likelyBlocks() {
    return Stream.of(0, 1)
        .flatMap(
            slot ->
                Runs.within(
                    extentsOf(slot),
                    (long) slot * Superblocks.SLOT_BLOCKS,
                    (long) slot * Superblocks.SLOT_BLOCKS + LIKELY_BLOCKS)
                    .stream())
        .map(Extent::deviceRange)
        .toList();
  }

  /** Where an anchor may lie on a device, the highest place first. */
  public static List<Long> anchorPlaces(long deviceBlocks) {
    List<Long> places = new ArrayList<>();
    for (long below = deviceBlocks - BLOCKS - 1; below >= FailureDomains.FIRST_DOMAIN_BLOCKS; ) {
      long place = below & -(Long.highestOneBit(below) >> (ANCHOR_BITS - 1));
      places.add(place);
      below = place - 1;
    }
    return places;
  }

  /** The slots that the contents of this device block name, or null if it is no anchor. */
  public static @Nullable EndSlots decodeAnchor(byte[] bytes, long block) {
    if (!FRAME.starts(bytes)) {
      return null;
    }
    try {
      EndSlots slots = read(FRAME.unwrap(bytes));
      // The anchor of an image that is stored as a file names another block.
      return slots != null && slots.anchor == block ? slots : null;
    } catch (FxfsException e) {
      e.throwIfTooNew();
      return null;
    }
  }

  byte[] encodeAnchor() {
    ByteWriter out = new ByteWriter(BlockDevice.BLOCK_BYTES);
    write(this, out);
    return Arrays.copyOf(FRAME.wrap(out.toArray()), BlockDevice.BLOCK_BYTES);
  }

  /** The extents of slot 0 or 1. */
  List<Extent> extentsOf(int slot) {
    long from = (long) slot * Superblocks.SLOT_BLOCKS;
    return Runs.within(Extent.rawInOrder(0, ranges), from, from + Superblocks.SLOT_BLOCKS);
  }

  static void write(@Nullable EndSlots slots, ByteWriter out) {
    out.varint(slots == null ? 0 : slots.anchor);
    if (slots != null) {
      slots.ranges.forEach(range -> out.varint(range.start()).varint(range.count()));
    }
  }

  static @Nullable EndSlots read(ByteReader in) {
    long anchor = in.varintUpTo(BlockRange.MAX_BLOCKS);
    if (anchor == 0) {
      return null;
    }
    List<BlockRange> ranges = new ArrayList<>();
    for (int missing = BLOCKS; missing > 0; ) {
      long start = in.varintUpTo(BlockRange.MAX_BLOCKS - BLOCKS);
      int count = in.count(missing);
      if (count == 0 || Math.min(anchor, start) < FailureDomains.FIRST_DOMAIN_BLOCKS) {
        throw FxfsException.corrupt("the superblocks at the end have an impossible place");
      }
      ranges.add(new BlockRange(start, count));
      missing -= count;
    }
    return new EndSlots(anchor, ranges);
  }
}
