package dev.fxfs.internal.journal;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import org.jspecify.annotations.Nullable;

/** Keeps the journal's first failure permanently. Safe for concurrent use. */
final class FailureLatch {
  private volatile @Nullable Throwable first;

  /** Records a failure, and returns what to throw for it. */
  synchronized FxfsException trip(Throwable cause) {
    Throwable kept = first;
    if (kept == null) {
      kept = cause;
      first = cause;
    }
    return report(kept);
  }

  boolean isTripped() {
    return first != null;
  }

  void check() {
    Throwable cause = first;
    if (cause != null) {
      throw report(cause);
    }
  }

  private static FxfsException report(Throwable cause) {
    String reason = cause instanceof FxfsException ? cause.getMessage() : cause.toString();
    return new FxfsException(ErrorCode.IO, "the journal has failed: " + reason, cause);
  }
}
