package dev.fxfs.internal.lsm;

import dev.fxfs.internal.device.FxfsException;
import java.util.Arrays;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** An open layer file. It is immutable, and any number of threads may read it. */
public final class Layer {
  private final LayerSource source;
  private final BlockCache cache;
  private final LayerFile file;
  private final BlockCache.Slots<Partition> partitions;

  /** The tree holds the first reference, until a compaction replaces the layer. */
  private final ReferenceCount references;

  private volatile boolean failedAMerge;

  private Layer(LayerSource source, BlockCache cache, LayerFile file) {
    this.source = source;
    this.cache = cache;
    this.file = file;
    partitions = new BlockCache.Slots<>(file.top().size());
    references = new ReferenceCount(source::retire);
  }

  /** Opens a layer with three reads, whatever its size. */
  public static Layer open(LayerSource source, BlockCache cache) {
    try {
      return new Layer(source, cache, LayerFile.read(source));
    } catch (FxfsException e) {
      throw e.in("layer " + source.id());
    }
  }

  public long id() {
    return source.id();
  }

  public long sizeBytes() {
    return file.totals().sizeBytes();
  }

  /** The count of all items, tombstones included. */
  public long itemCount() {
    return file.totals().itemCount();
  }

  public long tombstoneCount() {
    return file.totals().tombstoneCount();
  }

  public long maxSequence() {
    return file.totals().maxSequence();
  }

  /** The sum of {@link LsmTree#boundBytes(byte[], byte[], boolean)} over the items. */
  public long boundBytes() {
    return file.totals().boundBytes();
  }

  /** Every item as it is stored, tombstones and partial values included. */
  public Cursor items() {
    retain();
    return new CountedCursor(uncachedItems(), references);
  }

  /** The same, between two keys. A null end means no upper bound. */
  public Cursor items(byte[] from, byte @Nullable [] toExclusive) {
    retain();
    return new CountedCursor(range(from, toExclusive), references);
  }

  /** Checks the whole file, bypassing the cache. Reports each damaged block and continues. */
  public void verify(Consumer<FxfsException> problems) {
    retain();
    try {
      new LayerVerifier(source, file, problem -> problems.accept(named(problem))).run();
    } finally {
      release();
    }
  }

  /** Passes on the file's bytes, bypassing the cache. Fails if any are damaged. */
  public void copyTo(LayerSink sink) {
    file.copy(source, sink);
  }

  /** Whether a pass over all its items has met a block that it could not read. */
  boolean hasFailedAMerge() {
    return failedAMerge;
  }

  LayerTotals totals() {
    return file.totals();
  }

  void retain() {
    if (!references.tryRetain()) {
      throw new IllegalStateException("layer " + id() + " has been retired");
    }
  }

  void release() {
    references.release();
  }

  /** The item with a key, whose {@link BloomFilter#hash} the caller gives. */
  @Nullable Item get(byte[] key, long hash) {
    if (Arrays.compareUnsigned(key, file.lastKey()) > 0
        || Arrays.compareUnsigned(key, file.top().firstKey(0)) < 0) {
      return null;
    }
    try {
      Partition partition = partition(file.top().find(key), true);
      if (!BloomFilter.mayContain(partition.filter(), hash)) {
        return null;
      }
      DataBlock block = block(partition, partition.index().find(key), true);
      return block.seek(key) ? block.next() : null;
    } catch (FxfsException e) {
      throw named(e);
    }
  }

  boolean overlaps(byte[] from, byte @Nullable [] toExclusive) {
    return Arrays.compareUnsigned(from, file.lastKey()) <= 0
        && !LayerKeys.isPastEnd(file.top().firstKey(0), toExclusive);
  }

  /** Reads nothing until the first item is asked for. */
  ItemStream range(byte[] from, byte @Nullable [] toExclusive) {
    return new Range(from, toExclusive, Long.MIN_VALUE, true);
  }

  /** All items, for one pass that must not push others' blocks out of the cache. */
  ItemStream uncachedItems() {
    return new Range(LayerKeys.LOWEST, null, Long.MIN_VALUE, false);
  }

  /** The items of those blocks that hold one put at {@code sequence} or later. */
  ItemStream blocksSince(long sequence) {
    return new Range(LayerKeys.LOWEST, null, sequence, true);
  }

  private Partition partition(int entry, boolean fillCache) {
    Partition partition = partitions.get(entry);
    if (partition == null) {
      Index top = file.top();
      partition = Partition.decode(Blocks.read(source, top.pointer(entry)), top.firstKey(entry));
      if (fillCache) {
        cache.add(partitions, entry, partition, partition.heapBytes());
      }
    }
    return partition;
  }

  private DataBlock block(Partition partition, int entry, boolean fillCache) {
    byte[] raw = partition.blocks().get(entry);
    if (raw == null) {
      raw = Blocks.read(source, partition.index().pointer(entry));
      if (fillCache) {
        cache.add(partition.blocks(), entry, raw, raw.length);
      }
    }
    return new DataBlock(raw, partition.index().firstKey(entry));
  }

  private FxfsException named(FxfsException problem) {
    return problem.in("layer " + id());
  }

  /** Walks the blocks of a range. The indexes tell where it ends, so no block beyond is read. */
  private final class Range implements ItemStream {
    private final byte[] from;
    private final byte @Nullable [] toExclusive;
    private final long minSequence;
    private final boolean fillCache;
    private @Nullable Partition partition;
    private @Nullable DataBlock block;
    private int nextPartition;
    private int nextBlock;
    private boolean ended;

    Range(byte[] from, byte @Nullable [] toExclusive, long minSequence, boolean fillCache) {
      this.from = from;
      this.toExclusive = toExclusive;
      this.minSequence = minSequence;
      this.fillCache = fillCache;
      nextPartition = file.top().find(from);
    }

    @Override
    public @Nullable Item next() {
      try {
        while (!ended) {
          Item item = block == null ? null : block.next();
          if (item == null) {
            ended = !openNextBlock();
          } else if (LayerKeys.isPastEnd(item.key(), toExclusive)) {
            ended = true;
          } else {
            return item;
          }
        }
        return null;
      } catch (FxfsException e) {
        if (!fillCache) {
          failedAMerge = true;
        }
        throw named(e);
      }
    }

    private boolean openNextBlock() {
      boolean first = partition == null;
      if (partition == null || nextBlock == partition.index().size()) {
        nextPartition = skipOlder(file.top(), nextPartition);
        if (!startsInRange(file.top(), nextPartition)) {
          return false;
        }
        partition = partition(nextPartition++, fillCache);
        nextBlock = skipOlder(partition.index(), first ? partition.index().find(from) : 0);
      }
      if (!startsInRange(partition.index(), nextBlock)) {
        return false;
      }
      block = block(partition, nextBlock, fillCache);
      nextBlock = skipOlder(partition.index(), nextBlock + 1);
      if (first) {
        block.seek(from);
      }
      return true;
    }

    private boolean startsInRange(Index index, int entry) {
      return entry < index.size() && !LayerKeys.isPastEnd(index.firstKey(entry), toExclusive);
    }

    /** The first entry from {@code start} on that has an item of {@link #minSequence} or later. */
    private int skipOlder(Index index, int start) {
      int entry = start;
      while (entry < index.size() && index.pointer(entry).maxSequence() < minSequence) {
        entry++;
      }
      return entry;
    }
  }
}
