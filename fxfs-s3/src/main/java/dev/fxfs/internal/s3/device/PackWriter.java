package dev.fxfs.internal.s3.device;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Gathers written blocks, and turns them and the table's pages into packs. Any number of threads
 * may call {@link #buffered} while none calls anything else.
 */
final class PackWriter {
  /** The table's latest entries go into pages at this size, even between publications. */
  private static final int MAX_LATEST_BYTES = 256 << 10;

  private final PagedTable table;
  private final PackTable packs;
  private final BlockLocations locations;
  private final PackUploads uploads;
  private final DeviceLimits limits;
  private final long writer;
  private final NavigableMap<Long, byte[]> buffer = new TreeMap<>();
  private long nextPack;

  PackWriter(
      PagedTable table,
      PackTable packs,
      BlockLocations locations,
      PackUploads uploads,
      DeviceLimits limits,
      PackName first) {
    this.table = table;
    this.packs = packs;
    this.locations = locations;
    this.uploads = uploads;
    this.limits = limits;
    writer = first.writer();
    nextPack = Math.max(1, first.number());
  }

  /** The block's content, if that is newer than what the map names. */
  byte @Nullable [] buffered(long block) {
    return buffer.get(block);
  }

  /** Takes over {@code bytes}. */
  void write(long block, byte[] bytes) {
    buffer.put(block, bytes);
    if (buffer.size() > limits.bufferBlocks()) {
      SortedMap<Long, byte[]> fullest =
          Collections.max(regions(), Comparator.comparingInt(Map::size));
      if (fullest.size() >= limits.smallPackBlocks()) {
        sendBlocks(fullest);
      } else {
        sendBuffer();
      }
    }
  }

  /** Makes holes of a range of blocks. True if that changed anything. */
  boolean discard(long firstBlock, long endBlock) {
    if (firstBlock == endBlock) {
      return false;
    }
    SortedMap<Long, byte[]> dropped = buffer.subMap(firstBlock, endBlock);
    boolean changed = !dropped.isEmpty();
    dropped.clear();
    long last = (endBlock - 1) / BlockLocations.GROUP_BLOCKS;
    long group = locations.nextGroup(firstBlock / BlockLocations.GROUP_BLOCKS, last);
    for (; group <= last; group = locations.nextGroup(group + 1, last)) {
      changed |= locations.clear(group, firstBlock, endBlock);
      shrinkTable(MAX_LATEST_BYTES);
    }
    return changed;
  }

  long nextPack() {
    return nextPack;
  }

  /** Sends all blocks, and as many pages as leave the head small. */
  void finish() {
    sendBuffer();
    shrinkTable(limits.headBytes());
    uploads.finish();
    nextPack = Math.max(nextPack, PackName.FIRST_AFTER_A_HEAD);
  }

  /** Writes pages anew, with the latest entries. Their keys have one level. */
  void sendPages(SortedSet<Long> pageKeys) {
    SortedMap<Long, byte[]> pages = new TreeMap<>();
    int bytes = 0;
    for (long pageKey : pageKeys) {
      // Sending changes entries, so no page may be encoded before that and sent after it.
      if (pages.size() == PackIndex.MAX_PARTS
          || bytes > Pack.MAX_CONTENT_BYTES - TablePage.MAX_BYTES) {
        replacePages(pages);
        pages.clear();
        bytes = 0;
      }
      SortedMap<Long, byte[]> entries = table.merged(pageKey);
      byte[] page = entries.isEmpty() ? new byte[0] : TablePage.encode(entries);
      pages.put(pageKey, page);
      bytes += page.length;
    }
    replacePages(pages);
  }

  /** An empty page is removed. */
  private void replacePages(SortedMap<Long, byte[]> pages) {
    SortedMap<Long, byte[]> stored = new TreeMap<>(pages);
    stored.values().removeIf(page -> page.length == 0);
    Pack pack = stored.isEmpty() ? null : send(stored, Pack.Content.PAGES);
    List<TablePage.Place> released = new ArrayList<>();
    int offset = 0;
    for (Map.Entry<Long, byte[]> page : pages.entrySet()) {
      TablePage.Place old = table.placeOf(page.getKey());
      if (old != null) {
        released.add(old);
      }
      int length = page.getValue().length;
      table.replacePage(
          page.getKey(),
          pack == null || length == 0 ? null : new TablePage.Place(pack.name(), offset, length));
      offset += length;
    }
    // Only now, since replacing a page drops the latest entries in its range.
    if (pack != null) {
      packs.put(pack);
    }
    released.forEach(old -> packs.release(old.pack().number(), old.lengthBytes()));
  }

  private void shrinkTable(int maxBytes) {
    // Going down to half leaves room for many small changes.
    int goal = table.latestBytes() > maxBytes ? maxBytes / 2 : maxBytes;
    for (int level = 0; level < TableKey.TOP_LEVEL && table.latestBytes() > goal; level++) {
      sendPages(table.outdatedPages(level));
    }
  }

  private void sendBuffer() {
    for (SortedMap<Long, byte[]> region : regions()) {
      if (region.size() >= limits.smallPackBlocks()) {
        sendBlocks(region);
      }
    }
    while (!buffer.isEmpty()) {
      Optional<Long> end = buffer.keySet().stream().skip(Pack.MAX_BLOCKS).findFirst();
      sendBlocks(buffer.headMap(end.orElse(Long.MAX_VALUE)));
    }
  }

  /** Views of the buffer, one for each region that it has blocks of. */
  private List<SortedMap<Long, byte[]>> regions() {
    List<SortedMap<Long, byte[]>> regions = new ArrayList<>();
    for (Long block = buffer.ceilingKey(0L); block != null; ) {
      long end = (block / Pack.MAX_BLOCKS + 1) * Pack.MAX_BLOCKS;
      regions.add(buffer.subMap(block, end));
      block = buffer.ceilingKey(end);
    }
    return regions;
  }

  private void sendBlocks(SortedMap<Long, byte[]> blocks) {
    boolean isOneRegion = blocks.firstKey() / Pack.MAX_BLOCKS == blocks.lastKey() / Pack.MAX_BLOCKS;
    Pack pack = send(blocks, isOneRegion ? Pack.Content.ONE_REGION : Pack.Content.SEVERAL_REGIONS);
    packs.put(pack);
    locations.assign(
        blocks.keySet().stream().mapToLong(Long::longValue).toArray(), pack.name().number());
    blocks.clear();
    shrinkTable(MAX_LATEST_BYTES);
  }

  private Pack send(SortedMap<Long, byte[]> parts, Pack.Content content) {
    if (nextPack >= TableKey.MAX_INDEX) {
      throw new FxfsException(ErrorCode.NO_SPACE, "the backup has used up its pack numbers");
    }
    int bytes = parts.values().stream().mapToInt(part -> part.length).sum();
    Pack pack = new Pack(new PackName(nextPack++, writer), content, bytes, bytes);
    uploads.send(pack, PackIndex.pack(parts, content));
    return pack;
  }
}
