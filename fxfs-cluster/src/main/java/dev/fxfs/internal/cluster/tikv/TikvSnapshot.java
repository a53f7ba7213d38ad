package dev.fxfs.internal.cluster.tikv;

import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.KvConflictException;
import java.time.Duration;
import java.util.concurrent.TimeUnit;

/** A transaction's start time, and whether the cluster still keeps the versions of that time. */
final class TikvSnapshot {
  private final PlacementDriver placement;
  private final Duration surelyKept;
  private final long takenNanos = System.nanoTime();
  private final long takenMillis = System.currentTimeMillis();
  private final long time;

  TikvSnapshot(PlacementDriver placement, Duration surelyKept, Deadline deadline) {
    this.placement = placement;
    this.surelyKept = surelyKept;
    this.time = placement.timestamp(deadline);
  }

  long time() {
    return time;
  }

  /** Uses two clocks: nanoTime stops during a suspend, and the wall clock can be set back. */
  long ageMillis() {
    return Math.max(
        TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - takenNanos),
        System.currentTimeMillis() - takenMillis);
  }

  /** If true, the replies received before this call lacked no discarded version. */
  boolean isKept(Deadline deadline) {
    return ageMillis() < surelyKept.toMillis() || placement.safePoint(deadline) <= time;
  }

  void requireKept(Deadline deadline) {
    if (!isKept(deadline)) {
      throw KvConflictException.tooOld();
    }
  }
}
