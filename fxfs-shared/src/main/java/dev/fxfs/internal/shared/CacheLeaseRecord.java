package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvTransaction;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Checksums;
import java.util.List;
import java.util.Objects;

/**
 * The stored state of the {@link CacheLease}. No value of its key ever comes back.
 *
 * @param serial random, and known as its own only to the mount that took the lease
 */
record CacheLeaseRecord(State state, long serial) {
  /** In the order of their codes, which is also the order in which a lease passes through them. */
  enum State {
    HELD,
    RECALLED,
    FREE
  }

  /** Nobody has taken the lease yet. */
  private static final CacheLeaseRecord MISSING = new CacheLeaseRecord(State.FREE, ValueCache.NONE);

  /**
   * Decodes the key's value, which is empty if there is none. A damaged one counts as held, under a
   * serial that no mount has.
   */
  static CacheLeaseRecord of(byte[] value) {
    if (value.length == 0) {
      return MISSING;
    }
    CacheLeaseRecord intact =
        ValueChecksum.decodeIfIntact(
            new KvEntry(KeyKind.CACHE_LEASE.key(), value),
            in -> new CacheLeaseRecord(State.values()[in.count(2)], in.u64()));
    return intact != null
        ? intact
        : new CacheLeaseRecord(State.HELD, Checksums.xxh3(value, 0, value.length));
  }

  static CacheLeaseRecord read(KvTransaction kv) {
    return of(Objects.requireNonNullElse(kv.get(KeyKind.CACHE_LEASE.key()), KvRecords.EMPTY));
  }

  CacheLeaseRecord in(State next) {
    return new CacheLeaseRecord(next, serial);
  }

  byte[] toValue() {
    int code = List.of(State.values()).indexOf(state);
    return ValueChecksum.wrap(
        KeyKind.CACHE_LEASE.key(), new ByteWriter(16).u8(code).u64(serial).toArray());
  }
}
