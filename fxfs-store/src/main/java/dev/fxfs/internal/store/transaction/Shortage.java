package dev.fxfs.internal.store.transaction;

/** Signals that a transaction does not fit now. Reclaiming space may let a rerun through. */
public final class Shortage extends RuntimeException {
  private static final long serialVersionUID = 1L;

  private final boolean heldSuffices;
  private final boolean forOverwrite;

  /**
   * {@code heldSuffices}: it fits once a checkpoint has made the freed blocks reusable, and the
   * other open transactions have ended.
   */
  public Shortage(boolean heldSuffices) {
    this(heldSuffices, false);
  }

  private Shortage(boolean heldSuffices, boolean forOverwrite) {
    super(null, null, false, false);
    this.heldSuffices = heldSuffices;
    this.forOverwrite = forOverwrite;
  }

  /** Work with this claim would not fit even after a checkpoint. */
  public static Shortage of(Claim claim) {
    return new Shortage(false, claim == Claim.OVERWRITE);
  }

  boolean isForOverwrite() {
    return forOverwrite;
  }

  boolean heldSuffices() {
    return heldSuffices;
  }
}
