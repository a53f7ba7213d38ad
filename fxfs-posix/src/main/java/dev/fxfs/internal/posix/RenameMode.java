package dev.fxfs.internal.posix;

/** What a rename does if the new name exists. */
public enum RenameMode {
  /** Replaces it. */
  REPLACE,
  /** Fails with EXISTS. */
  NO_REPLACE,
  /** Swaps the two names, which must both exist. */
  EXCHANGE
}
