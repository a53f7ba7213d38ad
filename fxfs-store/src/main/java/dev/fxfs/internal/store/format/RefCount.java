package dev.fxfs.internal.store.format;

import org.jspecify.annotations.Nullable;

/** Each device block from {@code start} to {@code end} has {@code references} extents on it. */
public record RefCount(long start, long end, long references) implements Run<RefCount> {
  @Override
  public RefCount slice(long from, long to) {
    return from == start && to == end ? this : new RefCount(from, to, references);
  }

  @Override
  public @Nullable RefCount join(RefCount next) {
    return references == next.references ? new RefCount(start, next.end, references) : null;
  }

  @Override
  public boolean isEmpty() {
    return references == 0;
  }
}
