package dev.fxfs.internal.fsck.salvage;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fsck.scratch.ScratchFile;
import dev.fxfs.internal.fsck.scratch.ScratchSpace;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.lsm.LayerSink;
import dev.fxfs.internal.lsm.LayerWriter;
import dev.fxfs.internal.lsm.LsmTree;
import dev.fxfs.internal.lsm.Merge;
import dev.fxfs.internal.lsm.MergeFunction;
import dev.fxfs.internal.store.format.GatheredData;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Manifest;
import dev.fxfs.internal.store.format.RecordMerger;
import dev.fxfs.internal.store.tree.RecordSource;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** What can be read of one tree, with the journal's mutations on top. One thread. */
public final class SalvagedTree implements RecordSource {
  /** A higher id is damage. This one leaves more ids than will ever be handed out. */
  private static final long MAX_OBJECT_ID = 1L << 62;

  private final long id;
  private final Manifest manifest;
  private final List<LayerLoader.Result> salvaged;
  private final List<Gap> gaps;
  private final boolean lostJournal;
  private final ScratchSpace scratch;
  private final TolerantMerger merger = new TolerantMerger();
  private final LsmTree lsm;

  /** One for each file layer, newest first. The first {@link #spills} hold spilled memtables. */
  private final List<SalvagedLayer> files = new ArrayList<>();

  private int spills;
  private long itemBound;
  private long nextSequence;

  /** The lowest sequence that was put on top of the layers. */
  private long firstPutSequence = Long.MAX_VALUE;

  /** A range of keys in which a layer has lost records. A null end means no upper bound. */
  record Gap(byte[] from, byte @Nullable [] toExclusive) {}

  SalvagedTree(
      long id,
      Manifest manifest,
      List<LayerLoader.Result> salvaged,
      boolean lostJournal,
      ScratchSpace scratch) {
    this.id = id;
    this.manifest = manifest;
    this.salvaged = salvaged;
    this.lostJournal = lostJournal;
    this.scratch = scratch;
    gaps = union(salvaged.stream().flatMap(result -> result.gaps().stream()).toList());
    List<Layer> layers = new ArrayList<>();
    for (LayerLoader.Result result : salvaged) {
      Layer layer = result.layer();
      if (layer != null) {
        layers.add(layer);
        files.add(Objects.requireNonNull(result.file()));
        itemBound += layer.itemCount();
        nextSequence = Math.max(nextSequence, layer.maxSequence() + 1);
      }
    }
    lsm = new LsmTree(merger, layers);
  }

  /** Takes the mutations one at a time, since all of them together may not fit the heap. */
  void replay(Consumer<Consumer<Item>> mutations, long flushedThrough, long journalEnd) {
    mutations.accept(
        item -> {
          if (item.sequence() >= flushedThrough) {
            put(item.key(), item.value(), item.sequence());
            itemBound++;
          }
        });
    nextSequence = Math.max(nextSequence, journalEnd);
  }

  /** What could be read of each of the {@link #layerIds}. */
  List<LayerLoader.Result> salvaged() {
    return salvaged;
  }

  List<Long> wholeLayerIds() {
    return IntStream.range(0, salvaged.size())
        .filter(index -> salvaged.get(index).gaps().isEmpty())
        .mapToObj(layerIds()::get)
        .toList();
  }

  /** Passes on what a layer has in this tree's gaps. */
  void itemsInGaps(Layer layer, Consumer<Item> into) {
    gaps.forEach(gap -> layer.items(gap.from, gap.toExclusive).consume(into));
  }

  /**
   * Puts an item on top of the layers if it lies in a gap and changes anything. Several sources may
   * have the same change.
   */
  void restore(Item item) {
    byte[] key = item.key();
    if (!hasGap(key, Arrays.copyOf(key, key.length + 1))) {
      return;
    }
    byte[] old = Objects.requireNonNullElse(get(key), Item.tombstone());
    byte[] value = merger.isPartial(item.value()) ? withoutRepeats(item, old) : item.value();
    if (!Arrays.equals(value, old)) {
      put(key, value, item.sequence());
      itemBound++;
    }
  }

