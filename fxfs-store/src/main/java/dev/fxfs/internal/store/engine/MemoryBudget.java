package dev.fxfs.internal.store.engine;

import dev.fxfs.internal.store.space.SizePolicy;

/**
 * Divides the Java heap, whose default size the JVM takes from the machine's memory or the cgroup's
 * limit. The cache gets a third of what a fixed reserve leaves. The memtables, which writers let
 * grow to twice their target, get another third. The last third is room for the garbage collector
 * and the table of inodes that the kernel holds.
 */
public record MemoryBudget(long heapBytes) {
  private static final long MIB = 1 << 20;

  /**
   * For requests in flight, and for 64 MiB that is needed for a moment: to derive a key from a
   * passphrase, or to replay the journal of a writer that had a larger heap.
   */
  private static final long RESERVE_BYTES = 88 * MIB;

  private static final long MIN_CACHE_BYTES = 4 * MIB;
  private static final long MAX_CACHE_BYTES = 128 * MIB;
  private static final long MIN_MEMTABLE_BYTES = 4 * MIB;
  private static final long MAX_MEMTABLE_BYTES = 32 * MIB;

  public static MemoryBudget ofThisProcess() {
    return new MemoryBudget(Runtime.getRuntime().maxMemory());
  }

  public long cacheBytes() {
    return SizePolicy.clamp((heapBytes - RESERVE_BYTES) / 3, MIN_CACHE_BYTES, MAX_CACHE_BYTES);
  }

  /** For an image that shares the heap with an application, and with other open images. */
  public long libraryCacheBytes(int otherImages) {
    long share = Math.min(cacheBytes(), heapBytes / 8 / (otherImages + 1));
    return Math.max(MIN_CACHE_BYTES, share);
  }

  long memtableBytes() {
    return memtableBytesBeside(cacheBytes());
  }

  static long memtableBytesBeside(long cacheBytes) {
    return SizePolicy.clamp(cacheBytes / 2, MIN_MEMTABLE_BYTES, MAX_MEMTABLE_BYTES);
  }
}
