package dev.fxfs.internal.fuse.linux;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import java.nio.ByteBuffer;
import java.util.concurrent.atomic.AtomicLongArray;

/**
 * Tracks the files that may have a hole in the kernel's page cache. A program can store to such a
 * page through a mapping, and the server learns nothing until the page is written back. Code that
 * reports holes to a copying program has to allow for that.
 *
 * <p>The kernel reads a page before it maps it, so these are the files from which a page of zeros
 * was read. Files share a fixed number of bits: there are false positives, but no false negatives.
 * Thread-safe.
 */
public final class CachedHoles {
  /** 128 KiB. Inode numbers count up, so a million files do not collide. */
  private static final int BITS = 1 << 20;

  private static final int BLOCK_BYTES = 4096;
  private static final int SECTOR_BYTES = 512;

  private final AtomicLongArray words = new AtomicLongArray(BITS / Long.SIZE);
  private final ByteBuffer zeros = ByteBuffer.allocate(BLOCK_BYTES);
  private volatile boolean empty = true;

  /** Notes a read that starts on a block, and returns whether that has added its file. */
  @CanIgnoreReturnValue
  public boolean noteRead(long inode, ByteBuffer data) {
    if (mayHave(inode) || !hasBlockOfZeros(data)) {
      return false;
    }
    empty = false;
    words.accumulateAndGet(wordOf(inode), bitOf(inode), (word, bit) -> word | bit);
    return true;
  }

  public boolean isEmpty() {
    return empty;
  }

  public boolean mayHave(long inode) {
    return (words.get(wordOf(inode)) & bitOf(inode)) != 0;
  }

  /**
   * For {@code st_blocks}. Given zero, {@code tar -S} takes a file for one hole without looking.
   */
  public long sectorsOf(Inode inode) {
    long sectors = Math.floorDiv(inode.allocatedBytes() + SECTOR_BYTES - 1, SECTOR_BYTES);
    boolean mayHoldData =
        inode.type() == FileType.REGULAR && inode.sizeBytes() > 0 && mayHave(inode.id());
    return sectors == 0 && mayHoldData ? 1 : sectors;
  }

  private boolean hasBlockOfZeros(ByteBuffer data) {
    for (int at = data.position(); at < data.limit(); at += BLOCK_BYTES) {
      int length = Math.min(BLOCK_BYTES, data.limit() - at);
      if (data.get(at) == 0 && data.slice(at, length).equals(zeros.slice(0, length))) {
        return true;
      }
    }
    return false;
  }

  private static int wordOf(long inode) {
    return (int) (inode & (BITS - 1)) / Long.SIZE;
  }

  private static long bitOf(long inode) {
    return 1L << (inode & (Long.SIZE - 1));
  }
}
