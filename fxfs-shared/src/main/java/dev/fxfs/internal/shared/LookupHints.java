package dev.fxfs.internal.shared;

import dev.fxfs.internal.posix.backend.Name;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Recent lookup results, so that an entry and its inode can be fetched in one round trip. A wrong
 * hint only wastes the fetched bytes. Safe for use by many threads.
 */
final class LookupHints {
  private static final int SLOTS = 1 << 16;

  /** Its fields are final, so it may be passed through the array without a lock. */
  private record Hint(long directory, Name name, long child) {}

  private final @Nullable Hint[] slots = new Hint[SLOTS];

  void ifKnown(long directory, Name name, LongConsumer action) {
    Hint hint = find(directory, name);
    if (hint != null) {
      action.accept(hint.child());
    }
  }

  boolean knows(long directory, Name name) {
    return find(directory, name) != null;
  }

  void put(long directory, Name name, long child) {
    slots[slotOf(directory, name)] = new Hint(directory, name, child);
  }

  void remove(long directory, Name name) {
    slots[slotOf(directory, name)] = null;
  }

  private @Nullable Hint find(long directory, Name name) {
    Hint hint = slots[slotOf(directory, name)];
    return hint != null && hint.directory() == directory && hint.name().equals(name) ? hint : null;
  }

  private static int slotOf(long directory, Name name) {
    return (Long.hashCode(directory) * 0x9e3779b1 + name.hashCode()) & (SLOTS - 1);
  }
}
