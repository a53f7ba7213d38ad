package dev.fxfs;

/** What has happened to a path, as {@link Image#diff} reports it. */
public enum Change {
  /** The path is new. */
  ADDED,
  /** Its contents or attributes differ. */
  CHANGED,
  /** The path is gone. */
  REMOVED
}
