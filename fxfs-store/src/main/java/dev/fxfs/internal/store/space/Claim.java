package dev.fxfs.internal.store.space;

/** How far a transaction may reach into the reserve, from least to most. */
public enum Claim {
  /** Adds file contents: not at all. */
  DATA,
  /** Changes only metadata: a little, so that a disk full of data still allows a rename. */
  METADATA,
  /** Deletes or cuts something, but takes more than it frees, as under a snapshot. */
  COSTLY_RELEASE,
  /** Adds file contents that a cache has already accepted, so that a refusal loses them. */
  WRITE_BACK,
  /** Replaces file contents, and frees as many blocks as it takes. */
  OVERWRITE,
  /** Returns space: further still, and past that only once everything else has been reclaimed. */
  RELEASE,
  /** Returns space, and everything has been reclaimed: never refused. */
  FORCED_RELEASE,
  /** Writes the journal or a layer, which is what most of the reserve is for. */
  SYSTEM
}
