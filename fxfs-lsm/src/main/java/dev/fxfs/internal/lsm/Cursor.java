package dev.fxfs.internal.lsm;

import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Items in key order. For one thread; its layers cannot be retired until it is closed. */
public interface Cursor extends AutoCloseable {
  /** The next item, or null at the end. */
  @Nullable Item next();

  /** Passes each remaining item to {@code action}, and closes the cursor even if that throws. */
  default void consume(Consumer<Item> action) {
    try (this) {
      for (Item item = next(); item != null; item = next()) {
        action.accept(item);
      }
    }
  }

  /** Releases the layers. Closing again does nothing. */
  @Override
  void close();
}
