package dev.fxfs.internal.device;

/** A device that can become larger while it is in use. */
public interface ExtensibleDevice extends BlockDevice {
  /** Whether only its owner can enlarge it, so that {@link #extendTo} fails. */
  boolean isBlockDevice();

  /** Notices that another program has enlarged it. */
  void refreshSize();

  /** Durably adds zeros up to this size. It never shrinks, and takes no lock that callers can. */
  void extendTo(long newSizeBytes);

  /** How much more its host can store. */
  long hostFreeBytes();
}
