package dev.fxfs.internal.shared;

import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The contents of blocks, for one transaction: in the blocks' own values, or in objects. Nothing
 * else may change a block's key. One thread.
 */
interface BlockValues {
  /** Null if there is no such block. The caller must not change the bytes. */
  @Nullable ByteBuffer get(byte[] key);

  /** Whether {@link #readKnown} will probably serve a read that starts here. */
  default boolean isKnown(long inode, long offsetBytes) {
    return false;
  }

  /**
   * Fills the buffer without reading the blocks' keys. If it cannot, it returns false and leaves
   * the buffer's position alone.
   */
  default boolean readKnown(KvInode node, long offsetBytes, ByteBuffer into) {
    return false;
  }

  /** A hint that this range of a file is about to be read. */
  default void willRead(KvInode node, long offsetBytes, int lengthBytes) {}

  /** Whether a write of this length goes to an object. */
  default boolean uploads(int newBytes) {
    return false;
  }

  /**
   * Stores consecutive blocks. The caller raises the inode's block limit afterwards.
   *
   * @param newBytes how much of them the program has just written
   */
  void put(KvInode node, long firstIndex, List<byte[]> blocks, int newBytes);

  /** The blocks need not exist. */
  void delete(List<byte[]> keys);

  /** How many consecutive blocks from this one on are in objects, up to {@code max}. */
  default int countShareable(KvInode node, long firstIndex, int max) {
    return 0;
  }

  /** Makes the target's blocks name the same objects. The caller raises its block limit. */
  default void share(
      KvInode source, long sourceIndex, KvInode target, long targetIndex, int count) {
    throw new IllegalStateException("no block is shareable");
  }

  /** Runs the transaction's commit. */
  default void commit(Runnable commit) {
    commit.run();
  }

  /** Ends the transaction, whether or not it was committed. */
  default void close() {}
}
