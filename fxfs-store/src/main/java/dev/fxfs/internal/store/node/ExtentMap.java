package dev.fxfs.internal.store.node;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.format.TreeTotals;
import dev.fxfs.internal.store.tree.RecordSource;
import dev.fxfs.internal.store.tree.Tree;
import dev.fxfs.internal.store.tree.WriteBatch;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The extent records of one attribute, as one transaction sees and changes them. */
public final class ExtentMap {
  /** These two bound one step of a delete or truncate, and so its journal record. */
  private static final int MAX_CHUNKS_PER_STEP = 32;

  private static final int MAX_EXTENTS_PER_STEP = 256;

  private final Transaction transaction;
  private final Tree tree;
  private final long objectId;
  private final SnapshotRetention retention;

  /** The outcome of one step of clearing: it dropped {@code blocks}, and got up to {@code end}. */
  public record Cleared(long blocks, long end) {}

  public ExtentMap(Transaction transaction, Tree tree, long objectId, SnapshotRetention retention) {
    this.retention = retention;
    this.transaction = transaction;
    this.tree = tree;
    this.objectId = objectId;
  }

  /**
   * The first committed block from {@code from} on that holds data, or if not {@code data} the
   * first that holds none. A result of {@code to} or more means that none lies below {@code to}.
   */
  public static long seek(RecordSource records, long objectId, long from, long to, boolean data) {
    long block = from;
    if (from < to) {
      byte[] end = key(objectId, chunkOf(to - 1) + 1);
      try (Cursor chunks = records.scan(key(objectId, chunkOf(from)), end)) {
        for (Item item = chunks.next(); item != null; item = chunks.next()) {
          for (Extent extent : Chunks.decode(indexOf(item), item.value())) {
            if (extent.hasData() && extent.end() > block) {
              if (data || extent.start() > block) {
                return data ? Math.max(block, extent.start()) : block;
              }
              block = extent.end();
            }
          }
        }
      }
    }
    return data ? to : block;
  }

  /**
   * The extents of the blocks from {@code from} to {@code to}; what they leave out is a hole. A
   * packed one is returned whole, and so may reach beyond them.
   */
  public List<Extent> lookup(long from, long to) {
    List<Extent> extents = new ArrayList<>();
    for (long index = chunkOf(from); index <= chunkOf(to - 1); index++) {
      for (Extent extent : Runs.within(load(index), from, to)) {
        Runs.append(extents, extent);
      }
    }
    return extents;
  }

  /** The packed extent that holds {@code block}, if there is one. */
  public @Nullable Extent packedAt(long block) {
    List<Extent> found = lookup(block, block + 1);
    return found.isEmpty() || found.get(0).kind() != Extent.Kind.PACKED ? null : found.get(0);
  }

  /**
   * Puts {@code extents}, which follow each other without a gap, in place of what was there, and
   * returns by how many blocks the attribute grew.
   *
   * @param empty the attribute is known to have no extents, which saves looking for them
   */
  public long replace(List<Extent> extents, boolean empty) {
    long from = extents.get(0).start();
    long to = extents.get(extents.size() - 1).end();
    long epoch = retention.epoch(transaction);
    List<Extent> born = new ArrayList<>(extents.size());
    long growth = 0;
    for (Extent extent : extents) {
      born.add(extent.bornIn(epoch));
      growth += extent.isEmpty() ? 0 : extent.end() - extent.start();
    }
    for (long index = chunkOf(from); index <= chunkOf(to - 1); index++) {
      long start = index * Chunks.CHUNK_BLOCKS;
      List<Extent> here = Runs.within(born, start, start + Chunks.CHUNK_BLOCKS);
      growth -= replaceInChunk(index, empty ? List.of() : load(index), here);
    }
    return growth;
  }

