package dev.fxfs.internal.store.node;

/** Signals that a transaction's work must start again, once its locks are released. */
public final class RerunSignal extends RuntimeException {
  private static final long serialVersionUID = 1L;

  public RerunSignal() {
    super(null, null, false, false);
  }
}
