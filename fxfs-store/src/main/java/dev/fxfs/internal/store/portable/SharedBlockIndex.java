package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.space.RefCountReader;
import dev.fxfs.internal.store.tree.VolumeTrees;
import java.util.Arrays;
import java.util.Collection;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Finds another place that has the blocks of a clone. The format has no references from blocks back
 * to files, so this scans the extents of both states. To bound its memory it does that for one
 * window of the transfer at a time, and only once the transfer has met a shared block. One thread.
 */
final class SharedBlockIndex {
  /** About 10 MiB of memory, and up to 4 GiB of clones for each scan. */
  static final int WINDOW_EXTENTS = 1 << 16;

  private final @Nullable ReplicationSnapshot base;
  private final ReplicationSnapshot target;
  private final RefCountReader counts;
  private final int windowExtents;

  /** By first device block, the end of each range that the window needs and no holder has yet. */
  private final NavigableMap<Long, Long> wanted = new TreeMap<>();

  /** By first device block. They do not overlap. */
  private final NavigableMap<Long, Place> holders = new TreeMap<>();

  /** The last key that the window covers, or null if it goes to the end. */
  private byte @Nullable [] lastKey = {};

  /** Where a state has the device blocks up to {@code deviceEnd}. */
  private record Place(
      long deviceEnd,
      boolean packed,
      BlockReference.Holder state,
      int part,
      long objectId,
      long fileBlock) {}

  SharedBlockIndex(
      @Nullable ReplicationSnapshot base,
      ReplicationSnapshot target,
      RefCountReader counts,
      int windowExtents) {
    this.base = base;
    this.target = target;
    this.counts = counts;
    this.windowExtents = windowExtents;
  }

  /** Whether anything but the unit, before and after, may have blocks of this extent of it. */
  boolean mayBeShared(Delta unit, Extent extent) {
    BlockRange range = extent.deviceRange();
    long own = unit.extents().stream().filter(part -> part.deviceBlock() == range.start()).count();
    return extent.hasData()
        && counts.countWith(range, own) != range.count()
        && unit.extentsBefore().stream()
            .noneMatch(
                old ->
                    old.hasData()
                        && old.deviceBlock() <= range.start()
                        && old.deviceRange().end() >= range.end());
  }

  /** A place that the receiver has by the time of this unit. Units must come in order. */
  @Nullable BlockReference find(Delta unit, long deviceBlock, int firstStored, int count) {
    if (lastKey != null && Arrays.compareUnsigned(unit.key(), lastKey) > 0) {
      fillWindow(unit.key());
    }
    Map.Entry<Long, Place> entry = holders.floorEntry(deviceBlock);
    if (entry == null || entry.getValue().deviceEnd < deviceBlock + count) {
      return null;
    }
    Place place = entry.getValue();
    long fileBlock = place.fileBlock + (place.packed ? 0 : deviceBlock - entry.getKey());
    boolean isThere =
        place.state == BlockReference.Holder.BASE
            || Arrays.compareUnsigned(
                    PortableKey.ofBlock(place.part, place.objectId, fileBlock).encode(), unit.key())
                < 0;
    return isThere
        ? new BlockReference(firstStored, count, place.state, place.part, place.objectId, fileBlock)
        : null;
  }

  private void fillWindow(byte[] firstKey) {
    wanted.clear();
    holders.clear();
    lastKey = null;
    int extents = 0;
    try (Deltas ahead = target.readFrom(base, firstKey)) {
      for (Delta unit = ahead.next(); unit != null && lastKey == null; unit = ahead.next()) {
        for (Extent extent : unit.extents()) {
          if (mayBeShared(unit, extent)) {
            want(extent.deviceRange());
            extents++;
          }
        }
        lastKey = extents >= windowExtents ? unit.key() : null;
      }
    }
    if (base != null) {
      scan(base, BlockReference.Holder.BASE);
    }
    scan(target, BlockReference.Holder.EARLIER_UNIT);
  }

  private void want(BlockRange range) {
    Map.Entry<Long, Long> below = wanted.floorEntry(range.start());
    long start =
        below != null && below.getValue() >= range.start() ? below.getKey() : range.start();
    Collection<Long> covered = wanted.subMap(start, true, range.end(), true).values();
    long end = covered.stream().reduce(range.end(), Math::max);
    covered.clear();
    wanted.put(start, end);
  }

  /** The first place that has a block becomes its holder. */
  private void scan(ReplicationSnapshot state, BlockReference.Holder holder) {
    for (int i = 0; i < VolumeTrees.MAX_TREES && !wanted.isEmpty(); i++) {
      int part = i;
      try (Cursor records = state.reading(() -> state.open(part).scan(new byte[0], null))) {
        while (!wanted.isEmpty()) {
          Item item = state.<@Nullable Item>reading(records::next);
          if (item == null) {
            break;
          } else if (Key.Chunk.starts(item.key())) {
            Key.Chunk chunk = (Key.Chunk) Key.decode(item.key());
            for (Extent extent : Chunks.decode(chunk.index(), item.value())) {
              offer(extent, holder, part, chunk.objectId());
            }
          }
        }
      }
    }
  }

  private void offer(Extent extent, BlockReference.Holder holder, int part, long objectId) {
    BlockRange range = extent.deviceRange();
    boolean packed = extent.kind() == Extent.Kind.PACKED;
    Map.Entry<Long, Long> open = wanted.lowerEntry(range.end());
    while (extent.hasChecksums() && open != null && open.getValue() > range.start()) {
      long from = Math.max(open.getKey(), range.start());
      long to = Math.min(open.getValue(), range.end());
      wanted.remove(open.getKey());
      if (open.getKey() < from) {
        wanted.put(open.getKey(), from);
      }
      if (to < open.getValue()) {
        wanted.put(to, open.getValue());
      }
      long fileBlock = extent.start() + (packed ? 0 : from - range.start());
      holders.put(from, new Place(to, packed, holder, part, objectId, fileBlock));
      open = wanted.lowerEntry(from);
    }
  }
}