  /** Gathered writes are appended, so a partial value must replace those that it repeats. */
  private static byte[] withoutRepeats(Item partial, byte[] old) {
    try {
      if (old.length == 0 || !(Key.decode(partial.key()) instanceof Key.Gathered)) {
        return partial.value();
      }
      long start = GatheredData.decode(partial.value()).get(0).offset();
      byte[] value = null;
      for (GatheredData.Write write : GatheredData.decode(old)) {
        if (write.offset() < start) {
          value = RecordMerger.INSTANCE.apply(GatheredData.encode(write, true), value);
        }
      }
      return Objects.requireNonNull(RecordMerger.INSTANCE.apply(partial.value(), value));
    } catch (FxfsException badRecord) {
      return partial.value();
    }
  }

  /** Deletes all records of an object of a parent store. */
  void dropObject(long objectId) {
    List<byte[]> keys = new ArrayList<>(List.of(new Key.Purge(objectId).encode()));
    scan(new Key.Node(objectId).encode(), new Key.Node(objectId + 1).encode())
        .consume(item -> keys.add(item.key()));
    keys.forEach(key -> put(key, Item.tombstone()));
  }

  public static boolean isObjectId(long id) {
    return id > 0 && id <= MAX_OBJECT_ID;
  }

  /** The object that a key belongs to, or 0 if the key is about the whole tree or is malformed. */
  public static long objectOf(byte[] key) {
    if (key.length == 0
        || key[0] <= 0
        || key[0] > Long.BYTES
        || key[0] >= key.length
        || key[1] == 0) {
      return 0;
    }
    long id = new ByteReader(key).ordered();
    return isObjectId(id) ? id : 0;
  }

  public long id() {
    return id;
  }

  /** The objects of the parent store that are its layers, readable or not. */
  public List<Long> layerIds() {
    return manifest.layerIds();
  }

  /** Its manifest's position, below which the layers hold its changes. */
  public long flushedThrough() {
    return manifest.flushedThrough();
  }

  /** Whether records were lost from any of its layers. */
  public boolean hasGaps() {
    return !gaps.isEmpty();
  }

  /** Whether none of its layers could be read, or it has none. */
  public boolean hasNoLayer() {
    return files.size() == spills;
  }

  /**
   * Changes a record without writing to the device. While a scan is open, only keys that it has
   * passed may be put.
   */
  public void put(byte[] key, byte[] value) {
    put(key, value, nextSequence);
  }

  /** Spills the memtable unless it is small, since there may be thousands of trees. */
  public void releaseMemory() {
    spillAbove(scratch.tableBytes() / 64);
  }

  /** Passes on, in order, each key whose value may differ. Shared layers are not read. */
  public void differences(SalvagedTree other, Consumer<byte[]> keys) {
    List<Layer> unshared = new ArrayList<>(storedLayers());
    for (Layer layer : other.storedLayers()) {
      if (!unshared.remove(layer)) {
        unshared.add(layer);
      }
    }
    List<Cursor> cursors = new ArrayList<>();
    unshared.forEach(layer -> cursors.add(layer.items()));
    cursors.add(lsm.changesSince(firstPutSequence));
    cursors.add(other.lsm.changesSince(other.firstPutSequence));
    KeyUnion.forEach(cursors, keys);
  }

  /** The files that make up the tree as it now is, newest first. Nothing may be put after this. */
  public List<SalvagedLayer> finish() {
    if (merger.hasFailed) {
      // Values that cannot be merged would fail a later compaction even beneath a correction, so no
      // old layer is kept.
      return List.of(new SalvagedLayer.Unwritten(this::writeAllRecords));
    }
    lsm.freeze();
    List<SalvagedLayer> all = new ArrayList<>(files);
    all.add(0, new SalvagedLayer.Unwritten(lsm.planFlush()::writeTo));
    return all;
  }

  /** The tree has no more records than this. */
  public long itemBound() {
    return itemBound;
  }

  /** Above the sequence of every record that was read. */
  public long nextSequence() {
    return nextSequence;
  }

