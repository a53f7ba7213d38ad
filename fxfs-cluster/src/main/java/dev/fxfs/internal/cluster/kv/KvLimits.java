package dev.fxfs.internal.cluster.kv;

/**
 * The size of the largest transaction. Reads do not count.
 *
 * @param maxKeys how many different keys it may put, delete and guard
 * @param maxBytes the size of those keys and of the values put
 */
public record KvLimits(int maxKeys, int maxBytes) {
  /** Leaves room for the name and for TiKV's encoding within its 4 KiB. */
  public static final int MAX_KEY_BYTES = 1024;

  /** Bounds the work that one request gives a server. */
  public static final int MAX_SCAN_ROWS = 4096;

  /** The limits that every back end meets: they fit etcd's defaults, and allow a value of 1 MiB. */
  public static final KvLimits SMALLEST = new KvLimits(127, 1280 << 10);
}
