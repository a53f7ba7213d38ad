package dev.fxfs.internal.store.space;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;

/** Signals that a transaction does not fit now. Reclaiming space may let a rerun through. */
public final class SpaceShortage extends RuntimeException {
  private static final long serialVersionUID = 1L;

  private final boolean fitsAfterCheckpoint;
  private final boolean forOverwrite;
  private final boolean onHost;

  /**
   * If {@code heldSuffices}, the work fits once a checkpoint has made the freed blocks reusable and
   * the other open transactions have ended.
   */
  public SpaceShortage(boolean heldSuffices) {
    this(heldSuffices, false, false);
  }

  private SpaceShortage(boolean heldSuffices, boolean forOverwrite, boolean onHost) {
    super(null, null, false, false);
    this.fitsAfterCheckpoint = heldSuffices;
    this.forOverwrite = forOverwrite;
    this.onHost = onHost;
  }

  /** Work with this claim would not fit even after a checkpoint. */
  public static SpaceShortage of(Claim claim) {
    return new SpaceShortage(false, claim == Claim.OVERWRITE, false);
  }

  /** The host of the image is full. If blocks are held, a checkpoint may make room. */
  public static SpaceShortage onHost(Claim claim, boolean anyHeld) {
    return new SpaceShortage(anyHeld, claim == Claim.OVERWRITE, true);
  }

  /** What the caller is told once nothing more can be reclaimed. */
  public FxfsException refusal() {
    String reason = onHost ? "the disk that holds the image is full" : "the file system is full";
    return new FxfsException(ErrorCode.NO_SPACE, reason, this);
  }

  /** Whether a refusal came from an image's host, so that a larger image would not help. */
  public static boolean isFullHost(FxfsException refusal) {
    return refusal.getCause() instanceof SpaceShortage shortage && shortage.onHost;
  }

  public boolean isForOverwrite() {
    return forOverwrite;
  }

  public boolean fitsAfterCheckpoint() {
    return fitsAfterCheckpoint;
  }
}
