package dev.fxfs.internal.cluster.tikv;

import com.google.protobuf.ByteString;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.HistorySchedule;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.tikv.Regions.Retry;
import dev.fxfs.internal.cluster.tikv.Regions.Route;
import dev.fxfs.internal.cluster.wire.Tikv.LockInfo;
import dev.fxfs.internal.cluster.wire.Tikv.Op;
import dev.fxfs.internal.cluster.wire.Tikv.ScanLockRequest;
import dev.fxfs.internal.cluster.wire.Tikv.ScanLockResponse;
import dev.fxfs.internal.cluster.wire.Tikv.ScanRequest;
import dev.fxfs.internal.cluster.wire.Tikv.ScanResponse;
import dev.fxfs.internal.cluster.wire.TikvMethods;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Advances the safe point, behind which TiKV discards replaced versions. Without TiDB nothing else
 * does, and deleting frees no space.
 *
 * <p>The safe point is the whole cluster's. So unless the URL has {@code gc}, it is left alone if
 * any key is another program's: that program may read old versions.
 *
 * <p>Every older lock, whoever made it, is resolved first: once the record of its primary is
 * discarded, a committed transaction would appear to be rolled back.
 */
final class HistoryCollector {
  private static final Logger LOG = LoggerFactory.getLogger(HistoryCollector.class);
  private static final Duration LONGEST_PERIOD = Duration.ofMinutes(10);

  /** With a safe point older than this, it is assumed that nobody else advances it. */
  private static final Duration UNCOLLECTED = Duration.ofDays(7);

  private static final int LOCKS_PER_SCAN = 256;
  private static final Set<Op> PREWRITTEN = Set.of(Op.PUT, Op.DEL, Op.LOCK);

  private final PlacementDriver placement;
  private final Regions regions;
  private final LockResolver locks;
  private final ClusterUrl url;
  private final Duration kept;
  private boolean warned;

  HistoryCollector(PlacementDriver placement, Regions regions, ClusterUrl url) {
    this.placement = placement;
    this.regions = regions;
    this.locks = new LockResolver(placement, regions);
    this.url = url;
    this.kept = url.keptHistory().orElse(HistorySchedule.DEFAULT_KEPT);
  }

  HistorySchedule schedule() {
    return new HistorySchedule(
        url,
        url.keptHistory().isPresent() ? Duration.ZERO : HistorySchedule.FIRST_PAUSE,
        Collections.min(List.of(kept, LONGEST_PERIOD)),
        this::collect);
  }

  private void collect(Supplier<Deadline> deadlines) {
    long now = placement.timestamp(deadlines.get());
    long wanted = before(now, kept);
    long present = placement.safePoint(deadlines.get());
    if (url.keptHistory().isEmpty()) {
      // With many clients, one round in each period is enough.
      if (present > before(wanted, LONGEST_PERIOD.dividedBy(2))) {
        return;
      } else if (holdsForeignKeys(now, deadlines)) {
        if (!warned && present < before(now, UNCOLLECTED)) {
          warned = true;
          LOG.warn(
              "{}: deleting frees no space, since other programs use this cluster and none discards"
                  + " its old versions; if they need none, add ?gc=10m to the URL",
              url);
        }
        return;
      }
    } else if (kept.compareTo(HistorySchedule.DEFAULT_KEPT) > 0) {
      placement.reserveHistory(
          "fxfs_gc_" + kept.toSeconds(), wanted, kept.plus(LONGEST_PERIOD), deadlines.get());
    }
    long safePoint = placement.allowedSafePoint(wanted, deadlines.get());
    if (safePoint <= present) {
      return;
    }
    ByteString next = ByteString.EMPTY;
    do {
      ByteString from = next;
      Deadline deadline = deadlines.get();
      next =
          regions.withRegion(
              from, deadline, route -> resolveSome(route, from, safePoint, deadline));
    } while (!next.isEmpty());
    placement.advanceSafePoint(safePoint, deadlines.get());
  }

  private static long before(long time, Duration age) {
    long millis = Math.max(0, TimeStamps.millisOf(time) - age.toMillis());
    return TimeStamps.of(millis, 0);
  }

  private boolean holdsForeignKeys(long now, Supplier<Deadline> deadlines) {
    return holdsAny(ByteString.EMPTY, ByteString.copyFromUtf8(ClusterUrl.ROOT), now, deadlines)
        || holdsAny(ByteString.copyFromUtf8(ClusterUrl.ROOT_END), ByteString.EMPTY, now, deadlines);
  }

  /** Whether the range has a key or a lock. An empty end means that there is no end. */
  private boolean holdsAny(
      ByteString start, ByteString end, long now, Supplier<Deadline> deadlines) {
    ByteString next = start;
    do {
      ScanRequest.Builder request =
          ScanRequest.newBuilder().setStartKey(next).setVersion(now).setKeyOnly(true).setLimit(1);
      ScanResponse reply =
          regions.withRegion(
              next,
              deadlines.get(),
              route -> {
                request.setEndKey(!end.isEmpty() && route.endsAfter(end) ? end : route.end());
                return route.send(TikvMethods.SCAN, request.setContext(route.context()).build());
              });
      if (reply.hasError() || reply.getPairsCount() > 0) {
        return true;
      }
      next = request.getEndKey();
    } while (!next.equals(end));
    return false;
  }

  /** Resolves the next locks at or below the safe point, and returns where to resume. */
  private ByteString resolveSome(Route route, ByteString from, long safePoint, Deadline deadline)
      throws Retry {
    ScanLockRequest request =
        ScanLockRequest.newBuilder()
            .setContext(route.context())
            .setMaxVersion(safePoint)
            .setStartKey(from)
            .setEndKey(route.end())
            .setLimit(LOCKS_PER_SCAN)
            .build();
    ScanLockResponse reply = route.send(TikvMethods.SCAN_LOCK, request);
    if (reply.hasError()) {
      throw LockResolver.unexpected(reply.getError());
    } else if (!locks.resolve(prewritten(reply), deadline)) {
      throw new Retry("an old transaction still holds a lock");
    }
    return reply.getLocksCount() < LOCKS_PER_SCAN
        ? route.end()
        : ByteString.copyFrom(
            KvKeys.after(reply.getLocks(LOCKS_PER_SCAN - 1).getKey().toByteArray()));
  }

  /**
   * Leaves out the pessimistic locks of other programs. They hold no data, and may name an outdated
   * primary key. Resolving by that key could roll back a committed transaction.
   */
  private static List<LockInfo> prewritten(ScanLockResponse reply) {
    return reply.getLocksList().stream()
        .filter(lock -> PREWRITTEN.contains(lock.getLockType()))
        .toList();
  }
}
