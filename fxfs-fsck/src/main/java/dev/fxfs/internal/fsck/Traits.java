package dev.fxfs.internal.fsck;

import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Seals;
import dev.fxfs.internal.store.format.VolumeRecord;

/**
 * What the rules for a tree's objects depend on.
 *
 * @param epoch no extent in it was born later
 * @param frozen it is a snapshot, whose extents hold no references
 * @param suspect it may have been partly released, so that any extent may be stale
 */
record Traits(VolumeRecord volume, long epoch, boolean frozen, boolean suspect) {
  /** Of the root store and the root parent store. */
  static final Traits SYSTEM = new Traits(new VolumeRecord("", 0), 0, false, false);

  boolean encrypted() {
    return volume.encrypted();
  }

  /** Whether the allocator counts this extent for the tree. */
  boolean holds(Extent extent) {
    return !frozen && extent.born() >= volume.firstEpoch();
  }

  /** How much longer a name is as it is stored. */
  int nameOverheadBytes() {
    return encrypted() ? Seals.TAG_BYTES : 0;
  }

  /** How much longer inline data or an attribute's value is as it is stored. */
  int valueOverheadBytes() {
    return encrypted() ? Seals.BYTES_EACH : 0;
  }
}
