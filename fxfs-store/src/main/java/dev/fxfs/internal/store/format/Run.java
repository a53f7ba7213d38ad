package dev.fxfs.internal.store.format;

import org.jspecify.annotations.Nullable;

/** Consecutive blocks of which one thing is true. Lists of runs are sorted and do not overlap. */
public interface Run<R extends Run<R>> {
  long start();

  long end();

  /** The part from {@code from} to {@code to}, which lie within this run. */
  R slice(long from, long to);

  /** This run and the one that starts where it ends as one, or null if they differ. */
  @Nullable R join(R next);

  /** Whether the run only erases what lies under it, so that a complete value leaves it out. */
  boolean isEmpty();
}
