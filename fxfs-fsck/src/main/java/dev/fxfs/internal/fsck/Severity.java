package dev.fxfs.internal.fsck;

/** How much a finding matters. */
public enum Severity {
  /** A state that a crash may leave, and that the next mount corrects. */
  NOTICE,
  /** An inconsistency that repair corrects without losing anything. */
  ERROR,
  /** A name, a record or data is lost, or a repair would drop it. */
  LOSS
}
