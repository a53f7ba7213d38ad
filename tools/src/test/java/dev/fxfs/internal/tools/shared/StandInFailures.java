package dev.fxfs.internal.tools.shared;

import dev.fxfs.internal.cluster.tikv.TikvStandIn;

/** Too slow for every build, so its name keeps it out of the suite. */
class StandInFailures extends ThreeMountsSuite {
  StandInFailures() {
    super(TikvStandIn::start);
  }
}
