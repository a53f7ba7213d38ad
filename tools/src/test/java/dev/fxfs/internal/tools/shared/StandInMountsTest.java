package dev.fxfs.internal.tools.shared;

import dev.fxfs.internal.cluster.tikv.TikvStandIn;

class StandInMountsTest extends TwoMountsSuite {
  StandInMountsTest() {
    super(TikvStandIn::start);
  }
}
