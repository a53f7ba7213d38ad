package dev.fxfs.internal.fsck.salvage;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fsck.scratch.ScratchFile;
import dev.fxfs.internal.fsck.scratch.ScratchSpace;
import dev.fxfs.internal.lsm.BlockCache;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.lsm.LayerSalvager;
import dev.fxfs.internal.store.format.LayerDescriptor;
import dev.fxfs.internal.store.format.Mutation;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.PriorityQueue;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.LongPredicate;

/**
 * Puts into one tree's gaps what other copies have of them: layers that were replaced or belong to
 * related trees, the journal's old blocks, and for the root store the descriptors.
 *
 * <p>Each source has the latest value of its keys within a span of the journal. So applying the
 * sources in the order of their ends leaves the latest value that any of them has. Whatever is
 * older than a complete state of the tree is left out, since it could bring back deleted keys.
 */
final class GapFiller {
  private final BlockDevice device;
  private final ScratchSpace scratch;
  private final Salvage.Listener listener;
  private final SalvagedTree tree;
  private final Ancestry.History history;
  private final PriorityQueue<Source> sources =
      new PriorityQueue<>(Comparator.comparingLong(Source::end).thenComparingInt(Source::order));

  /** The layers of which the sources have all that can be had. */
  private final Set<Long> taken = new HashSet<>();

  /**
   * The end of the tree's oldest layer that shows through a gap. A complete state that is newer
   * lacks the tombstones for that layer's keys, and so does not replace the other sources.
   */
  private long oldestShowing = Long.MAX_VALUE;

  /** Records that were the latest at the position {@code end}. */
  private record Source(long end, int order, Runnable apply) {}

  GapFiller(
      BlockDevice device,
      ScratchSpace scratch,
      Salvage.Listener listener,
      SalvagedTree tree,
      Ancestry.History history) {
    this.device = device;
    this.scratch = scratch;
    this.listener = listener;
    this.tree = tree;
    this.history = history;
  }

  /** Adds the changes that the tree's layers should have. Call it only once. */
  void fill(DeviceScan.Remains remains, Collection<SalvagedTree> siblings) {
    long to = tree.flushedThrough();
    taken.addAll(tree.wholeLayerIds());
    List<DescribedLayer> related =
        remains.layers().stream()
            .filter(layer -> history.limitOf(layer.treeId()) > 0)
            .sorted(Comparator.comparingLong(this::endOf).reversed())
            .toList();
    long from = addOtherLayers(related, addOwnLayers(related));
    siblings.forEach(sibling -> addUndescribedLayers(sibling, from));
    for (LayerDescriptor descriptor : remains.descriptors()) {
      // Even a descriptor that is newer than the layers counts, since it repeats older records.
      if (descriptor.position() >= from) {
        long sequence = Math.min(descriptor.position(), to);
        add(
            descriptor.position() - 1,
            () -> apply(descriptor.records(), sequence, treeId -> treeId == tree.id()));
      }
    }
    remains.readJournal(
        from,
        to,
        record -> {
          long position = record.position();
          runBelow(position);
          apply(
              Salvage.unlessCorrupt(() -> Mutation.decodeAll(record.payload())),
              position,
              treeId -> history.includes(treeId, position, position));
        });
    runBelow(Long.MAX_VALUE);
  }

  /** Returns the position below which the layers that are whole have everything. */
  private long addOwnLayers(List<DescribedLayer> related) {
    long end = -1;
    long from = 0;
    boolean whole = true;
    boolean severalDamaged = tree.layerIds().size() - tree.wholeLayerIds().size() > 1;
    for (int index = tree.layerIds().size() - 1; index >= 0; index--) {
      long id = tree.layerIds().get(index);
      LayerLoader.Result result = tree.salvaged().get(index);
      Layer layer = result.layer();
      whole &= result.gaps().isEmpty();
      if (layer != null) {
        long described =
            related.stream().filter(one -> one.id() == id).mapToLong(this::endOf).min().orElse(0);
        end = Math.max(end, Math.max(layer.maxSequence(), described));
        if (severalDamaged || result.gaps().isEmpty()) {
          oldestShowing = Math.min(oldestShowing, end);
        }
        from = whole ? end + 1 : from;
        add(end, () -> tree.itemsInGaps(layer, tree::restore));
      }
    }
    return from;
  }

  /** Takes the layers newest first. Returns the position from which the journal is needed. */
  private long addOtherLayers(List<DescribedLayer> related, long from) {
    for (DescribedLayer layer : related) {
      long end = endOf(layer);
      DamagedLayerSource source =
          end < from || taken.contains(layer.id()) ? null : layer.find(device);
      if (source == null) {
        continue;
      }
      source.extents().forEach(extent -> listener.avoid(extent.deviceRange()));
      Consumer<Item> restore = restorerFor(layer.treeId(), layer.listedAt());
      if (!isWhole(source)) {
        add(end, () -> readRest(source, restore));
        continue;
      }
      taken.add(layer.id());
      add(end, () -> tree.itemsInGaps(Layer.open(source, new BlockCache(0)), restore));
      if (layer.wasOldest() && end < oldestShowing && end == layer.end()) {
        return end + 1;
      }
    }
    return from;
  }

  /** A live layer needs no descriptor, which it lacks in a file system without redundancy. */
  private void addUndescribedLayers(SalvagedTree sibling, long from) {
    long limit = history.limitOf(sibling.id());
    for (int index = 0; limit > 0 && index < sibling.layerIds().size(); index++) {
      long id = sibling.layerIds().get(index);
      Layer layer = sibling.salvaged().get(index).layer();
      if (layer != null && !tree.layerIds().contains(id)) {
        long end = Math.min(layer.maxSequence(), limit - 1);
        if (end >= from && taken.add(id)) {
          add(end, () -> tree.itemsInGaps(layer, restorerFor(sibling.id(), Long.MAX_VALUE)));
        }
      }
    }
  }

  private Consumer<Item> restorerFor(long writerId, long heldAt) {
    return item -> {
      if (history.includes(writerId, item.sequence(), heldAt)) {
        tree.restore(item);
      }
    };
  }

  private long endOf(DescribedLayer layer) {
    return history.lastIncluded(layer.treeId(), layer.end(), layer.listedAt());
  }

  private static boolean isWhole(DamagedLayerSource source) {
    List<FxfsException> problems = new ArrayList<>();
    Layer.open(source, new BlockCache(0)).verify(problems::add);
    return problems.isEmpty();
  }

  /** Reads as much of a freed layer as has not been overwritten. */
  private void readRest(DamagedLayerSource source, Consumer<Item> into) {
    ScratchFile copy = scratch.newFile();
    try {
      if (LayerSalvager.copy(source, copy, (from, to) -> {}) > 0) {
        tree.itemsInGaps(Layer.open(copy, new BlockCache(0)), into);
      }
    } finally {
      copy.retire();
    }
  }

  private void add(long end, Runnable apply) {
    sources.add(new Source(end, sources.size(), apply));
  }

  private void runBelow(long position) {
    while (!sources.isEmpty() && sources.element().end < position) {
      sources.remove().apply.run();
    }
  }

  private void apply(List<Mutation> mutations, long sequence, LongPredicate trees) {
    for (Mutation mutation : mutations) {
      if (trees.test(mutation.treeId())) {
        tree.restore(new Item(mutation.key(), mutation.value(), sequence));
      }
    }
  }
}
