package dev.fxfs.internal.fsck.salvage;

import dev.fxfs.internal.lsm.BlockCache;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.lsm.LayerSink;
import dev.fxfs.internal.lsm.LayerSource;
import dev.fxfs.internal.store.format.Extent;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** One layer file of a salvaged tree. Trees that share a layer share the instance. */
public sealed interface SalvagedLayer {
  /** Writes the whole file, or nothing if it has no item. */
  void writeTo(LayerSink sink);

  /**
   * An existing file. {@code extents} is its place on the device, or null if it cannot stay there.
   */
  record Written(LayerSource source, @Nullable List<Extent> extents) implements SalvagedLayer {
    @Override
    public void writeTo(LayerSink sink) {
      Layer.open(source, new BlockCache(0)).copyTo(sink);
    }
  }

  /** Records that are in no file yet. */
  record Unwritten(Consumer<LayerSink> writer) implements SalvagedLayer {
    @Override
    public void writeTo(LayerSink sink) {
      writer.accept(sink);
    }
  }
}
