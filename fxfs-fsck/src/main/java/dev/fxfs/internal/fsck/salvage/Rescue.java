package dev.fxfs.internal.fsck.salvage;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fsck.scratch.ScratchFile;
import dev.fxfs.internal.fsck.scratch.ScratchSpace;
import dev.fxfs.internal.journal.JournalCheckpoint;
import dev.fxfs.internal.journal.JournalRecord;
import dev.fxfs.internal.lsm.BlockCache;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.lsm.LayerSalvager;
import dev.fxfs.internal.store.format.LayerDescriptor;
import dev.fxfs.internal.store.format.Manifest;
import dev.fxfs.internal.store.format.Mutation;
import dev.fxfs.internal.store.format.Redundancy;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.RootParent;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.PriorityQueue;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.function.LongUnaryOperator;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Rebuilds what redundancy could not save from a {@link DeviceScan}: a superblock if all are lost,
 * and the records that a layer has lost. The device is scanned at most once, when first needed.
 */
final class Rescue {
  private final BlockDevice device;
  private final ScratchSpace scratch;
  private final Salvage.Listener listener;
  private DeviceScan.@Nullable Remains remains;

  Rescue(BlockDevice device, ScratchSpace scratch, Salvage.Listener listener) {
    this.device = device;
    this.scratch = scratch;
    this.listener = listener;
  }

  /**
   * A superblock for the newest file system on the device, or null if none is found. It has no
   * journal, and carries the records of the descriptors and of the journal's last blocks instead.
   * It spans the whole device, since the file system may have grown since any descriptor.
   */
  @Nullable Superblock superblock() {
    DeviceScan scan = new DeviceScan(device, listener);
    LayerDescriptor newest = scan.newest();
    long deviceBlocks = device.sizeBytes() / BlockDevice.BLOCK_BYTES;
    if (newest == null || newest.identity().deviceBlocks() > deviceBlocks) {
      return null;
    }
    remains = scan.remainsOf(newest.identity(), newest.formatTime());
    List<JournalRecord> records = new ArrayList<>();
    for (LayerDescriptor descriptor : remains.descriptors()) {
      records.add(
          new JournalRecord(descriptor.position(), Mutation.encodeAll(descriptor.records())));
    }
    remains.journal().read(newest.replayFrom(), Long.MAX_VALUE, records::add);
    records.sort(Comparator.comparingLong(JournalRecord::position));
    long last = Math.max(newest.position(), remains.journal().endBytes());
    long end = BlockDevice.blocksFor(last + 1) * BlockDevice.BLOCK_BYTES;
    return new Superblock(
        0,
        newest.identity().withDeviceBlocks(deviceBlocks),
        new JournalCheckpoint(end, end, 0),
        0,
        0,
        Map.of(),
        new Redundancy(newest.formatTime(), null, new TreeMap<>(), records),
        List.of());
  }

  /**
   * Puts into a tree's gaps what other copies have of them: the layers that were merged into the
   * damaged one, the journal's old blocks, and for the root store the descriptors.
   *
   * <p>Each source has the latest value of its keys within a span of the journal. So applying the
   * sources in the order of their ends leaves the latest value that any of them has.
   *
   * @param writerOf gives the tree that wrote a tree's layers, which for a snapshot is its volume
   */
  void fillGaps(
      SalvagedTree tree, Manifest manifest, Superblock superblock, LongUnaryOperator writerOf) {
    if (remains == null) {
      remains =
          new DeviceScan(device, listener)
              .remainsOf(superblock.identity(), superblock.formatTime());
    }
    long from = tree.firstLostSequence();
    long to = manifest.flushedThrough();
    long writer = writerOf.applyAsLong(tree.id());
    Consumer<Item> restore =
        item -> {
          if (item.sequence() >= from && item.sequence() < to) {
            tree.restore(item);
          }
        };
    PriorityQueue<Source> sources = new PriorityQueue<>(Comparator.comparingLong(Source::end));
    for (Layer layer : tree.storedLayers()) {
      sources.add(new Source(layer.maxSequence(), () -> tree.itemsInGaps(layer, restore)));
    }
    for (List<LayerDescriptor> parts : byLayer(remains.descriptors())) {
      LayerDescriptor first = parts.get(0);
      if (writerOf.applyAsLong(first.treeId()) == writer
          && first.maxSequence() >= from
          && !manifest.layerIds().contains(first.layerId())) {
        sources.add(new Source(first.maxSequence(), () -> readReplaced(parts, tree, restore)));
      }
      for (LayerDescriptor part : parts) {
        // Even a descriptor that is newer than the layers counts, since it repeats older records.
        if (part.position() >= from) {
          long sequence = Math.min(part.position(), to);
          Runnable apply = () -> apply(part.records(), sequence, writer, tree::restore);
          sources.add(new Source(part.position() - 1, apply));
        }
      }
    }
    remains
        .journal()
        .read(
            from,
            to,
            record -> {
              runBelow(sources, record.position());
              List<Mutation> mutations =
                  Salvage.unlessCorrupt(() -> Mutation.decodeAll(record.payload()));
              apply(mutations, record.position(), writer, restore);
            });
    runBelow(sources, Long.MAX_VALUE);
  }

