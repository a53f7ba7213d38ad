package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.node.DataPath;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.space.DataBlocks;
import dev.fxfs.internal.store.tree.Tree;
import dev.fxfs.internal.store.volume.Transactions;
import java.util.ArrayList;
import java.util.List;

/** The checked records that one transaction of a load will store. One thread. */
final class LoadBatch {
  /** These three bound its memory and its journal record, however scattered the free space is. */
  private static final int MAX_RECORDS = 128;

  private static final int MAX_VALUE_BYTES = 32 * 1024;
  private static final int MAX_BLOCKS = 512;

  private final Transactions transactions;
  private final DataBlocks device;
  private final boolean encrypted;
  private final List<Item> records = new ArrayList<>();
  private final List<Unit> units = new ArrayList<>();
  private Tree tree;
  private long valueBytes;
  private long blocks;

  private record Unit(Key chunk, List<Extent> extents, byte[] blocks) {}

  LoadBatch(Transactions transactions, DataBlocks device, boolean encrypted, Tree tree) {
    this.tree = tree;
    this.transactions = transactions;
    this.device = device;
    this.encrypted = encrypted;
  }

  void add(Key key, byte[] value) {
    records.add(new Item(key.encode(), value, 0));
    valueBytes += value.length;
  }

  void add(Key chunk, List<Extent> extents, byte[] stored) {
    units.add(new Unit(chunk, extents, stored));
    // Each part of a packed extent brings all its stored blocks, and their checksums.
    blocks += Math.max(Runs.blockCount(extents), stored.length / BlockDevice.BLOCK_BYTES);
  }

  /** Commits if the batch is full, unless {@code key} is another unit of its last chunk. */
  void makeRoomFor(Key key) {
    if ((records.size() + units.size() >= MAX_RECORDS
            || valueBytes >= MAX_VALUE_BYTES
            || blocks >= MAX_BLOCKS)
        && (units.isEmpty() || !units.get(units.size() - 1).chunk.equals(key))) {
      commit();
    }
  }

  /** The tree that takes the records. */
  Tree tree() {
    return tree;
  }

  /** Call it only while the batch is empty. */
  void switchTo(Tree next) {
    tree = next;
  }

  void commit() {
    transactions.run(this::store);
    records.clear();
    units.clear();
    valueBytes = 0;
    blocks = 0;
  }

  private void store(Transaction transaction) {
    records.forEach(item -> transaction.put(tree, item.key(), item.value()));
    List<Extent> placed = new ArrayList<>();
    for (int i = 0; i < units.size(); i++) {
      Unit unit = units.get(i);
      transaction.space().storesData();
      for (Extent extent : unit.extents) {
        if (extent.isEmpty()) {
          reserve(transaction, extent, placed);
        } else {
          PortableUnits.store(transaction, device, extent, unit.blocks, placed);
        }
      }
      if (i + 1 == units.size() || !units.get(i + 1).chunk.equals(unit.chunk)) {
        transaction.put(tree, unit.chunk.encode(), Chunks.encode(placed, false));
        placed.clear();
      }
    }
  }

  private void reserve(Transaction transaction, Extent extent, List<Extent> placed) {
    long block = extent.start();
    for (BlockRange range : transaction.space().allocate(extent.end() - extent.start())) {
      Runs.append(placed, DataPath.unwritten(block, range, encrypted));
      block += range.count();
    }
  }
}
