package dev.fxfs.internal.replica;

import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.KvTransaction;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.FxfsException;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/**
 * A restore's request that no garbage be collected, made before it reads the head. No two clocks
 * are compared: a collector writes its own time stamp into a pin, the restore keeps clearing that
 * stamp, and a pin with an old stamp counts as abandoned.
 */
final class Pin implements AutoCloseable {
  /** How long a restore that has died keeps garbage in the cluster. */
  static final Duration LIFE = Duration.ofMinutes(10);

  private static final Duration RENEWAL = Duration.ofSeconds(30);

  /** "FxfsPin\n". Its payload is the stamp, or nothing. */
  private static final Frame FRAME = new Frame("a pin", 0x4678667350696e0aL, 1);

  /** How many pins one transaction looks at. */
  private static final int BATCH = 64;

  private final KvStore store;
  private final InstantSource clock;
  private final byte[] key = ReplicaKey.PINS.key(ThreadLocalRandom.current().nextLong());
  private Instant renewed = Instant.EPOCH;

  Pin(KvStore store, InstantSource clock) {
    this.store = store;
    this.clock = clock;
  }

  /** Whether there are pins, as the transaction sees it. */
  static boolean anyIn(KvTransaction transaction) {
    return !transaction.scanKeys(ReplicaKey.PINS.key(0), ReplicaKey.PINS.end(), 1).isEmpty();
  }

  /** Stamps the pins that have no stamp, and deletes the abandoned. True if it wrote anything. */
  static boolean stampOrExpire(KvTransaction transaction, Instant now) {
    boolean wrote = false;
    for (KvEntry pin : transaction.scan(ReplicaKey.PINS.key(0), ReplicaKey.PINS.end(), BATCH)) {
      Instant stamp = stampOf(pin.value());
      if (stamp == null || stamp.isAfter(now)) {
        transaction.put(pin.key(), FRAME.wrap(new ByteWriter(8).u64(now.toEpochMilli()).toArray()));
        wrote = true;
      } else if (stamp.plus(LIFE).isBefore(now)) {
        transaction.delete(pin.key());
        wrote = true;
      }
    }
    return wrote;
  }

  /** Makes the pin, or renews it if that is due. */
  void renew() {
    Instant now = clock.instant();
    if (Duration.between(renewed, now).abs().compareTo(RENEWAL) >= 0) {
      try {
        store.run(transaction -> transaction.put(key, FRAME.wrap(new byte[0])));
      } catch (FxfsException e) {
        // A cluster that is full, or that this client may only read, can still be restored from.
        if (e.code() == ErrorCode.IO) {
          throw e;
        }
      }
      renewed = now;
    }
  }

  @Override
  public void close() {
    try {
      store.run(transaction -> transaction.delete(key));
    } catch (FxfsException e) {
      // The pin expires by itself, and the restore is not affected.
    }
  }

  private static @Nullable Instant stampOf(byte[] value) {
    try {
      ByteReader in = FRAME.unwrap(value);
      return in.remaining() == 0 ? null : Instant.ofEpochMilli(in.u64());
    } catch (FxfsException e) {
      return null;
    }
  }
}
