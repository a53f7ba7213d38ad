package dev.fxfs.internal.lsm;

/** How much rewriting a compaction may spend. */
public enum CompactionGoal {
  /** Keeps the layers few while writers are busy, and rewrites little. */
  BALANCE,
  /** Merges further where that is cheap or frees much space. Repeating it soon finds no work. */
  IDLE,
  /** Leaves at most one layer, without tombstones or partial values. */
  FULL
}
