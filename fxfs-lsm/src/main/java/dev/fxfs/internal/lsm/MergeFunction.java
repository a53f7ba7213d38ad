package dev.fxfs.internal.lsm;

/**
 * Merges partial values, which are deltas to the older values of the same key. Called from any
 * thread.
 *
 * <p>Size bounds rely on two promises. What any run of values merges into is no longer than their
 * lengths together, with each partial one counted twice; and it is at most {@link
 * Item#MAX_VALUE_BYTES} long.
 */
public interface MergeFunction {
  int MAX_RESERVED_BYTES = 4096;

  /** Whether a value is a delta. Never called on a tombstone. */
  boolean isPartial(byte[] value);

  /**
   * Applies a delta to an older value. Must be associative, and need not be idempotent.
   *
   * @param newer a partial value
   * @param older a partial value, which makes the result partial; or else a complete value or a
   *     tombstone (nothing lies below), which makes it complete or a tombstone
   */
  byte[] merge(byte[] newer, byte[] older);

  /**
   * What a complete value adds to a tree's size bound beyond its own bytes, so that the owner keeps
   * room for it. At most {@link #MAX_RESERVED_BYTES}. Never called on a tombstone.
   */
  default int reservedBytes(byte[] value) {
    return 0;
  }
}
