package dev.fxfs.internal.store.space;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;

/** Signals that a transaction does not fit now. Reclaiming space may let a rerun through. */
public final class SpaceShortage extends RuntimeException {
  private static final long serialVersionUID = 1L;

  private final boolean fitsAfterCheckpoint;
  private final boolean forOverwrite;
  private final Place place;

  /** What lacks room. */
  private enum Place {
    DEVICE,
    HOST,
    UNKNOWN
  }

  /**
   * If {@code heldSuffices}, the work fits once a checkpoint has made the freed blocks reusable and
   * the other open transactions have ended.
   */
  public SpaceShortage(boolean heldSuffices) {
    this(heldSuffices, false, Place.UNKNOWN);
  }

  private SpaceShortage(boolean heldSuffices, boolean forOverwrite, Place place) {
    super(null, null, false, false);
    this.fitsAfterCheckpoint = heldSuffices;
    this.forOverwrite = forOverwrite;
    this.place = place;
  }

  /** Work with this claim would not fit even after a checkpoint. */
  public static SpaceShortage of(Claim claim) {
    return new SpaceShortage(false, claim == Claim.OVERWRITE, Place.DEVICE);
  }

  /** The host of the image is full. If blocks are held, a checkpoint may make room. */
  public static SpaceShortage onHost(Claim claim, boolean anyHeld) {
    return new SpaceShortage(anyHeld, claim == Claim.OVERWRITE, Place.HOST);
  }

  /** What the caller is told once nothing more can be reclaimed. */
  public FxfsException refusal() {
    String reason =
        place == Place.HOST ? "the disk that holds the image is full" : "the file system is full";
    return new FxfsException(ErrorCode.NO_SPACE, reason, this);
  }

  /** Whether a refusal came from an image's host, so that a larger image would not help. */
  public static boolean isFullHost(FxfsException refusal) {
    return refusal.getCause() instanceof SpaceShortage shortage && shortage.place == Place.HOST;
  }

  /** Whether the work would fit a device that is large enough. */
  public boolean needsLargerDevice() {
    return place == Place.DEVICE;
  }

  public boolean isForOverwrite() {
    return forOverwrite;
  }

  public boolean fitsAfterCheckpoint() {
    return fitsAfterCheckpoint;
  }
}
