package dev.fxfs.internal.shared;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.device.Checksums;
import java.nio.ByteBuffer;
import java.time.Clock;
import java.time.Duration;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * The values that a mount remembers under its {@link CacheLease}. An empty value stands for a key
 * that is missing. Safe for use by many threads.
 *
 * <ol>
 *   <li>Until another client may write, each value here is the one in the cluster.
 *   <li>So a key is absent while one of this mount's commits may be changing it, and a value is not
 *       stored if such a commit has overlapped the request that gave it.
 *   <li>Nothing is answered after the term, since others may write soon afterwards.
 * </ol>
 */
final class ValueCache {
  /** The serial of no lease. */
  static final long NONE = 0;

  /** Holds a tree of about 10,000 files that are small enough to lie in their inodes. */
  private static final long MAX_BYTES = 32 << 20;

  private static final int ENTRY_OVERHEAD_BYTES = 160;

  /** Commits are tracked by the hashes of their keys. A collision only costs a request. */
  private static final int STRIPES = 4096;

  /**
   * A time just before a request was sent.
   *
   * @param millis by the wall clock, which unlike the other goes on while the machine sleeps
   * @param commits how many of this mount's commits had ended
   */
  record Moment(long nanos, long millis, long commits) {}

  private final Duration term;
  private final Clock wallClock;

  /** In the order of their last use. */
  @GuardedBy("this")
  private final Map<ByteBuffer, byte[]> values = new LinkedHashMap<>(16, 0.75f, true);

  @GuardedBy("this")
  private final int[] commitsInFlight = new int[STRIPES];

  @GuardedBy("this")
  private final long[] lastCommit = new long[STRIPES];

  @GuardedBy("this")
  private long commits;

  @GuardedBy("this")
  private long sizeBytes;

  @GuardedBy("this")
  private long serial = NONE;

  @GuardedBy("this")
  private @Nullable Moment renewed;

  ValueCache(Duration term, Clock wallClock) {
    this.term = term;
    this.wallClock = wallClock;
  }

  synchronized Moment now() {
    return new Moment(System.nanoTime(), wallClock.millis(), commits);
  }

  /** Starts afresh for another lease, or for {@link #NONE}. */
  synchronized void reset(long newSerial) {
    serial = newSerial;
    renewed = null;
    values.clear();
    sizeBytes = 0;
  }

  synchronized boolean belongsTo(long lease) {
    return lease != NONE && lease == serial;
  }

  /** Notes that a snapshot, which was asked for at that moment, showed the lease as held. */
  synchronized void renew(long lease, Moment asked) {
    if (belongsTo(lease) && (renewed == null || asked.nanos() - renewed.nanos() > 0)) {
      renewed = asked;
    }
  }

  synchronized boolean isValid() {
    return renewed != null
        && System.nanoTime() - renewed.nanos() < term.toNanos()
        && wallClock.millis() - renewed.millis() < term.toMillis();
  }

  synchronized boolean has(byte[] key) {
    return values.containsKey(ByteBuffer.wrap(key)) && isValid();
  }

  /**
   * Adds the values of the keys to {@code read}, if all are here and those that it has already are
   * still current. They are then one state of the cluster.
   *
   * @return the serial of the lease, or {@link #NONE} if nothing was added
   */
  synchronized long read(List<byte[]> keys, Map<byte[], byte[]> read) {
    for (Map.Entry<byte[], byte[]> earlier : read.entrySet()) {
      if (!isCurrent(earlier)) {
        return NONE;
      }
    }
    Map<byte[], byte[]> found = new TreeMap<>(KvKeys.ORDER);
    for (byte[] key : keys) {
      byte[] value = values.get(ByteBuffer.wrap(key));
      if (value == null) {
        return NONE;
      }
      found.put(key, value);
    }
    if (!isValid()) {
      return NONE;
    }
    read.putAll(found);
    return serial;
  }

  /** Whether these values have been the cluster's ever since that moment. */
  synchronized boolean confirms(Map<byte[], byte[]> read, long lease, Moment since) {
    for (Map.Entry<byte[], byte[]> row : read.entrySet()) {
      if (!isCurrent(row) || !isUntouchedSince(row.getKey(), since)) {
        return false;
      }
    }
    return belongsTo(lease) && isValid();
  }

  /** Stores rows of a snapshot in which the lease was held. The caller gives up their arrays. */
  synchronized void store(long lease, Moment asked, List<KvEntry> rows) {
    for (KvEntry row : rows) {
      if (belongsTo(lease) && isUntouchedSince(row.key(), asked)) {
        put(row);
      }
    }
  }

  /** Call it before a commit that writes these keys is sent, and then one of the next two. */
  synchronized Moment beginCommit(List<byte[]> keys) {
    for (byte[] key : keys) {
      commitsInFlight[stripeOf(key)]++;
      remove(ByteBuffer.wrap(key));
    }
    return now();
  }

  /** The commit has stored these rows, or has had a conflict and stored none. */
  synchronized void endCommit(List<byte[]> keys, long lease, Moment began, List<KvEntry> rows) {
    keys.forEach(key -> commitsInFlight[stripeOf(key)]--);
    store(lease, began, rows);
    commits++;
    for (byte[] key : keys) {
      lastCommit[stripeOf(key)] = commits;
    }
  }

  /** The commit may still be applied, until the lease that it guards has been replaced. */
  synchronized void abandonCommit(List<byte[]> keys, Moment began) {
    reset(NONE);
    endCommit(keys, NONE, began, List.of());
  }

  @GuardedBy("this")
  private boolean isCurrent(Map.Entry<byte[], byte[]> row) {
    return Arrays.equals(row.getValue(), values.get(ByteBuffer.wrap(row.getKey())));
  }

  @GuardedBy("this")
  private boolean isUntouchedSince(byte[] key, Moment moment) {
    int stripe = stripeOf(key);
    return commitsInFlight[stripe] == 0 && lastCommit[stripe] <= moment.commits();
  }

  @GuardedBy("this")
  private void put(KvEntry row) {
    ByteBuffer key = ByteBuffer.wrap(row.key());
    remove(key);
    values.put(key, row.value());
    sizeBytes += ENTRY_OVERHEAD_BYTES + key.limit() + row.value().length;
    while (sizeBytes > MAX_BYTES) {
      remove(values.keySet().iterator().next());
    }
  }

  @GuardedBy("this")
  private void remove(ByteBuffer key) {
    byte[] value = values.remove(key);
    if (value != null) {
      sizeBytes -= ENTRY_OVERHEAD_BYTES + key.limit() + value.length;
    }
  }

  private static int stripeOf(byte[] key) {
    return Math.floorMod(Checksums.xxh3(key, 0, key.length), STRIPES);
  }
}
