package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvConflictException;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Corrects the used space after a lease has been lost, since what its mount did after its last
 * heartbeat was never reported.
 *
 * <p>The inodes of one snapshot are counted. The count can be compared with the leases' usage in
 * that snapshot only if that was up to date, so each lease must first report the same usage in two
 * heartbeats. While mounts keep changing the usage, the recount is put off, and reads nothing but
 * the leases.
 */
final class UsageRecount {
  /** An inode may hold 4 KiB of data. */
  private static final int INODES_PER_PAGE = 256;

  /** The first heartbeat after a snapshot may report a usage that was measured before it. */
  private static final int QUIET_BEATS = 2;

  private record Attempt(
      long requests, KvRecords snapshot, UsedSpace base, List<MountLease> leases) {}

  private final KvStore store;
  private final BlockLayout layout;
  private final AtomicLong requests = new AtomicLong();
  private long served;
  private @Nullable Attempt attempt;

  UsageRecount(KvStore store, BlockLayout layout) {
    this.store = store;
    this.layout = layout;
  }

  /** From any thread. */
  void request() {
    requests.incrementAndGet();
  }

  /** Takes the next step, if a recount is due. One thread at a time. */
  void advance(BooleanSupplier stop) {
    Attempt current = attempt;
    attempt = null;
    try {
      if (current != null) {
        attempt = proceed(current, stop) ? current : null;
      } else if (served != requests.get()) {
        long due = requests.get();
        KvRecords snapshot = new KvRecords(store.begin());
        attempt =
            new Attempt(due, snapshot, UsedSpace.readBase(snapshot), MountLease.all(snapshot));
      }
    } catch (KvConflictException snapshotTooOld) {
      // The next step takes a new one.
    }
  }

  /** Returns whether the attempt has to wait for more heartbeats. */
  private boolean proceed(Attempt current, BooleanSupplier stop) {
    List<MountLease> now = KvRecords.transact(store, MountLease::all);
    boolean waits = false;
    for (MountLease then : current.leases()) {
      MountLease lease = now.stream().filter(each -> each.id() == then.id()).findAny().orElse(null);
      if (lease == null || lease.ended() || !lease.usage().equals(then.usage())) {
        return false;
      }
      waits |= lease.heartbeats() < then.heartbeats() + QUIET_BEATS;
    }
    if (!waits) {
      UsedSpace counted = count(current.snapshot(), stop);
      if (counted != null
          && KvRecords.transact(store, records -> correct(records, current, counted))) {
        served = current.requests();
      }
    }
    return waits;
  }

  /** Null if it was stopped. */
  private @Nullable UsedSpace count(KvRecords snapshot, BooleanSupplier stop) {
    UsedSpace sum = UsedSpace.NONE;
    byte[] from = KeyKind.INODE.key();
    while (!stop.getAsBoolean()) {
      List<KvEntry> page = snapshot.scan(from, KeyKind.INODE.end(), INODES_PER_PAGE);
      for (KvEntry row : page) {
        KvInode node =
            KeyKind.INODE.matches(row.key()) ? KvInode.decodeIfIntact(row, layout) : null;
        sum = node == null ? sum : sum.plus(UsedSpace.of(node.inode));
        from = KvKeys.after(row.key());
      }
      if (page.size() < INODES_PER_PAGE) {
        return sum;
      }
    }
    return null;
  }

  /** Does nothing if the base usage has changed, as it has after another mount's recount. */
  private static boolean correct(KvRecords records, Attempt current, UsedSpace counted) {
    boolean unchanged = UsedSpace.readBase(records).equals(current.base());
    if (unchanged) {
      records.useReserve();
      current.leases().stream()
          .map(MountLease::usage)
          .reduce(counted, UsedSpace::minus)
          .writeBase(records);
    }
    return unchanged;
  }
}
