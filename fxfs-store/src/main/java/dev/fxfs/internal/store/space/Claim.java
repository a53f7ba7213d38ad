package dev.fxfs.internal.store.space;

/** How far a transaction may reach into the reserve, from least to most. */
public enum Claim {
  /** Adds file contents. It may not use the reserve. */
  DATA,
  /** Changes only metadata. It may use a little, so a disk full of data still allows a rename. */
  METADATA,
  /** Deletes or truncates, but takes more than it frees, as when a snapshot keeps the data. */
  COSTLY_RELEASE,
  /** Adds file contents that a cache has already accepted, so that a refusal loses them. */
  WRITE_BACK,
  /** Replaces file contents, and frees as many blocks as it takes. */
  OVERWRITE,
  /** Frees space. It may use more than all of the above. */
  RELEASE,
  /** Frees space, after everything else has been reclaimed. It is never refused. */
  FORCED_RELEASE,
  /** Writes the journal or a layer, which is what most of the reserve is for. */
  SYSTEM
}
