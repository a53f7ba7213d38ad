package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.BackendTransaction;

/**
 * How files are divided into blocks, and how many blocks fit one transaction.
 *
 * @param stepKeys how many keys one step of a long job may change
 * @param keysPerBlock how many keys a change to one block may write
 * @param maxWriteBytes the longest write that fits one transaction at any offset
 */
record BlockLayout(int blockBytes, int stepKeys, int keysPerBlock, int maxWriteBytes) {
  static final int MIN_BLOCK_BYTES = 4 << 10;
  static final int MAX_BLOCK_BYTES = 1 << 20;

  /** Kept for inodes, a cleanup, a fence, a handle, watches, an ACL, and inline data that moves. */
  private static final int SPARE_KEYS = 8;

  private static final int SPARE_BYTES = 32 << 10;

  /** A block's key, with the longest name of a file system, and its checksum. */
  private static final int BLOCK_OVERHEAD_BYTES = 128;

  /** The block, the record and the review of its old object, and a move or a shared record. */
  private static final int KEYS_PER_BLOCK_WITH_OBJECTS = 4;

  /** With objects a block is read before it is deleted, so this bounds a reply. */
  private static final int MAX_STEP_WITH_OBJECTS = 64;

  static boolean isBlockSize(int bytes) {
    return bytes >= MIN_BLOCK_BYTES && bytes <= MAX_BLOCK_BYTES && Integer.bitCount(bytes) == 1;
  }

  /** Throws INVALID unless a transaction holds two blocks, as the shortest write may need. */
  static BlockLayout of(SharedSuperblock superblock, KvStore store) {
    int blockBytes = superblock.blockBytes();
    if (!isBlockSize(blockBytes)) {
      throw new FxfsException(
          ErrorCode.INVALID,
          "a block size is a power of two from 4 KiB to 1 MiB, not " + blockBytes + " bytes");
    }
    int keys = store.limits().maxKeys() - SPARE_KEYS;
    int keysPerBlock = superblock.storage() == null ? 1 : KEYS_PER_BLOCK_WITH_OBJECTS;
    if (superblock.storage() != null) {
      // One key is the new object's record.
      keys = Math.min(MAX_STEP_WITH_OBJECTS, (keys - 1) / keysPerBlock);
    }
    int bytes = store.limits().maxBytes() - SPARE_BYTES;
    int blocks = Math.min(keys, bytes / (blockBytes + BLOCK_OVERHEAD_BYTES));
    if (blocks < 2) {
      throw new FxfsException(
          ErrorCode.INVALID,
          "%s: a transaction must hold two blocks, so on this cluster they can have at most %d KiB"
              .formatted(store.url(), Integer.highestOneBit(bytes / 2) >> 10));
    }
    return new BlockLayout(
        blockBytes,
        keys,
        keysPerBlock,
        Math.min(BackendTransaction.MAX_WRITE_BYTES, (blocks - 1) * blockBytes));
  }

  long indexOf(long offsetBytes) {
    return offsetBytes / blockBytes;
  }

  int offsetInBlock(long offsetBytes) {
    return (int) (offsetBytes % blockBytes);
  }

  /** The number of blocks that a file of this size spans. */
  long blocksFor(long bytes) {
    return bytes == 0 ? 0 : (bytes - 1) / blockBytes + 1;
  }
}
