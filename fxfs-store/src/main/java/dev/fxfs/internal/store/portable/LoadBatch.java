package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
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
import dev.fxfs.internal.store.volume.Draft;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Supplier;

/** The checked records that one transaction of a load will store. One thread. */
final class LoadBatch {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  /** These three bound its memory and its journal record, however scattered the free space is. */
  private static final int MAX_RECORDS = 256;

  private static final int MAX_VALUE_BYTES = 32 * 1024;
  private static final int MAX_BLOCKS = 512;

  private final Draft draft;
  private final DataBlocks device;
  private final boolean encrypted;
  private final Supplier<byte[]> progress;
  private final List<Item> records = new ArrayList<>();
  private final List<Unit> units = new ArrayList<>();
  private Tree tree;
  private long valueBytes;
  private long blocks;

  /** What takes the place of a file's blocks from {@code from} to {@code to}. */
  private record Unit(Key.Chunk chunk, long from, long to, List<Piece> pieces) {}

  /** {@code progress} says how far the load has got, for the draft to note with each commit. */
  LoadBatch(Draft draft, DataBlocks device, boolean encrypted, Supplier<byte[]> progress) {
    this.draft = draft;
    this.device = device;
    this.encrypted = encrypted;
    this.progress = progress;
    tree = draft.enter(PortableKey.FILES);
  }

  /** An empty value deletes the key. */
  void add(Key key, byte[] value) {
    byte[] encoded = key.encode();
    records.add(new Item(encoded, value, 0));
    valueBytes += encoded.length + value.length;
  }

  void add(Key.Chunk chunk, long from, long to, List<Piece> pieces) {
    units.add(new Unit(chunk, from, to, pieces));
    for (Piece piece : pieces) {
      // Each part of a packed extent brings the checksums of all its stored blocks.
      blocks += piece.extent().deviceRange().count();
    }
  }

  /** Commits if the batch is full. */
  void makeRoom() {
    if (records.size() + units.size() >= MAX_RECORDS
        || valueBytes >= MAX_VALUE_BYTES
        || blocks >= MAX_BLOCKS) {
      commit();
    }
  }

  /**
   * Commits if the batch has units of this object. Their blocks may then be shared: replay does not
   * verify blocks that one transaction both writes and shares.
   */
  void commitUnitsOf(long objectId) {
    if (!units.isEmpty() && units.get(0).chunk.objectId() <= objectId) {
      commit();
    }
  }

  /** The tree that takes the records. */
  Tree tree() {
    return tree;
  }

  /** Call it only while the batch is empty. */
  void switchTo(int part) {
    tree = draft.enter(part);
  }

  void commit() {
    if (!records.isEmpty() || !units.isEmpty()) {
      draft.transactions().run(this::store);
    }
    records.clear();
    units.clear();
    valueBytes = 0;
    blocks = 0;
  }

  private void store(Transaction transaction) {
    records.forEach(item -> transaction.put(tree, item.key(), item.value()));
    units.forEach(unit -> store(transaction, unit));
    draft.noteProgress(transaction, progress.get());
  }

  /** What is dropped here was inherited, so the draft holds no reference to release. */
  private void store(Transaction transaction, Unit unit) {
    transaction.space().storesData();
    byte[] key = unit.chunk.encode();
    byte[] value = transaction.get(tree, key);
    List<Extent> all = value == null ? List.of() : Chunks.decode(unit.chunk.index(), value);
    List<Extent> olds = Runs.within(all, unit.from, unit.to);
    List<Extent> changes = new ArrayList<>();
    long[] places = new long[unit.pieces.size()];
    long done = unit.from;
    long kept = 0;
    for (int i = 0; i < places.length; i++) {
      Piece piece = unit.pieces.get(i);
      Extent extent =
          piece.sameAs() < 0 ? piece.extent() : piece.extent().storedAt(places[piece.sameAs()]);
      erase(olds, done, extent.start(), changes);
      done = extent.end();
      ByteBuffer bytes = piece.blocks();
      places[i] = extent.deviceBlock();
      if (bytes != null) {
        places[i] = write(transaction, extent, bytes, changes);
      } else if (isAmong(olds, extent)) {
        kept += extent.end() - extent.start();
      } else if (extent.isEmpty()) {
        reserve(transaction, extent, changes);
      } else {
        transaction.space().share(extent.deviceRange());
        Runs.append(changes, extent.bornIn(draft.epoch()));
      }
    }
    erase(olds, done, unit.to, changes);
    // The value names only new extents, since replay verifies the data of each that it names.
    boolean partial = kept > 0 || Runs.blockCount(olds) < Runs.blockCount(all);
    if (!changes.isEmpty()) {
      changes.removeIf(extent -> extent.isEmpty() && !partial);
      transaction.put(tree, key, Chunks.encode(changes, partial));
    }
  }

  private static void erase(List<Extent> olds, long from, long to, List<Extent> changes) {
    if (from < to && !Runs.within(olds, from, to).isEmpty()) {
      changes.add(Extent.hole(from, to));
    }
  }

  /** Whether the file has this extent already, or for a hole has its blocks reserved. */
  private static boolean isAmong(List<Extent> olds, Extent extent) {
    List<Extent> here = Runs.within(olds, extent.start(), extent.end());
    if (extent.isEmpty()) {
      return here.stream().noneMatch(Extent::hasData)
          && Runs.blockCount(here) == extent.end() - extent.start();
    }
    return here.size() == 1
        && Arrays.equals(
            Chunks.encode(List.of(here.get(0).bornIn(0)), true),
            Chunks.encode(List.of(extent.bornIn(0)), true));
  }

  /** Returns the first device block. */
  private long write(
      Transaction transaction, Extent extent, ByteBuffer bytes, List<Extent> changes) {
    boolean packed = extent.kind() == Extent.Kind.PACKED;
    BlockRange run = packed ? transaction.space().allocateRun(extent.checksums().length) : null;
    if (packed && run == null) {
      throw new FxfsException(ErrorCode.NO_SPACE, "the free space is too scattered");
    }
    List<BlockRange> ranges =
        run == null ? transaction.space().allocate(extent.checksums().length) : List.of(run);
    int done = 0;
    for (BlockRange range : ranges) {
      Extent moved =
          extent
              .slice(extent.start() + done, extent.start() + done + range.count())
              .storedAt(range.start());
      device.overwrite(moved, bytes.slice(done * BLOCK, (int) range.count() * BLOCK));
      Runs.append(changes, moved.bornIn(draft.epoch()));
      done += (int) range.count();
    }
    return ranges.get(0).start();
  }

  private void reserve(Transaction transaction, Extent extent, List<Extent> changes) {
    long block = extent.start();
    for (BlockRange range : transaction.space().allocate(extent.end() - extent.start())) {
      Runs.append(changes, DataPath.unwritten(block, range, encrypted).bornIn(draft.epoch()));
      block += range.count();
    }
  }
}
