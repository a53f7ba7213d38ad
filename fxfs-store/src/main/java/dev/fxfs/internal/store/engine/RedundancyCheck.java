package dev.fxfs.internal.store.engine;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.format.FailureDomains;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.space.DeviceMeter;
import dev.fxfs.internal.store.space.FailingRegions;
import dev.fxfs.internal.store.tree.LayerLocation;
import dev.fxfs.internal.store.tree.StoredLayer;
import dev.fxfs.internal.store.volume.KeySlots;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.Volumes;
import java.util.List;
import java.util.function.BiPredicate;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/** Tells what metadata the loss of one region could take, and checks the parity of the rest. */
final class RedundancyCheck {
  private final Volumes volumes;
  private final DeviceMeter meter;
  private final BlockDevice device;

  RedundancyCheck(Volumes volumes, DeviceMeter meter) {
    this.volumes = volumes;
    this.meter = meter;
    device = meter.view(Counter.LAYER_BYTES);
  }

  /** Why the metadata is unprotected, or null if it is protected. */
  @Nullable String gap(Superblock superblock) {
    FailureDomains domains = FailureDomains.of(superblock.identity().deviceBlocks());
    if (superblock.redundancy() == null) {
      return "it has no redundancy yet";
    } else if (domains.needsEndSlots() && superblock.endSlots() == null) {
      return "it has no superblock at its end";
    }
    for (Volume volume : volumes.all()) {
      if (volume.record().encrypted()
          && !KeySlots.of(device, volumes.forest().root(), volume.record().keyObject())
              .areApart(domains)) {
        return "both copies of a key lie in one region";
      }
    }
    for (LayerLocation location : LayerLocation.all(volumes.forest())) {
      StoredLayer layer = location.find(device);
      if (layer != null && !layer.survivesLossOf(domains)) {
        return "a layer has no parity";
      }
    }
    return null;
  }

  /**
   * Reports each layer whose stripes do not add up, once {@code rewrite} has tried to repair it.
   */
  void scrub(Scrubber scrub, BiPredicate<LayerLocation, Boolean> rewrite) {
    for (LayerLocation location : LayerLocation.all(volumes.forest())) {
      StoredLayer layer = location.find(device);
      List<Long> badParity = layer == null ? List.of() : layer.badParity();
      if (layer != null
          && !badParity.isEmpty()
          && isUnmoved(location, layer)
          && blame(location, layer, badParity)) {
        scrub.report(
            FxfsException.corrupt(
                "layer " + location.id() + " or its parity is damaged, and no record is lost"),
            rewrite.test(location, true));
      } else if (layer != null
          && badParity.isEmpty()
          && !layer.hasIntactDescriptors(location.id())) {
        // A power cut may lose a descriptor, so that is no sign of damage.
        if (!rewrite.test(location, false)) {
          LoggerFactory.getLogger(RedundancyCheck.class)
              .debug("Layer {} is left without its descriptors", location.id());
        }
      }
    }
  }

  /** A layer that a compaction has replaced meanwhile may have lost its blocks. */
  private boolean isUnmoved(LayerLocation location, StoredLayer layer) {
    StoredLayer now = location.find(device);
    return now != null && now.blocks().equals(layer.blocks());
  }

  /** Finds the damaged region. False if records are lost, which the check of the tree reports. */
  private boolean blame(LayerLocation location, StoredLayer layer, List<Long> badParity) {
    try {
      location.open(device).copyTo((bytes, offset, length) -> {});
    } catch (FxfsException lost) {
      return false;
    }
    FailingRegions failing = meter.failingRegions();
    if (layer.blocks().stream().noneMatch(failing::overlaps)) {
      badParity.forEach(failing::report);
    }
    return true;
  }
}
