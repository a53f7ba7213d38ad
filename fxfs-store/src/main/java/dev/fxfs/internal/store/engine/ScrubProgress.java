package dev.fxfs.internal.store.engine;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Counters;
import org.jspecify.annotations.Nullable;

/** Counts what a scrub reads and finds, and tells its listener. One thread. */
final class ScrubProgress {
  private final Counters counters;
  private final ScrubListener listener;
  private long bytes;
  private long bytesAtLastMend;

  ScrubProgress(Counters counters, ScrubListener listener) {
    this.counters = counters;
    this.listener = listener;
  }

  void found(
      @Nullable String volume, byte @Nullable [] path, FxfsException problem, boolean mended) {
    counters.addDamage(problem);
    bytesAtLastMend = mended ? bytes : bytesAtLastMend;
    listener.found(new ScrubFinding(volume, path, String.valueOf(problem.getMessage()), mended));
  }

  void advance(long count) {
    bytes += count;
    listener.progressed(bytes);
  }

  /** How much has been read since anything was last mended, or else since the start. */
  long bytesSinceMend() {
    return bytes - bytesAtLastMend;
  }
}
