package dev.fxfs.internal.lsm;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A planned flush or compaction: write it, open the file as a {@link Layer}, then install that. It
 * holds no reference between calls, so one that is never installed needs no clean-up.
 */
public final class Merge {
  private final LsmTree tree;
  private final MergeFunction merge;
  private final @Nullable Memtable frozen;
  private final List<Layer> inputs;

  /** Stays true until the install, since new layers only ever arrive on top. */
  private final boolean nothingBelow;

  Merge(
      LsmTree tree,
      MergeFunction merge,
      @Nullable Memtable frozen,
      List<Layer> inputs,
      boolean nothingBelow) {
    this.tree = tree;
    this.merge = merge;
    this.frozen = frozen;
    this.inputs = inputs;
    this.nothingBelow = nothingBelow;
  }

  /** The file layers that this replaces, newest first and adjacent in age; none for a flush. */
  public List<Layer> inputs() {
    return inputs;
  }

  /** An upper bound on the size of the output file. */
  public long boundBytes() {
    long bound = LayerFile.FIXED_BOUND_BYTES + (frozen == null ? 0 : frozen.boundBytes());
    for (Layer input : inputs) {
      bound += input.boundBytes();
    }
    return bound;
  }

  /** Streams the output in bounded memory. Returns its item count, and writes nothing for none. */
  public long writeTo(LayerSink sink) {
    LayerSet held = new LayerSet(inputs);
    try {
      List<ItemStream> streams = new ArrayList<>();
      if (frozen != null) {
        streams.add(frozen.range(LayerKeys.LOWEST, null));
      }
      for (Layer input : inputs) {
        streams.add(input.uncachedItems());
      }
      ItemStream merged = new MergingStream(merge, streams, nothingBelow, tree.keptTombstones());
      LayerWriter writer = new LayerWriter(sink);
      for (Item item = merged.next(); item != null; item = merged.next()) {
        writer.add(item, Memtable.isPartial(merge, item.value()));
        writer.reserve(Memtable.reservedBytes(merge, item.value()));
      }
      return writer.finish();
    } finally {
      held.references().release();
    }
  }

  /** What the tree's layers would be if {@code output} were installed now. */
  public List<Layer> layersAfter(@Nullable Layer output) {
    return tree.layersAfter(frozen, inputs, output);
  }

  /** Swaps the output in, atomically and without I/O. It is null when no item was written. */
  public void install(@Nullable Layer output) {
    tree.install(frozen, inputs, output);
  }
}
