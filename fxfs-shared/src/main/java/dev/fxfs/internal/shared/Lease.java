package dev.fxfs.internal.shared;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.cluster.kv.KvLimits;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import java.time.Duration;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A mount's claim to its locks, handles and orphans.
 *
 * @param ended if set, it is void for good, and what it held is being removed
 * @param beats rises for as long as the mount lives
 * @param term how long others must see no beat before they end it
 * @param usage what the mount has added under this lease, as of the last beat
 */
record Lease(long id, boolean ended, long beats, Duration term, Usage usage, String holder) {
  /** Several, because on TiKV two transactions that guard one key conflict. */
  static final int FENCES = 32;

  /** Mounts at one time, so that one scan lists them. */
  static final int MAX_LEASES = KvLimits.MAX_SCAN_ROWS;

  static List<Lease> all(Records records) {
    return records.scan(Scope.LEASE.key(), Scope.LEASE.end(), MAX_LEASES).stream()
        .filter(row -> Scope.LEASE.holds(row.key()))
        .map(
            row -> {
              long id = Scope.LEASE.first(row.key());
              return Seal.unlessDamaged(
                  () -> Seal.decode(row.key(), row.value(), in -> decode(id, in)), silent(id));
            })
        .toList();
  }

  static @Nullable Lease read(Records records, long id) {
    byte[] key = Scope.LEASE.key(id);
    return records.exists(key)
        ? Seal.unlessDamaged(() -> records.get(key, in -> decode(id, in)), silent(id))
        : null;
  }

  static boolean isAlive(Records records, long id) {
    Lease lease = read(records, id);
    return lease != null && !lease.ended;
  }

  static Lease decode(long id, ByteReader in) {
    return new Lease(
        id,
        in.count(1) == 1,
        in.varint(),
        Duration.ofMillis(in.count(Integer.MAX_VALUE)),
        Usage.decode(in),
        new String(in.sized(), UTF_8));
  }

  /** Makes every commit that is still on its way under the lease fail. An ended one stays so. */
  static void rewriteFences(Records records, long id) {
    List<byte[]> keys =
        IntStream.range(0, FENCES).mapToObj(slot -> Scope.FENCE.key(id, slot)).toList();
    records.useReserve();
    keys.forEach(records::want);
    keys.stream().filter(records::exists).forEach(key -> records.put(key, Records.EMPTY));
  }

  void begin(Records records) {
    write(records);
    for (int slot = 0; slot < FENCES; slot++) {
      records.put(Scope.FENCE.key(id, slot), Records.EMPTY);
    }
  }

  /** This one has been read in the same transaction, so a beat meanwhile is a conflict. */
  void end(Records records, Usage finalUsage) {
    Usage.settled(records).plus(finalUsage).settle(records);
    new Lease(id, true, beats, term, Usage.NONE, holder).write(records);
    for (int slot = 0; slot < FENCES; slot++) {
      records.delete(Scope.FENCE.key(id, slot));
    }
  }

  /** Without a lease, a mount could not delete files to make room. */
  void write(Records records) {
    records.useReserve();
    ByteWriter out = new ByteWriter(64).u8(ended ? 1 : 0).varint(beats).varint(term.toMillis());
    records.put(Scope.LEASE.key(id), usage.encode(out).sized(holder.getBytes(UTF_8)).toArray());
  }

  /** A damaged lease is one that has had no beat: its mount writes it afresh, or else it ends. */
  private static Lease silent(long id) {
    return new Lease(id, false, 0, MountOptions.DEFAULT_LEASE, Usage.NONE, "unknown");
  }
}
