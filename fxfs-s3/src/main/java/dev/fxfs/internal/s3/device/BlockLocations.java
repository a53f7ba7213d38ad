package dev.fxfs.internal.s3.device;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.FxfsException;
import java.util.Arrays;
import java.util.Map;
import java.util.TreeMap;

/**
 * The extent map: where each block lies. A location is a pack's number times 2048 plus the block's
 * slot in it, so no run of locations spans two packs. A hole has 0. Threads: as the table.
 */
final class BlockLocations {
  static final int GROUP_BLOCKS = 256;

  private static final int SLOT_BITS = 11;

  private final PagedTable table;
  private final PackTable packs;

  BlockLocations(PagedTable table, PackTable packs) {
    this.table = table;
    this.packs = packs;
  }

  static long location(long pack, int slot) {
    return pack << SLOT_BITS | slot;
  }

  static long packOf(long location) {
    return location >>> SLOT_BITS;
  }

  static int slotOf(long location) {
    return (int) (location & ((1 << SLOT_BITS) - 1));
  }

  /** The locations of the blocks from {@code group * GROUP_BLOCKS}. */
  long[] group(long group) {
    byte[] value = table.get(TableKey.BLOCKS.of(group));
    return value == null ? new long[GROUP_BLOCKS] : decode(value);
  }

  /** The first group from {@code first} to {@code last} that has a block, or a higher number. */
  long nextGroup(long first, long last) {
    return table.next(TableKey.BLOCKS.of(first), TableKey.BLOCKS.of(last)) - TableKey.BLOCKS.of(0);
  }

  /** Notes that {@code blocks}, which rise, are the content of a new pack. */
  void assign(long[] blocks, long pack) {
    for (int slot = 0; slot < blocks.length; ) {
      long group = blocks[slot] / GROUP_BLOCKS;
      long[] before = group(group);
      long[] after = before.clone();
      for (; slot < blocks.length && blocks[slot] / GROUP_BLOCKS == group; slot++) {
        after[(int) (blocks[slot] % GROUP_BLOCKS)] = location(pack, slot);
      }
      replace(group, before, after);
    }
  }

  /** Makes holes of the blocks of {@code group} within a range. True if one was stored. */
  boolean clear(long group, long firstBlock, long endBlock) {
    long start = group * GROUP_BLOCKS;
    long[] before = group(group);
    long[] after = before.clone();
    Arrays.fill(
        after,
        (int) Math.max(0, firstBlock - start),
        (int) Math.min(GROUP_BLOCKS, endBlock - start),
        0);
    if (Arrays.equals(before, after)) {
      return false;
    }
    replace(group, before, after);
    return true;
  }

  private void replace(long group, long[] before, long[] after) {
    Map<Long, Integer> released = new TreeMap<>();
    for (int i = 0; i < GROUP_BLOCKS; i++) {
      if (before[i] != 0 && before[i] != after[i]) {
        released.merge(packOf(before[i]), BlockDevice.BLOCK_BYTES, Integer::sum);
      }
    }
    released.forEach(packs::release);
    byte[] value = encode(after);
    table.put(TableKey.BLOCKS.of(group), value.length == 0 ? null : value);
  }

  private static byte[] encode(long[] locations) {
    ByteWriter out = new ByteWriter(32);
    int previousEnd = 0;
    for (int start = 0, end; start < GROUP_BLOCKS; start = end) {
      end = start + 1;
      if (locations[start] != 0) {
        while (end < GROUP_BLOCKS && locations[end] == locations[end - 1] + 1) {
          end++;
        }
        out.varint(start - previousEnd).varint(end - start);
        out.varint(packOf(locations[start])).varint(slotOf(locations[start]));
        previousEnd = end;
      }
    }
    return out.toArray();
  }

  private static long[] decode(byte[] value) {
    long[] locations = new long[GROUP_BLOCKS];
    ByteReader in = new ByteReader(value);
    for (int at = 0; in.remaining() > 0; ) {
      at += (int) in.varintUpTo(GROUP_BLOCKS - at);
      int count = (int) in.varintUpTo(GROUP_BLOCKS - at);
      long pack = in.varintUpTo(TableKey.MAX_INDEX);
      int slot = (int) in.varintUpTo(Pack.MAX_BLOCKS - count);
      if (pack == 0) {
        throw FxfsException.corrupt("the map names pack 0");
      }
      for (int i = 0; i < count; i++) {
        locations[at++] = location(pack, slot + i);
      }
    }
    return locations;
  }
}
