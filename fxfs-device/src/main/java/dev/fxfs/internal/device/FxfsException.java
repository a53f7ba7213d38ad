package dev.fxfs.internal.device;

import org.jspecify.annotations.Nullable;

/** A failure with a named cause. Its message is one line that is fit to show to a user. */
public final class FxfsException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  private final ErrorCode code;

  public FxfsException(ErrorCode code, String message) {
    this(code, message, null);
  }

  public FxfsException(ErrorCode code, String message, @Nullable Throwable cause) {
    super(message, cause);
    this.code = code;
  }

  public static FxfsException corrupt(String message) {
    return new FxfsException(ErrorCode.CORRUPT, message);
  }

  public static FxfsException tooNew(String what, String why) {
    return new FxfsException(
        ErrorCode.TOO_NEW, what + " is too new: " + why + "; use a newer Fxfs");
  }

  /** For code that continues past damage, which must not skip or repair a newer format. */
  public void throwIfTooNew() {
    if (code == ErrorCode.TOO_NEW) {
      throw this;
    }
  }

  public ErrorCode code() {
    return code;
  }

  /** The same failure, with where it happened put before the message. */
  public FxfsException in(String context) {
    return new FxfsException(code, context + ": " + getMessage(), this);
  }
}
