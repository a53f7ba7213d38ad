package dev.fxfs.internal.s3.device;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Knows how much of each pack is in use, and which are sparse or dead. Threads: as the table. */
final class PackTable {
  private static final byte[] MARK = {1};

  private final PagedTable table;
  private final int smallBytes;

  PackTable(PagedTable table, DeviceLimits limits) {
    this.table = table;
    smallBytes = limits.smallPackBlocks() * BlockDevice.BLOCK_BYTES;
  }

  @Nullable Pack find(long number) {
    byte[] value = table.get(TableKey.PACK.of(number));
    return value == null ? null : Pack.decode(number, value);
  }

  Pack get(long number) {
    Pack pack = find(number);
    if (pack == null) {
      throw FxfsException.corrupt("the map names pack " + number + ", which it does not list");
    }
    return pack;
  }

  void put(Pack pack) {
    long number = pack.name().number();
    boolean isDead = pack.liveBytes() == 0;
    boolean isSparse =
        pack.liveBytes() < pack.contentBytes() / 2 || pack.contentBytes() < smallBytes;
    table.put(TableKey.PACK.of(number), pack.encode());
    table.put(TableKey.SPARSE.of(number), isSparse && !isDead ? MARK : null);
    if (isDead) {
      table.put(TableKey.DEAD.of(number), MARK);
    }
  }

  /** Notes that {@code bytes} of a pack are no longer in use. */
  void release(long number, int bytes) {
    Pack pack = get(number);
    if (bytes > pack.liveBytes()) {
      throw FxfsException.corrupt("the map uses more of pack " + number + " than it counts");
    }
    put(new Pack(pack.name(), pack.content(), pack.contentBytes(), pack.liveBytes() - bytes));
  }

  /** The oldest packs that have {@code mark}. */
  List<Pack> marked(TableKey mark, int limit) {
    List<Pack> packs = new ArrayList<>();
    long last = mark.of(TableKey.MAX_INDEX);
    for (long key = table.next(mark.of(0), last);
        key != PagedTable.NONE && packs.size() < limit;
        key = table.next(key + 1, last)) {
      packs.add(get(key - mark.of(0)));
    }
    return packs;
  }

  void unmark(TableKey mark, Pack pack) {
    table.put(mark.of(pack.name().number()), null);
  }

  /** Drops a dead pack whose objects have been deleted. */
  void forget(Pack pack) {
    unmark(TableKey.DEAD, pack);
    table.put(TableKey.PACK.of(pack.name().number()), null);
  }
}
