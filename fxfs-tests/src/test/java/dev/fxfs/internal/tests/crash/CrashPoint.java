package dev.fxfs.internal.tests.crash;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.device.SimulatedDevice.Access;
import java.util.Set;

/**
 * A moment at which to crash.
 *
 * @param device a copy, with its unflushed writes
 * @param promiseAfterKill what must be there if only the process dies
 * @param snapshots those that were taken beside the writers
 * @param next the access that was about to begin, or null if the operation had returned
 * @param earlier the crash that the session recovered from, or null
 */
record CrashPoint(
    SimulatedDevice device,
    Promise promise,
    Promise promiseAfterKill,
    Album.Moment snapshots,
    Access next,
    Object operation,
    Set<Stage> stages,
    Crash earlier) {
  /**
   * The most is at stake then: a power cut can leave all that it could at the points since the last
   * flush.
   */
  boolean isBeforeFlush() {
    return next == Access.FLUSH;
  }

  @Override
  public String toString() {
    return next == null
        ? "after " + operation
        : "before a " + next + " in " + operation + " " + stages;
  }
}
