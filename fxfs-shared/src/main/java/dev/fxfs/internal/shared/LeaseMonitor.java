package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.Printable;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Ends the leases of mounts whose heartbeats have stopped. The silence is timed by this machine's
 * clock, and only while this mount reaches the cluster, so an outage ends no lease. One thread.
 */
final class LeaseMonitor {
  private static final Logger LOG = LoggerFactory.getLogger(LeaseMonitor.class);

  private record Silence(long heartbeats, long nanos) {}

  private final KvStore store;
  private final long intervalNanos;
  private final Runnable afterEnding;
  private Map<Long, Silence> silences = Map.of();
  private long checkedAtNanos = System.nanoTime();

  /** The interval is the pause between two checks. */
  LeaseMonitor(KvStore store, Duration interval, Runnable afterEnding) {
    this.afterEnding = afterEnding;
    this.store = store;
    this.intervalNanos = interval.toNanos();
  }

  /** Restarts the timing. If this mount's heartbeat failed, the others' may have failed too. */
  void reset() {
    silences = Map.of();
  }

  /** Returns whether it found a lease that had ended. */
  boolean check(long ownLease) {
    List<MountLease> leases = KvRecords.transact(store, MountLease::all);
    long now = System.nanoTime();
    // A longer gap is due to the cluster or to a pause of this process, so it does not count.
    long watched = Math.min(now - checkedAtNanos, intervalNanos + intervalNanos / 2);
    checkedAtNanos = now;
    Map<Long, Silence> next = new HashMap<>();
    for (MountLease lease : leases) {
      if (lease.id() != ownLease && !lease.ended()) {
        Silence old = silences.get(lease.id());
        long nanos =
            old != null && old.heartbeats() == lease.heartbeats() ? old.nanos() + watched : 0;
        next.put(lease.id(), new Silence(lease.heartbeats(), nanos));
        if (nanos >= lease.term().toNanos() && endIfSilent(store, lease)) {
          LOG.info("{}: ended the lease of {}", store.url(), Printable.of(lease.holder()));
          afterEnding.run();
        }
      }
    }
    silences = next;
    return leases.stream().anyMatch(MountLease::ended);
  }

  /** Does nothing if the lease has had a heartbeat since it was seen. */
  static boolean endIfSilent(KvStore store, MountLease seen) {
    return KvRecords.transact(
        store,
        records -> {
          boolean silent = seen.equals(MountLease.read(records, seen.id()));
          if (silent) {
            seen.end(records, seen.usage());
          }
          return silent;
        });
  }
}
