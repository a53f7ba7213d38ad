package dev.fxfs.internal.store.commit;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.format.FailureDomains;
import dev.fxfs.internal.store.space.DeviceMeter;
import dev.fxfs.internal.store.tree.Forest;
import dev.fxfs.internal.store.tree.LayerLocation;
import dev.fxfs.internal.store.tree.StoredLayer;
import java.util.function.BooleanSupplier;
import java.util.function.Predicate;
import org.slf4j.LoggerFactory;

/**
 * Writes layers again in other blocks: those without parity, and those in a failing region. A layer
 * keeps its id, so no manifest changes, however many snapshots share it. One thread at a time.
 */
public final class LayerRewriter {
  private final BlockDevice device;
  private final Forest forest;
  private final Merger merger;
  private final MergeScheduler merges;
  private final DeviceMeter meter;

  public LayerRewriter(Forest forest, Merger merger, MergeScheduler merges, DeviceMeter meter) {
    device = meter.view(Counter.LAYER_BYTES);
    this.forest = forest;
    this.merger = merger;
    this.merges = merges;
    this.meter = meter;
  }

  /** Whether a layer has been left without parity or descriptors since the last call. */
  public boolean takeLacksRedundancy() {
    return merger.takeLacksRedundancy();
  }

  /** Rewrites each layer that needs it, and returns whether none is left. */
  public boolean rewriteAll(FailureDomains domains, BooleanSupplier stop) {
    boolean done = true;
    for (LayerLocation location : LayerLocation.all(forest)) {
      StoredLayer layer = location.find(device);
      if (layer != null) {
        boolean failing = layer.blocks().stream().anyMatch(meter.failingRegions()::overlaps);
        boolean lacksParity = !layer.survivesLossOf(domains);
        if (!failing
            && (lacksParity || layer.lacksDescriptors())
            && !merger.hasRoomToProtect(location, layer.sizeBytes())) {
          done = false;
        } else if (failing || lacksParity) {
          done &= !stop.getAsBoolean() && rewrite(location, failing, stop);
        } else if (layer.lacksDescriptors()) {
          done &= merges.whileNotCompacting(() -> unlessFailed(location, merger::describe));
        }
      }
    }
    return done;
  }

  /** Returns false if there is no room for the layer and its parity, or it cannot be read. */
  public boolean rewrite(LayerLocation layer, boolean isRepair, BooleanSupplier stop) {
    return merges.whileNotCompacting(
        () ->
            unlessFailed(
                layer,
                live -> {
                  boolean moved = merger.rewrite(live, stop);
                  if (moved && isRepair) {
                    meter.counters().add(Counter.REPAIRS, 1);
                  }
                  return moved && merger.describe(live);
                }));
  }

  /** A layer that has been deleted meanwhile needs no work, and may fail to read. */
  private static boolean unlessFailed(LayerLocation layer, Predicate<LayerLocation> work) {
    try {
      return work.test(layer) || !layer.isLive();
    } catch (FxfsException e) {
      if (!layer.isLive()) {
        return true;
      }
      LoggerFactory.getLogger(LayerRewriter.class)
          .warn("Cannot rewrite layer {}: {}", layer.id(), e.getMessage());
      return false;
    }
  }
}
