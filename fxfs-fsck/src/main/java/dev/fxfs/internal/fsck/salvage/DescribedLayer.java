package dev.fxfs.internal.fsck.salvage;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.BlockCache;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.LayerDescriptor;
import dev.fxfs.internal.store.format.Manifest;
import dev.fxfs.internal.store.tree.RootParent;
import dev.fxfs.internal.store.tree.TreeLoader;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A layer, live or freed, as the descriptors that were written together show it. */
final class DescribedLayer {
  private final LayerDescriptor first;
  private final RootParent records = new RootParent(List.of());

  private DescribedLayer(List<LayerDescriptor> parts) {
    first = parts.get(0);
    for (LayerDescriptor part : parts) {
      part.records()
          .forEach(one -> Salvage.skipIfCorrupt(() -> records.apply(one.key(), one.value(), 0)));
    }
  }

  /** A layer that was moved is listed once for each place. */
  static List<DescribedLayer> all(List<LayerDescriptor> descriptors) {
    Map<List<Long>, List<LayerDescriptor>> groups = new LinkedHashMap<>();
    for (LayerDescriptor one : descriptors) {
      groups
          .computeIfAbsent(
              List.of(one.treeId(), one.layerId(), one.position()), unused -> new ArrayList<>())
          .add(one);
    }
    return groups.values().stream().map(DescribedLayer::new).toList();
  }

  long id() {
    return first.layerId();
  }

  long treeId() {
    return first.treeId();
  }

  /** A position at which that tree's manifest listed it. */
  long listedAt() {
    return first.position();
  }

  /**
   * Its values were the latest at this position. That may lie past its highest sequence, since a
   * merge drops tombstones.
   */
  long end() {
    Manifest manifest = manifest();
    return manifest.layerIds().indexOf(id()) == 0
        ? Math.max(first.maxSequence(), manifest.flushedThrough() - 1)
        : first.maxSequence();
  }

  /** Whether it was its tree's oldest layer, so that a key that it lacks did not exist. */
  boolean wasOldest() {
    List<Long> ids = manifest().layerIds();
    return !ids.isEmpty() && ids.get(ids.size() - 1) == id();
  }

  /** Null if its end is overwritten, since its blocks cannot then be told from another layer's. */
  @Nullable DamagedLayerSource find(BlockDevice device) {
    try {
      DamagedLayerSource source = new DamagedLayerSource(device, records, id());
      return Layer.open(source, new BlockCache(0)).maxSequence() == first.maxSequence()
          ? source
          : null;
    } catch (FxfsException overwritten) {
      overwritten.throwIfTooNew();
      return null;
    }
  }

  private Manifest manifest() {
    try {
      return TreeLoader.manifestOf(records.get(new Key.Child(treeId()).encode()));
    } catch (FxfsException missing) {
      return Manifest.EMPTY;
    }
  }
}
