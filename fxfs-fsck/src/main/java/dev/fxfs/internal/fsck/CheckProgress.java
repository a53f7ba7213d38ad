package dev.fxfs.internal.fsck;

/** Receives the progress of a check or a repair, on the thread that started it. */
public interface CheckProgress {
  /** The stages, in order. Only a repair has the last. */
  enum Stage {
    /** Counts the device's bytes. Only a rescue has it, before or after the layers. */
    SCAN,
    /** Counts bytes. */
    LAYERS,
    /** Counts records. */
    RECORDS,
    /** Counts records. It is left out if there is no snapshot. */
    SNAPSHOTS,
    /** Counts the device's blocks. */
    ALLOCATIONS,
    /** Counts layer files. */
    REBUILD
  }

  /** {@code total} may be an overestimate, and is the same throughout a stage. */
  void update(Stage stage, long done, long total);
}
