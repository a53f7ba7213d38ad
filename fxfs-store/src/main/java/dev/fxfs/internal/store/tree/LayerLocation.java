package dev.fxfs.internal.store.tree;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.BlockCache;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Manifest;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** A layer's object, the store that holds it, and a tree whose manifest lists it. */
public record LayerLocation(Tree parent, long id, long treeId) {
  /** Each layer that a manifest names, once, whether its tree is open or not. */
  public static List<LayerLocation> all(Forest forest) {
    List<LayerLocation> layers = new ArrayList<>();
    for (Tree parent : List.of(forest.rootParent(), forest.root())) {
      Set<Long> seen = new HashSet<>();
      for (var child : parent.list(new Key.Child(0), new Key.Child(-1))) {
        for (long id : Manifest.decode(child.value()).layerIds()) {
          if (seen.add(id)) {
            layers.add(new LayerLocation(parent, id, child.key().treeId()));
          }
        }
      }
    }
    return layers;
  }

  /** False once a compaction or a deletion has taken it out of its last manifest. */
  public boolean isLive() {
    return parent.get(new Key.Purge(id).encode()) == null && parent.findObject(id) != null;
  }

  /** Null if it is no longer live. */
  public @Nullable StoredLayer find(BlockDevice device) {
    try {
      StoredLayer layer = StoredLayer.find(device, parent, id);
      return isLive() ? layer : null;
    } catch (FxfsException e) {
      if (isLive()) {
        throw e;
      }
      return null;
    }
  }

  /** Opens the layer apart from its trees, and without a cache. */
  public Layer open(BlockDevice device) {
    return Layer.open(LayerObject.find(device, parent, id, new ArrayDeque<>()), new BlockCache(0));
  }
}
