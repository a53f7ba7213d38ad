package dev.fxfs.internal.admin;

import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Info;
import dev.fxfs.internal.store.format.Counter;
import org.jspecify.annotations.Nullable;

/**
 * Whether the metadata would survive the loss of any one region, and what damage has cost so far.
 *
 * @param unprotectedReason null if {@code metadataProtected}
 * @param repairs the layers, keys and superblocks that were written again because of damage
 * @param retiredBytes the regions that keep failing, and are no longer allocated
 */
public record Protection(
    boolean metadataProtected,
    @Nullable String unprotectedReason,
    long repairs,
    long retiredBytes) {
  static Protection of(Engine engine) {
    Info info = engine.info();
    String reason = engine.unprotectedReason();
    for (Info.VolumeInfo volume : info.volumes()) {
      if (volume.damage() != null) {
        reason = "the volume " + volume.name() + " cannot be read: " + volume.damage();
      }
    }
    long repairs = info.counters().getOrDefault(Counter.REPAIRS, 0L);
    return new Protection(reason == null, reason, repairs, info.retiredBytes());
  }
}
