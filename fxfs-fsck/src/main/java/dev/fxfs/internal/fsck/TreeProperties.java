package dev.fxfs.internal.fsck;

import dev.fxfs.internal.store.format.AuthTags;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.VolumeRecord;

/**
 * The properties of a tree that the checks of its objects depend on.
 *
 * @param epoch the latest birth epoch that its extents may have
 * @param snapshot whether it is a snapshot, whose extents hold no references
 * @param partlyReleased whether some of its blocks may have been freed, so that any extent may be
 *     stale
 */
record TreeProperties(VolumeRecord volume, long epoch, boolean snapshot, boolean partlyReleased) {
  /** The properties of the root store and the root parent store. */
  static final TreeProperties SYSTEM = new TreeProperties(new VolumeRecord("", 0), 0, false, false);

  boolean encrypted() {
    return volume.encrypted();
  }

  /** Whether the allocator counts this extent for the tree. */
  boolean ownsReference(Extent extent) {
    return !snapshot && extent.born() >= volume.firstEpoch();
  }

  /** How much longer a name is as it is stored. */
  int nameOverheadBytes() {
    return encrypted() ? AuthTags.TAG_BYTES : 0;
  }

  /** How much longer inline data or an attribute's value is as it is stored. */
  int valueOverheadBytes() {
    return encrypted() ? AuthTags.BYTES_EACH : 0;
  }
}
