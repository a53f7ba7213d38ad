package dev.fxfs.internal.store.tree;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.BlockCache;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.lsm.LayerSink;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Manifest;
import java.util.ArrayDeque;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** A layer's object, and the store that holds it. */
public record LayerLocation(Tree parent, long id) {
  /** Each layer that a manifest names, once, whether its tree is open or not. */
  public static Set<LayerLocation> all(Forest forest) {
    Set<LayerLocation> layers = new LinkedHashSet<>();
    for (Tree parent : List.of(forest.rootParent(), forest.root())) {
      for (var child : parent.list(new Key.Child(0), new Key.Child(-1))) {
        Manifest.decode(child.value())
            .layerIds()
            .forEach(id -> layers.add(new LayerLocation(parent, id)));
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

  /** Reads the whole layer, with the help of its parity, and passes the bytes on. */
  public void copyTo(BlockDevice device, LayerSink sink) {
    Layer.open(LayerObject.find(device, parent, id, new ArrayDeque<>()), new BlockCache(0))
        .copyTo(sink);
  }
}