  /** Drops the extents from block {@code from} to {@code to}, or as many as fit one transaction. */
  public Cleared clear(long from, long to) {
    long blocks = 0;
    int extents = 0;
    List<Long> indexes = chunksToClear(from, to);
    for (int i = 0; i < indexes.size(); i++) {
      long index = indexes.get(i);
      long start = Math.max(from, index * Chunks.CHUNK_BLOCKS);
      if (i == MAX_CHUNKS_PER_STEP || extents >= MAX_EXTENTS_PER_STEP) {
        return new Cleared(blocks, start);
      }
      long end = Math.min(to, (index + 1) * Chunks.CHUNK_BLOCKS);
      List<Extent> old = load(index);
      if (!Runs.within(old, start, end).isEmpty()) {
        blocks += replaceInChunk(index, old, List.of(Extent.hole(start, end)));
        extents += old.size();
      }
    }
    return new Cleared(blocks, to);
  }

  /** The chunks that may have extents in the range: all, or more than one step clears. */
  private List<Long> chunksToClear(long from, long to) {
    List<Long> indexes = new ArrayList<>();
    if (from >= to) {
      return indexes;
    }
    long first = chunkOf(from);
    long last = chunkOf(to - 1);
    if (last - first < MAX_CHUNKS_PER_STEP) {
      for (long index = first; index <= last; index++) {
        indexes.add(index);
      }
      return indexes;
    }
    Key.Chunk start = new Key.Chunk(objectId, Key.DATA_ATTRIBUTE, first);
    Key.Chunk end = new Key.Chunk(objectId, Key.DATA_ATTRIBUTE, last + 1);
    tree.list(start, end, MAX_CHUNKS_PER_STEP + 1).forEach(one -> indexes.add(one.key().index()));
    // The scan does not see the chunks that this transaction has made.
    for (WriteBatch.Change change : transaction.changes()) {
      if (change.tree().id() == tree.id()
          && Key.decode(change.key()) instanceof Key.Chunk chunk
          && chunk.objectId() == objectId
          && chunk.index() >= first
          && chunk.index() <= last
          && !indexes.contains(chunk.index())) {
        indexes.add(chunk.index());
      }
    }
    Collections.sort(indexes);
    return indexes;
  }

  /** Returns how many blocks of {@code old} it released. */
  private long replaceInChunk(long index, List<Extent> old, List<Extent> extents) {
    long from = extents.get(0).start();
    long to = extents.get(extents.size() - 1).end();
    List<Extent> covered = Runs.within(old, from, to);
    long saved = 0;
    for (Extent extent : covered) {
      if (extent.start() < from || extent.end() > to) {
        throw FxfsException.corrupt("a packed extent of object " + objectId + " would be split");
      }
      retention.drop(transaction, extent);
      saved -= extent.savedBlocks();
    }
    long released = Runs.blockCount(covered);
    // The value names only new extents, since replay verifies the data of each that it names.
    boolean partial = released < Runs.blockCount(old);
    List<Extent> value = new ArrayList<>(extents.size());
    for (Extent extent : extents) {
      if (partial || !extent.isEmpty()) {
        value.add(extent);
      }
      saved += extent.savedBlocks();
    }
    if (!old.isEmpty() || !value.isEmpty()) {
      transaction.put(tree, key(objectId, index), Chunks.encode(value, partial));
    }
    if (saved != 0) {
      transaction.put(tree, new Key.Totals().encode(), new TreeTotals(0, 0, 0, saved).encode(true));
    }
    return released;
  }

  private List<Extent> load(long index) {
    byte[] value = transaction.get(tree, key(objectId, index));
    return value == null ? List.of() : Chunks.decode(index, value);
  }

  private static long chunkOf(long block) {
    return block / Chunks.CHUNK_BLOCKS;
  }

  private static long indexOf(Item item) {
    return ((Key.Chunk) Key.decode(item.key())).index();
  }

  private static byte[] key(long objectId, long index) {
    return new Key.Chunk(objectId, Key.DATA_ATTRIBUTE, index).encode();
  }
}
