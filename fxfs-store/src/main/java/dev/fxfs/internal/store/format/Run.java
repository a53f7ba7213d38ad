package dev.fxfs.internal.store.format;

import org.jspecify.annotations.Nullable;

/** Consecutive blocks that share a property. Lists of runs are sorted and do not overlap. */
public interface Run<R extends Run<R>> {
  long start();

  long end();

  /** The part from {@code from} to {@code to}, which lie within this run. */
  R slice(long from, long to);

  /** Joins this run with the one that starts where it ends. Null if they cannot be one run. */
  @Nullable R join(R next);

  /** Whether the run only erases what lies under it, so that a complete value leaves it out. */
  boolean isEmpty();
}
