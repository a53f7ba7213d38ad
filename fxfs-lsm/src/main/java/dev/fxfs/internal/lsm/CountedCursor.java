package dev.fxfs.internal.lsm;

import org.jspecify.annotations.Nullable;

/** A cursor that holds a reference to its layers until it is closed. */
final class CountedCursor implements Cursor {
  private final ItemStream items;
  private final ReferenceCount references;
  private boolean closed;
  private @Nullable RuntimeException failure;

  /** Takes over one of {@code references}. */
  CountedCursor(ItemStream items, ReferenceCount references) {
    this.items = items;
    this.references = references;
  }

  @Override
  public @Nullable Item next() {
    if (closed) {
      throw new IllegalStateException("the cursor is closed");
    }
    // A stream that failed may be half-way through a key, and would go on with a wrong value.
    if (failure != null) {
      throw failure;
    }
    try {
      return items.next();
    } catch (RuntimeException e) {
      failure = e;
      throw e;
    }
  }

  @Override
  public void close() {
    if (!closed) {
      closed = true;
      references.release();
    }
  }
}