  /** Whether a newer record with this key may have been lost. */
  public boolean mayBeStale(byte[] key) {
    return lostJournal || (!gaps.isEmpty() && hasGap(key, Arrays.copyOf(key, key.length + 1)));
  }

  /** Whether a layer may have lost records of this object. */
  public boolean hasGapIn(long objectId) {
    return !gaps.isEmpty()
        && hasGap(new Key.Node(objectId).encode(), new Key.Node(objectId + 1).encode());
  }

  @Override
  public byte @Nullable [] get(byte[] key) {
    return lsm.get(key);
  }

  @Override
  public Cursor scan(byte[] from, byte @Nullable [] toExclusive) {
    return lsm.scan(from, toExclusive);
  }

  private boolean hasGap(byte[] from, byte[] toExclusive) {
    int found = Collections.binarySearch(gaps, new Gap(toExclusive, null), SalvagedTree::byStart);
    int before = (found >= 0 ? found : -found - 1) - 1;
    return before >= 0 && isBelow(from, gaps.get(before).toExclusive);
  }

  private void put(byte[] key, byte[] value, long sequence) {
    lsm.put(key, value, sequence);
    firstPutSequence = Math.min(firstPutSequence, sequence);
    spillAbove(scratch.tableBytes());
  }

  private List<Layer> storedLayers() {
    return lsm.layers().subList(spills, files.size());
  }

  private void spillAbove(long memoryBytes) {
    if (lsm.memoryBytes() > memoryBytes) {
      lsm.freeze();
      spill(lsm.planFlush());
      // Merging layers of similar size keeps their count logarithmic, so lookups stay fast and few
      // files are open.
      while (spills > 1 && lsm.layers().get(1).sizeBytes() <= 2 * lsm.layers().get(0).sizeBytes()) {
        spill(lsm.planCompaction(2));
      }
    }
  }

  private void spill(Merge merge) {
    ScratchFile file = scratch.newFile();
    Layer layer = merge.writeTo(file) == 0 ? null : Layer.open(file, scratch.cache());
    merge.install(layer);
    files.subList(0, merge.inputs().size()).clear();
    spills -= merge.inputs().size();
    if (layer != null) {
      files.add(0, new SalvagedLayer.Written(file, null));
      spills++;
    }
  }

  private void writeAllRecords(LayerSink sink) {
    LayerWriter writer = new LayerWriter(sink);
    scan(new byte[0], null)
        .consume(
            item -> {
              writer.add(item, false);
              writer.reserve(RecordMerger.INSTANCE.reservedBytes(item.value()));
            });
    writer.finish();
  }

  private static List<Gap> union(List<Gap> gaps) {
    List<Gap> joined = new ArrayList<>();
    for (Gap gap : gaps.stream().sorted(SalvagedTree::byStart).toList()) {
      Gap last = joined.isEmpty() ? null : joined.get(joined.size() - 1);
      if (last == null || !isBelow(gap.from, last.toExclusive)) {
        joined.add(gap);
      } else if (last.toExclusive != null && isBelow(last.toExclusive, gap.toExclusive)) {
        joined.set(joined.size() - 1, new Gap(last.from, gap.toExclusive));
      }
    }
    return joined;
  }

  private static int byStart(Gap a, Gap b) {
    return Arrays.compareUnsigned(a.from, b.from);
  }

  private static boolean isBelow(byte[] key, byte @Nullable [] end) {
    return end == null || Arrays.compareUnsigned(key, end) < 0;
  }

  /** Turns a failed merge into a value that no decoder accepts, so that the scan can go on. */
  private static final class TolerantMerger implements MergeFunction {
    private boolean hasFailed;

    @Override
    public boolean isPartial(byte[] value) {
      return RecordMerger.INSTANCE.isPartial(value);
    }

    @Override
    public byte[] merge(byte[] newer, byte[] older) {
      try {
        return RecordMerger.INSTANCE.merge(newer, older);
      } catch (FxfsException e) {
        hasFailed = true;
        return new byte[] {0};
      }
    }
  }
}
