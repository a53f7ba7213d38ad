package dev.fxfs.internal.s3.device;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.s3.client.ObjectStorage;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.TreeSet;

/** Moves what is live out of small and mostly dead packs, so that they die. For one thread. */
final class PackRewriter {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  /** With {@link #MAX_LIVE_BYTES}, bounds the work for one publication. */
  private static final int MAX_PACKS = 32;

  private static final int MAX_LIVE_BYTES = 16 << 20;

  private final PagedTable table;
  private final PackTable packs;
  private final BlockLocations locations;
  private final PackReader reader;
  private final PackWriter writer;
  private final DeviceLimits limits;

  PackRewriter(
      PagedTable table,
      PackTable packs,
      BlockLocations locations,
      PackReader reader,
      PackWriter writer,
      DeviceLimits limits) {
    this.table = table;
    this.packs = packs;
    this.locations = locations;
    this.reader = reader;
    this.writer = writer;
    this.limits = limits;
  }

  /** Whether enough has piled up below a pack number. Most changes should not pay for a rewrite. */
  boolean isDue(long endPack) {
    List<Pack> sparse = packs.marked(TableKey.SPARSE, limits.rewriteCount());
    sparse.removeIf(pack -> pack.name().number() >= endPack);
    return sparse.size() == limits.rewriteCount()
        || sparse.stream().mapToLong(pack -> pack.contentBytes() - pack.liveBytes()).sum()
            >= Pack.MAX_CONTENT_BYTES;
  }

  /** Hands the live parts of some packs to the writer. */
  void rewriteSome() {
    SortedMap<Integer, SortedSet<Long>> pagesByLevel = new TreeMap<>();
    long liveBytes = 0;
    for (Pack pack : packs.marked(TableKey.SPARSE, MAX_PACKS)) {
      liveBytes += pack.liveBytes();
      if (liveBytes > MAX_LIVE_BYTES) {
        break;
      }
      for (Map.Entry<Long, byte[]> part : liveParts(pack).entrySet()) {
        long address = part.getKey();
        if (pack.content() == Pack.Content.PAGES) {
          pagesByLevel
              .computeIfAbsent(TableKey.level(address), level -> new TreeSet<>())
              .add(address);
        } else {
          writer.write(address, part.getValue());
        }
      }
      packs.unmark(TableKey.SPARSE, pack);
    }
    pagesByLevel.values().forEach(writer::sendPages);
  }

  /** Nothing for a damaged pack, which stays: damage on the way here must not become lasting. */
  private Map<Long, byte[]> liveParts(Pack pack) {
    try {
      return reader.read(
          pack.keys(),
          0,
          pack.contentBytes() + PackIndex.MAX_BYTES,
          bytes -> liveParts(pack, bytes));
    } catch (FxfsException e) {
      if (e.code() == ErrorCode.BUSY || ObjectStorage.isUnreachable(e)) {
        throw e;
      }
      return Map.of();
    }
  }

  /** Blocks have their content. Pages have none, since the table reads them. */
  private Map<Long, byte[]> liveParts(Pack pack, byte[] bytes) {
    int contentBytes = Math.min(pack.contentBytes(), bytes.length);
    PackIndex index = PackIndex.decode(Arrays.copyOfRange(bytes, contentBytes, bytes.length));
    Map<Long, byte[]> live = new TreeMap<>();
    for (int slot = 0; slot < index.addresses().length; slot++) {
      long address = index.addresses()[slot];
      if (pack.content() == Pack.Content.PAGES) {
        if (isLivePage(pack, address)) {
          live.put(address, new byte[0]);
        }
      } else if (isLiveBlock(pack, slot, address)) {
        byte[] block =
            Arrays.copyOfRange(bytes, Math.min(contentBytes, slot * BLOCK), (slot + 1) * BLOCK);
        if (block.length != BLOCK
            || slot >= index.checksums().length
            || PackIndex.checksumOf(block) != index.checksums()[slot]) {
          throw FxfsException.corrupt("a block fails its checksum");
        }
        live.put(address, block);
      }
    }
    return live;
  }

  private boolean isLivePage(Pack pack, long key) {
    TablePage.Place place =
        TableKey.isValid(key) && TableKey.level(key) > 0 ? table.placeOf(key) : null;
    return place != null && place.pack().equals(pack.name());
  }

  private boolean isLiveBlock(Pack pack, int slot, long block) {
    long group = block / BlockLocations.GROUP_BLOCKS;
    return block >= 0
        && group <= TableKey.MAX_INDEX
        && writer.buffered(block) == null
        && locations.group(group)[(int) (block % BlockLocations.GROUP_BLOCKS)]
            == BlockLocations.location(pack.name().number(), slot);
  }
}
