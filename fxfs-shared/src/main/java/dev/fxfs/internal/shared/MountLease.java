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
 * The lease under which a mount holds its locks, handles and orphans.
 *
 * @param ended if set, the lease has ended permanently, and what it held is being removed
 * @param heartbeats rises for as long as the mount lives
 * @param term how long others must see no heartbeat before they end it
 * @param usage what the mount has added under this lease, as of the last heartbeat
 */
record MountLease(
    long id, boolean ended, long heartbeats, Duration term, UsedSpace usage, String holder) {
  /** Several, because on TiKV two transactions that guard one key conflict. */
  static final int FENCES = 32;

  /** The most mounts at one time, chosen so that one scan lists them all. */
  static final int MAX_LEASES = KvLimits.MAX_SCAN_ROWS;

  static List<MountLease> all(KvRecords records) {
    return records.scan(KeyKind.LEASE.key(), KeyKind.LEASE.end(), MAX_LEASES).stream()
        .filter(row -> KeyKind.LEASE.matches(row.key()))
        .map(
            row -> {
              long id = KeyKind.LEASE.first(row.key());
              MountLease lease = ValueChecksum.decodeIfIntact(row, in -> decode(id, in));
              return lease == null ? ofDamaged(id) : lease;
            })
        .toList();
  }

  static @Nullable MountLease read(KvRecords records, long id) {
    byte[] key = KeyKind.LEASE.key(id);
    return records.exists(key) ? records.getOrElse(key, in -> decode(id, in), ofDamaged(id)) : null;
  }

  static boolean isAlive(KvRecords records, long id) {
    MountLease lease = read(records, id);
    return lease != null && !lease.ended;
  }

  static MountLease decode(long id, ByteReader in) {
    return new MountLease(
        id,
        in.count(1) == 1,
        in.varint(),
        Duration.ofMillis(in.count(Integer.MAX_VALUE)),
        UsedSpace.decode(in),
        new String(in.sized(), UTF_8));
  }

  /** Makes every commit in flight under the lease fail. Does not revive a lease that has ended. */
  static void rewriteFences(KvRecords records, long id) {
    List<byte[]> keys =
        IntStream.range(0, FENCES).mapToObj(slot -> KeyKind.FENCE.key(id, slot)).toList();
    records.useReserve();
    keys.forEach(records::prefetch);
    keys.stream().filter(records::exists).forEach(key -> records.put(key, KvRecords.EMPTY));
  }

  void begin(KvRecords records) {
    write(records);
    for (int slot = 0; slot < FENCES; slot++) {
      records.put(KeyKind.FENCE.key(id, slot), KvRecords.EMPTY);
    }
  }

  /** The caller has read this lease in the same transaction, so a heartbeat meanwhile conflicts. */
  void end(KvRecords records, UsedSpace finalUsage) {
    UsedSpace.readBase(records).plus(finalUsage).writeBase(records);
    new MountLease(id, true, heartbeats, term, UsedSpace.NONE, holder).write(records);
    for (int slot = 0; slot < FENCES; slot++) {
      records.delete(KeyKind.FENCE.key(id, slot));
    }
  }

  /** Uses the cluster's reserve, since a mount without a lease cannot delete files to make room. */
  void write(KvRecords records) {
    records.useReserve();
    ByteWriter out =
        new ByteWriter(64).u8(ended ? 1 : 0).varint(heartbeats).varint(term.toMillis());
    records.put(KeyKind.LEASE.key(id), usage.encode(out).sized(holder.getBytes(UTF_8)).toArray());
  }

  /** A damaged lease counts as having no heartbeat: its mount rewrites it, or else it expires. */
  private static MountLease ofDamaged(long id) {
    return new MountLease(
        id, false, 0, SharedMountOptions.DEFAULT_LEASE, UsedSpace.NONE, "unknown");
  }
}
