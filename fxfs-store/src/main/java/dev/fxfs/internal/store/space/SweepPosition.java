package dev.fxfs.internal.store.space;

import dev.fxfs.internal.store.format.FailureDomains;

/** Where the sweep stands, and the first block of the spare domain with the most room. */
record SweepPosition(long deviceBlocks, long sweep, long emptiestSpare) {
  FailureDomains domains() {
    return FailureDomains.of(deviceBlocks);
  }
}
