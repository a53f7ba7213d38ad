package dev.fxfs.internal.bench;

import dev.fxfs.internal.store.format.Counter;
import java.util.Locale;

/** What a write to the device is for. */
public enum Purpose {
  DATA,
  JOURNAL,
  /** All layer files: those that take records from memory, and those that merge others. */
  COMPACTION,
  SUPERBLOCKS;

  public String label() {
    return name().toLowerCase(Locale.ROOT);
  }

  static Purpose of(Counter counter) {
    return switch (counter) {
      case DATA_BYTES -> DATA;
      case JOURNAL_BYTES -> JOURNAL;
      case LAYER_BYTES -> COMPACTION;
      case SUPERBLOCK_BYTES -> SUPERBLOCKS;
      default -> throw new IllegalArgumentException(counter + " counts no bytes");
    };
  }
}
