package dev.fxfs.internal.cluster.kv;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/**
 * A back end's connection to a cluster. Safe for use by many threads. Its keys are the cluster's
 * own, with the name's prefix, and its arguments have been checked against the limits.
 */
public interface KvDriver extends AutoCloseable {
  KvLimits limits();

  RpcCounters traffic();

  /** Sends nothing. */
  Session begin();

  @Override
  void close();

  /** What a commit throws when it cannot find out whether it was applied. */
  static FxfsException inDoubt(FxfsException cause) {
    return new FxfsException(
        ErrorCode.IO, "a commit may or may not have been applied: " + cause.getMessage(), cause);
  }

  /** One transaction, as {@link KvTransaction} describes it, without its own writes. */
  interface Session {
    /** Those of the keys that exist, in any order. The keys are in order, and distinct. */
    List<KvEntry> get(List<byte[]> keys, Deadline deadline);

    /** The first {@code limit} entries in the range, which is not empty, or all if it has fewer. */
    List<KvEntry> scan(byte[] from, byte[] to, int limit, boolean keysOnly, Deadline deadline);

    /** See {@link KvTransaction#useReserve}. */
    default void useReserve() {}

    /** The mutations are in key order, one to a key, and not all of them are guards. */
    void commit(List<KvMutation> mutations, Deadline deadline);

    /**
     * Commits in a session that has read nothing, if keys still have the values that the caller
     * remembers. Unlike a guard, this misses a put of the same value.
     *
     * @param expected as in {@link #requireValues}: each guarded key, and any that are written
     */
    default void commitIfEqual(
        List<KvEntry> expected, List<KvMutation> mutations, Deadline deadline) {
      if (!expected.isEmpty()) {
        requireValues(expected, get(expected.stream().map(KvEntry::key).toList(), deadline));
      }
      commit(mutations, deadline);
    }

    /** Whether a read of this key would probably need no request. */
    default boolean isCached(byte[] key) {
      return false;
    }

    /**
     * Throws {@link KvConflictException} unless the keys were found with the expected values.
     *
     * @param expected in key order, with an empty value for a key that is missing
     */
    static void requireValues(List<KvEntry> expected, List<KvEntry> found) {
      Map<byte[], byte[]> values = new TreeMap<>(KvKeys.ORDER);
      found.forEach(row -> values.put(row.key(), row.value()));
      for (KvEntry row : expected) {
        if (!Arrays.equals(row.value(), values.getOrDefault(row.key(), new byte[0]))) {
          throw KvConflictException.changed();
        }
      }
    }
  }
}
