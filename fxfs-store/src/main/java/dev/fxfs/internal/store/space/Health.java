package dev.fxfs.internal.store.space;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Whether the file system may still be changed. After a failed journal write or device flush nobody
 * knows what the device holds, and a retry could report success for data that is gone. So the first
 * such failure makes the file system read-only until it is opened again.
 */
public final class Health {
  private static final String CLOSED = "it has been closed";

  private final boolean openedReadOnly;
  private final AtomicReference<@Nullable String> failure = new AtomicReference<>();

  public Health(boolean openedReadOnly) {
    this.openedReadOnly = openedReadOnly;
  }

  public void fail(String what, Throwable cause) {
    String reason = what + ": " + (cause instanceof FxfsException ? cause.getMessage() : cause);
    if (failure.compareAndSet(null, reason)) {
      // A full or failing device is not a bug, so it needs no stack trace.
      boolean traced = !(cause instanceof FxfsException) || logger().isDebugEnabled();
      logger()
          .atError()
          .setCause(traced ? cause : null)
          .log("The file system is now read-only, because {}", reason);
    } else if (!(cause instanceof FxfsException known && known.code() == ErrorCode.READ_ONLY)) {
      failure.compareAndSet(CLOSED, reason);
    }
  }

  /** Refuses changes from now on, since nothing would make them durable. */
  public void close() {
    failure.compareAndSet(null, CLOSED);
  }

  /** Undoes {@link #close}, unless anything has failed. Returns whether it has. */
  public boolean reopen() {
    return failure.compareAndSet(CLOSED, null);
  }

  /** Why the file system turned read-only, or null if it has not. */
  public @Nullable String failure() {
    return failure.get();
  }

  public boolean isWritable() {
    return !openedReadOnly && failure.get() == null;
  }

  public void checkWritable() {
    if (!isWritable()) {
      throw refusal();
    }
  }

  /** What a change fails with once the file system is read-only. */
  public FxfsException refusal() {
    return new FxfsException(
        ErrorCode.READ_ONLY,
        "the file system is read-only" + (openedReadOnly ? "" : ", because " + failure.get()));
  }

  private static Logger logger() {
    return LoggerFactory.getLogger(Health.class);
  }
}
