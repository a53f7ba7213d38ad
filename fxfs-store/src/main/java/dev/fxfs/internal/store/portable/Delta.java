package dev.fxfs.internal.store.portable;

import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** One record in which two states differ. Its value may be as it was, if its blocks are not. */
public final class Delta {
  private final byte[] key;

  private final byte @Nullable [] after;
  private final Supplier<byte[]> blocks;

  Delta(byte[] key, byte @Nullable [] after, Supplier<byte[]> blocks) {
    this.key = key;

    this.after = after;
    this.blocks = blocks;
  }

  public byte[] key() {
    return key;
  }

  /** Null if the record was deleted. */
  public byte @Nullable [] after() {
    return after;
  }

  /**
   * Reads the stored blocks that go with {@link #after}: none for most records, and under 512 KiB,
   * since each part of a packed extent brings all of its blocks. Fails with CORRUPT if one is
   * damaged.
   *
   * @throws SnapshotGoneException if the store has let go of them
   */
  public byte[] blocks() {
    return blocks.get();
  }
}
