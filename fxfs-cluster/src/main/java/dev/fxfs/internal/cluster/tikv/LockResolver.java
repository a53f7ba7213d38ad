package dev.fxfs.internal.cluster.tikv;

import com.google.protobuf.ByteString;
import com.google.protobuf.TextFormat;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.KvConflictException;
import dev.fxfs.internal.cluster.tikv.Regions.Retry;
import dev.fxfs.internal.cluster.wire.Tikv;
import dev.fxfs.internal.cluster.wire.Tikv.CheckTxnStatusRequest;
import dev.fxfs.internal.cluster.wire.Tikv.CheckTxnStatusResponse;
import dev.fxfs.internal.cluster.wire.Tikv.KeyError;
import dev.fxfs.internal.cluster.wire.Tikv.LockInfo;
import dev.fxfs.internal.cluster.wire.Tikv.ResolveLockRequest;
import dev.fxfs.internal.cluster.wire.Tikv.WriteResponse;
import dev.fxfs.internal.cluster.wire.TikvMethods;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Commits or rolls back other transactions' leftover locks, as their primary keys decide. One
 * thread at a time.
 */
final class LockResolver {
  /** The start time of the transaction that reads, or 0 if this resolver serves no reads. */
  private final long readTime;

  /** The live transactions that can now commit only after {@link #readTime}. */
  private final Set<Long> passed = new HashSet<>();

  private final PlacementDriver placement;
  private final Regions regions;

  LockResolver(PlacementDriver placement, Regions regions) {
    this(placement, regions, 0);
  }

  /** For reads, which pass a live lock by putting its commit off. */
  LockResolver(PlacementDriver placement, Regions regions, long readTime) {
    this.placement = placement;
    this.regions = regions;
    this.readTime = readTime;
  }

  /** Tells the store which locks a read may pass. */
  Tikv.Context readContext(Regions.Route route) {
    return route.context().toBuilder().addAllResolvedLocks(passed).build();
  }

  /**
   * Returns if there are no errors. If all of them are locks, removes those that can be removed and
   * asks for another attempt.
   */
  void check(List<KeyError> errors, Deadline deadline) throws Retry {
    if (errors.isEmpty()) {
      return;
    }
    for (KeyError error : errors) {
      if (error.hasConflict() || !error.getRetryable().isEmpty()) {
        throw KvConflictException.changed();
      } else if (!error.hasLocked()) {
        throw unexpected(error);
      }
    }
    resolve(errors.stream().map(KeyError::getLocked).toList(), deadline);
    throw new Retry("another transaction holds a lock");
  }

  /** False if some of the locks belong to a transaction that may still commit. */
  boolean resolve(List<LockInfo> locks, Deadline deadline) {
    Map<Long, List<LockInfo>> owners =
        locks.stream().collect(Collectors.groupingBy(LockInfo::getLockVersion));
    boolean all = true;
    for (List<LockInfo> owned : owners.values()) {
      all &= resolveOwned(owned, /* asTwoPhase= */ false, deadline);
    }
    return all;
  }

  static FxfsException unexpected(KeyError error) {
    if (error.getAbort().matches("(?s).*(ApiVersionNotMatched|InvalidKey(Range)?Mode).*")) {
      return new FxfsException(
          ErrorCode.INVALID,
          "the cluster has "
              + (error.getAbort().contains("V1ttl")
                  ? "storage.enable-ttl"
                  : "storage.api-version = 2")
              + "; Fxfs needs one with API version 1 and no TTL");
    }
    String text = TextFormat.printer().emittingSingleLine(true).printToString(error).strip();
    return new FxfsException(ErrorCode.IO, "TiKV reports " + Printable.of(text));
  }

  /** The locks are one transaction's. False if it may still commit. */
  private boolean resolveOwned(List<LockInfo> owned, boolean asTwoPhase, Deadline deadline) {
    long start = owned.get(0).getLockVersion();
    long now = placement.timestamp(deadline);
    CheckTxnStatusResponse status = status(owned.get(0), now, asTwoPhase, deadline);
    if (status.getLockTtl() == 0 && !status.hasLockInfo()) {
      finish(start, owned.stream().map(LockInfo::getKey), status.getCommitVersion(), deadline);
      return true;
    }
    LockInfo primary = status.getLockInfo();
    if (primary.getUseAsyncCommit()
        && !asTwoPhase
        && TimeStamps.millisOf(start) + primary.getLockTtl() < TimeStamps.millisOf(now)) {
      AsyncCommit dead = new AsyncCommit(regions, primary, deadline);
      if (dead.fellBack()) {
        return resolveOwned(owned, /* asTwoPhase= */ true, deadline);
      }
      Stream<ByteString> keys =
          Stream.concat(
              Stream.of(owned.get(0).getPrimaryLock()), primary.getSecondariesList().stream());
      finish(start, keys, dead.commitTime(), deadline);
      return true;
    }
    if (status.getAction() == CheckTxnStatusResponse.Action.MIN_COMMIT_TS_PUSHED) {
      passed.add(start);
    }
    return false;
  }

  /** Rolls the primary back if its lock is missing, or has expired and is not an async commit's. */
  private CheckTxnStatusResponse status(
      LockInfo lock, long now, boolean asTwoPhase, Deadline deadline) {
    CheckTxnStatusRequest.Builder request =
        CheckTxnStatusRequest.newBuilder()
            .setPrimaryKey(lock.getPrimaryLock())
            .setLockTs(lock.getLockVersion())
            .setCurrentTs(now)
            .setCallerStartTs(readTime)
            .setForceSyncCommit(asTwoPhase)
            .setRollbackIfNotExist(true);
    CheckTxnStatusResponse status =
        regions.withRegion(
            lock.getPrimaryLock(),
            deadline,
            route ->
                route.send(
                    TikvMethods.CHECK_TXN_STATUS,
                    request.setContext(route.reserveContext()).build()));
    if (status.hasError()) {
      throw unexpected(status.getError());
    }
    return status;
  }

  /** A commit time of 0 rolls the keys back. */
  private void finish(long start, Stream<ByteString> locked, long commitTime, Deadline deadline) {
    List<ByteString> keys = locked.distinct().sorted(TikvRegion.ORDER).toList();
    regions.inBatches(
        keys,
        deadline,
        (route, batch) -> {
          ResolveLockRequest request =
              ResolveLockRequest.newBuilder()
                  .setContext(route.reserveContext())
                  .setStartVersion(start)
                  .setCommitVersion(commitTime)
                  .addAllKeys(batch)
                  .build();
          WriteResponse reply = route.send(TikvMethods.RESOLVE_LOCK, request);
          if (reply.hasError()) {
            throw unexpected(reply.getError());
          }
        });
  }
}
