package dev.fxfs.internal.store.tree;

import dev.fxfs.internal.device.FxfsException;

/** A device that wants to know of damage that only a checksum shows. */
public interface DamageListener {
  /** This block does not hold what was written to it. */
  void damaged(long deviceBlock);

  /** A read of a layer met this problem, and got its bytes from the layer's parity. */
  void recovered(FxfsException problem);
}
