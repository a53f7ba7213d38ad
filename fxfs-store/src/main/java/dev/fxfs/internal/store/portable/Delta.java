package dev.fxfs.internal.store.portable;

import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One record in which two states differ. The value can be unchanged when only the blocks differ.
 *
 * @param after null if the record was deleted
 */
public record Delta(byte[] key, byte @Nullable [] after, Supplier<byte[]> reader) {

  /**
   * Reads the stored blocks that go with {@link #after}: none for most records, and under 512 KiB,
   * since each part of a packed extent brings all of its blocks. Fails with CORRUPT if one is
   * damaged.
   *
   * @throws SnapshotGoneException if the snapshot has been deleted
   */
  public byte[] blocks() {
    return reader.get();
  }
}
