package dev.fxfs.internal.tests.crash;

import dev.fxfs.internal.device.SimulatedDevice;
import java.util.random.RandomGenerator;

/** One thing that a crash at {@code point} can leave. */
record Crash(CrashPoint point, boolean killed, SimulatedDevice image) {
  static Crash powerCut(CrashPoint point, RandomGenerator random) {
    return new Crash(point, false, point.device().afterPowerCut(random));
  }

  /** The process is gone, and its unflushed writes wait in the host's cache. */
  static Crash kill(CrashPoint point) {
    return new Crash(point, true, point.device().copy());
  }

  Promise promise() {
    return killed ? point.promiseAfterKill() : point.promise();
  }

  @Override
  public String toString() {
    return (point.earlier() == null ? "" : point.earlier() + ", then ")
        + (killed ? "a kill " : "a power cut ")
        + point;
  }
}
