package dev.fxfs.internal.cluster.tikv;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.Keys;
import dev.fxfs.internal.cluster.kv.KvConflictException;
import dev.fxfs.internal.cluster.tikv.Regions.Retry;
import dev.fxfs.internal.cluster.tikv.Regions.Route;
import dev.fxfs.internal.device.FxfsException;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.tikv.common.meta.TiTimestamp;
import org.tikv.kvproto.Kvrpcpb.LockInfo;
import org.tikv.kvproto.Kvrpcpb.Op;
import org.tikv.kvproto.Kvrpcpb.ScanLockRequest;
import org.tikv.kvproto.Kvrpcpb.ScanLockResponse;
import org.tikv.kvproto.TikvGrpc;
import org.tikv.shade.com.google.protobuf.ByteString;

/**
 * Advances the safe point, behind which TiKV discards replaced versions. Without TiDB nothing else
 * does, and deleting frees no space.
 *
 * <p>The safe point is the whole cluster's. Every older lock, whoever made it, is resolved first:
 * once the record of its primary is discarded, a committed transaction would pass for rolled back.
 */
final class HistoryCollector {
  private static final Logger LOG = LoggerFactory.getLogger(HistoryCollector.class);
  private static final Duration LONGEST_PERIOD = Duration.ofMinutes(10);
  private static final int LOCKS_PER_SCAN = 256;
  private static final Set<Op> PREWRITTEN = Set.of(Op.Put, Op.Del, Op.Lock);

  private final Placement placement;
  private final Regions regions;
  private final Locks locks;
  private final ClusterUrl url;
  private final Duration kept;
  private final Thread thread = new Thread(this::run, "fxfs-tikv-gc");
  private final CountDownLatch closed = new CountDownLatch(1);

  HistoryCollector(Placement placement, Regions regions, ClusterUrl url, Duration kept) {
    this.placement = placement;
    this.regions = regions;
    this.locks = new Locks(placement, regions);
    this.url = url;
    this.kept = kept;
  }

  void start() {
    thread.setDaemon(true);
    thread.start();
  }

  void close() {
    closed.countDown();
  }

  private void run() {
    long periodMillis = Math.min(kept.toMillis(), LONGEST_PERIOD.toMillis());
    try {
      do {
        try {
          collect();
        } catch (FxfsException | KvConflictException e) {
          if (!isClosed()) {
            LOG.warn("{}: cannot discard old versions: {}", url, e.getMessage());
          }
        }
      } while (!closed.await(periodMillis, TimeUnit.MILLISECONDS));
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  private void collect() {
    long nowMillis = TiTimestamp.extractPhysical(placement.timestamp(deadline()));
    long wanted = new TiTimestamp(nowMillis - kept.toMillis(), 0).getVersion();
    long safePoint = placement.allowedSafePoint(wanted, deadline());
    if (safePoint <= placement.safePoint(deadline())) {
      return;
    }
    ByteString next = ByteString.EMPTY;
    do {
      ByteString from = next;
      next = regions.at(from, deadline(), route -> resolveSome(route, from, safePoint));
    } while (!next.isEmpty());
    placement.advanceSafePoint(safePoint, deadline());
  }

  /** Resolves the next locks at or below the safe point, and returns where to go on. */
  private ByteString resolveSome(Route route, ByteString from, long safePoint) throws Retry {
    ScanLockRequest request =
        ScanLockRequest.newBuilder()
            .setContext(route.context())
            .setMaxVersion(safePoint)
            .setStartKey(from)
            .setEndKey(route.end())
            .setLimit(LOCKS_PER_SCAN)
            .build();
    ScanLockResponse reply = route.send(TikvGrpc.getKvScanLockMethod(), request);
    if (reply.hasError()) {
      throw Locks.unexpected(reply.getError());
    } else if (!locks.resolve(prewritten(reply), deadline())) {
      throw new Retry("an old transaction still holds a lock");
    }
    return reply.getLocksCount() < LOCKS_PER_SCAN
        ? route.end()
        : ByteString.copyFrom(
            Keys.after(reply.getLocks(LOCKS_PER_SCAN - 1).getKey().toByteArray()));
  }

  /**
   * Leaves out the pessimistic locks of other programs. They hold no data, and may name a key that
   * is no longer their transaction's primary, by which a committed one would be rolled back.
   */
  private static List<LockInfo> prewritten(ScanLockResponse reply) {
    return reply.getLocksList().stream()
        .filter(lock -> PREWRITTEN.contains(lock.getLockType()))
        .toList();
  }

  private Deadline deadline() {
    return new Deadline(url.timeout(), this::isClosed);
  }

  private boolean isClosed() {
    return closed.getCount() == 0;
  }
}
