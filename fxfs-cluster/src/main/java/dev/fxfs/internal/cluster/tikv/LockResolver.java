package dev.fxfs.internal.cluster.tikv;

import com.google.protobuf.ByteString;
import com.google.protobuf.TextFormat;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.KvConflictException;
import dev.fxfs.internal.cluster.tikv.Regions.Retry;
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
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** Commits or rolls back other transactions' leftover locks, as their primary keys decide. */
final class LockResolver {
  private final PlacementDriver placement;
  private final Regions regions;

  LockResolver(PlacementDriver placement, Regions regions) {
    this.placement = placement;
    this.regions = regions;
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
      CheckTxnStatusResponse status = status(owned.get(0), deadline);
      if (status.getLockTtl() > 0 || status.hasLockInfo()) {
        all = false;
      } else {
        finish(owned, status.getCommitVersion(), deadline);
      }
    }
    return all;
  }

  static FxfsException unexpected(KeyError error) {
    return new FxfsException(
        ErrorCode.IO,
        "TiKV reports "
            + Printable.of(
                TextFormat.printer().emittingSingleLine(true).printToString(error).strip()));
  }

  /** Rolls the primary back if its lock has expired or is missing. */
  private CheckTxnStatusResponse status(LockInfo lock, Deadline deadline) {
    CheckTxnStatusRequest.Builder request =
        CheckTxnStatusRequest.newBuilder()
            .setPrimaryKey(lock.getPrimaryLock())
            .setLockTs(lock.getLockVersion())
            .setCurrentTs(placement.timestamp(deadline))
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
  private void finish(List<LockInfo> owned, long commitTime, Deadline deadline) {
    List<ByteString> keys =
        owned.stream()
            .map(LockInfo::getKey)
            .distinct()
            .sorted(ByteString.unsignedLexicographicalComparator())
            .toList();
    regions.inBatches(
        keys,
        deadline,
        (route, batch) -> {
          ResolveLockRequest request =
              ResolveLockRequest.newBuilder()
                  .setContext(route.reserveContext())
                  .setStartVersion(owned.get(0).getLockVersion())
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