  /**
   * Drops the objects of layers that were replaced long ago, which old descriptors have brought
   * back into a parent store.
   */
  void dropReplacedLayers(SalvagedTree parent, Collection<Manifest> manifests) {
    Set<Long> replaced = new HashSet<>();
    if (remains != null) {
      for (LayerDescriptor descriptor : remains.descriptors()) {
        if ((descriptor.treeId() == WellKnown.ROOT_TREE)
            == (parent.id() == WellKnown.ROOT_PARENT_TREE)) {
          replaced.add(descriptor.layerId());
        }
      }
    }
    manifests.forEach(manifest -> manifest.layerIds().forEach(replaced::remove));
    replaced.stream().filter(SalvagedTree::isObjectId).forEach(parent::dropObject);
  }

  /** Records, none of which has a sequence above {@code end}. */
  private record Source(long end, Runnable apply) {}

  private static void runBelow(PriorityQueue<Source> sources, long position) {
    while (!sources.isEmpty() && sources.element().end < position) {
      sources.remove().apply.run();
    }
  }

  private static void apply(
      List<Mutation> mutations, long position, long treeId, Consumer<Item> into) {
    for (Mutation mutation : mutations) {
      if (mutation.treeId() == treeId) {
        into.accept(new Item(mutation.key(), mutation.value(), position));
      }
    }
  }

  /** A layer that was moved has been described again, with another position. */
  private static Collection<List<LayerDescriptor>> byLayer(List<LayerDescriptor> descriptors) {
    return descriptors.stream()
        .collect(
            Collectors.groupingBy(
                descriptor ->
                    List.of(descriptor.treeId(), descriptor.layerId(), descriptor.position()),
                LinkedHashMap::new,
                Collectors.toList()))
        .values();
  }

  /** Reads as much of a freed layer as has not been overwritten. */
  private void readReplaced(List<LayerDescriptor> parts, SalvagedTree tree, Consumer<Item> into) {
    LayerDescriptor first = parts.get(0);
    try {
      RootParent records = new RootParent(List.of());
      parts.forEach(
          part -> part.records().forEach(one -> records.apply(one.key(), one.value(), 0)));
      DamagedLayerSource source = new DamagedLayerSource(device, records, first.layerId());
      // Without its footer, the blocks cannot be told from those of a later layer of another tree.
      if (Layer.open(source, new BlockCache(0)).maxSequence() == first.maxSequence()) {
        source.extents().forEach(extent -> listener.avoid(extent.deviceRange()));
        ScratchFile copy = scratch.newFile();
        try {
          if (LayerSalvager.copy(source, copy, (from, to) -> {}) > 0) {
            tree.itemsInGaps(Layer.open(copy, new BlockCache(0)), into);
          }
        } finally {
          copy.retire();
        }
      }
    } catch (FxfsException overwritten) {
      overwritten.throwIfTooNew();
    }
  }
}
