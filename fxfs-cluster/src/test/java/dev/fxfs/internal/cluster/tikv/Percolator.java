package dev.fxfs.internal.cluster.tikv;

import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.tikv.common.meta.TiTimestamp;
import org.tikv.kvproto.Kvrpcpb;
import org.tikv.kvproto.Kvrpcpb.CheckTxnStatusRequest;
import org.tikv.kvproto.Kvrpcpb.CheckTxnStatusResponse;
import org.tikv.kvproto.Kvrpcpb.KeyError;
import org.tikv.kvproto.Kvrpcpb.KvPair;
import org.tikv.kvproto.Kvrpcpb.LockInfo;
import org.tikv.kvproto.Kvrpcpb.Op;
import org.tikv.kvproto.Kvrpcpb.PrewriteRequest;
import org.tikv.shade.com.google.protobuf.ByteString;

/**
 * TiKV's rules for optimistic transactions, over one map. A request that fails changes nothing. The
 * caller synchronizes.
 */
final class Percolator {
  static final Comparator<ByteString> ORDER = ByteString.unsignedLexicographicalComparator();

  private record Lock(LockInfo info, ByteString value) {}

  private record Write(Op op, long startTime, ByteString value) {}

  private static final class Row {
    /** By commit time. A rollback stands at its start time. */
    final NavigableMap<Long, Write> writes = new TreeMap<>();

    Lock lock;

    boolean isLockedBy(long startTime) {
      return lock != null && lock.info().getLockVersion() == startTime;
    }

    /** The commit time of the transaction, or 0 if it was rolled back, or -1 if it left nothing. */
    long fateOf(long startTime) {
      for (Map.Entry<Long, Write> each : writes.tailMap(startTime).entrySet()) {
        if (each.getValue().startTime() == startTime) {
          return each.getValue().op() == Op.Rollback ? 0 : each.getKey();
        }
      }
      return -1;
    }

    /** The last put or deletion at or before the time. */
    Map.Entry<Long, Write> current(long time) {
      for (Map.Entry<Long, Write> each : writes.headMap(time, true).descendingMap().entrySet()) {
        if (each.getValue().op() == Op.Put || each.getValue().op() == Op.Del) {
          return each;
        }
      }
      return null;
    }
  }

  private final NavigableMap<ByteString, Row> rows = new TreeMap<>(ORDER);

  /** An empty end is no bound. */
  Collection<ByteString> keys(ByteString from, ByteString end) {
    return (end.isEmpty() ? rows.tailMap(from) : rows.subMap(from, end)).keySet();
  }

  /** The value, or the lock that hides it, or nothing. The read passes the locks that it names. */
  Optional<KvPair> read(ByteString key, long time, Kvrpcpb.Context context) {
    Row row = rows.getOrDefault(key, new Row());
    if (row.lock != null
        && row.lock.info().getLockVersion() <= time
        && row.lock.info().getMinCommitTs() <= time
        && !context.getResolvedLocksList().contains(row.lock.info().getLockVersion())
        && row.lock.info().getLockType() != Op.Lock
        && row.lock.info().getLockType() != Op.PessimisticLock) {
      return Optional.of(KvPair.newBuilder().setError(locked(row)).build());
    }
    return Optional.ofNullable(row.current(time))
        .map(Map.Entry::getValue)
        .filter(write -> write.op() == Op.Put)
        .map(write -> KvPair.newBuilder().setKey(key).setValue(write.value()).build());
  }

  List<KeyError> prewrite(PrewriteRequest request) {
    long startTime = request.getStartVersion();
    List<KeyError> errors = new ArrayList<>();
    for (Kvrpcpb.Mutation mutation : request.getMutationsList()) {
      Row row = row(mutation.getKey());
      if (row.lock != null && !row.isLockedBy(startTime)) {
        errors.add(locked(row));
      } else if (row.lock == null && row.writes.ceilingKey(startTime) != null) {
        var conflict =
            Kvrpcpb.WriteConflict.newBuilder()
                .setKey(mutation.getKey())
                .setStartTs(startTime)
                .setConflictCommitTs(row.writes.lastKey());
        return List.of(
            KeyError.newBuilder().setConflict(conflict).setRetryable("WriteConflict").build());
      }
    }
    for (Kvrpcpb.Mutation mutation : request.getMutationsList()) {
      Row row = row(mutation.getKey());
      if (errors.isEmpty() && row.lock == null) {
        LockInfo.Builder info =
            LockInfo.newBuilder().setKey(mutation.getKey()).setLockType(mutation.getOp());
        info.setPrimaryLock(request.getPrimaryLock())
            .setLockVersion(startTime)
            .setLockTtl(request.getLockTtl())
            .setTxnSize(request.getTxnSize())
            .setMinCommitTs(request.getMinCommitTs())
            .setUseAsyncCommit(request.getUseAsyncCommit())
            .addAllSecondaries(request.getSecondariesList());
        row.lock = new Lock(info.build(), mutation.getValue());
      }
    }
    return errors;
  }

  Optional<KeyError> commit(Collection<ByteString> keys, long startTime, long commitTime) {
    if (commitTime <= startTime) {
      return Optional.of(KeyError.newBuilder().setAbort("InvalidTxnTso").build());
    }
    if (keys.stream()
        .map(this::row)
        .anyMatch(row -> !row.isLockedBy(startTime) && row.fateOf(startTime) <= 0)) {
      return Optional.of(KeyError.newBuilder().setRetryable("TxnLockNotFound").build());
    }
    if (keys.stream()
        .map(this::row)
        .anyMatch(
            row -> row.isLockedBy(startTime) && commitTime < row.lock.info().getMinCommitTs())) {
      return Optional.of(
          KeyError.newBuilder()
              .setCommitTsExpired(Kvrpcpb.CommitTsExpired.getDefaultInstance())
              .build());
    }
    for (ByteString key : keys) {
      Row row = row(key);
      if (row.isLockedBy(startTime)) {
        row.writes.put(
            commitTime, new Write(row.lock.info().getLockType(), startTime, row.lock.value()));
        row.lock = null;
      }
    }
    return Optional.empty();
  }

  /** Leaves a record on each key, which turns a late prewrite away. */
  Optional<KeyError> rollBack(Collection<ByteString> keys, long startTime) {
    if (keys.stream().anyMatch(key -> row(key).fateOf(startTime) > 0)) {
      return Optional.of(KeyError.newBuilder().setAbort("Committed").build());
    }
    for (ByteString key : keys) {
      Row row = row(key);
      if (row.isLockedBy(startTime)) {
        row.lock = null;
      }
      row.writes.put(startTime, new Write(Op.Rollback, startTime, ByteString.EMPTY));
    }
    return Optional.empty();
  }

  CheckTxnStatusResponse status(CheckTxnStatusRequest request) {
    CheckTxnStatusResponse.Builder reply = CheckTxnStatusResponse.newBuilder();
    long startTime = request.getLockTs();
    Row row = row(request.getPrimaryKey());
    if (row.isLockedBy(startTime)) {
      LockInfo lock = row.lock.info();
      long expiry = TiTimestamp.extractPhysical(startTime) + lock.getLockTtl();
      if (lock.getUseAsyncCommit() && !request.getForceSyncCommit()) {
        return reply.setLockTtl(lock.getLockTtl()).setLockInfo(lock).build();
      } else if (expiry >= TiTimestamp.extractPhysical(request.getCurrentTs())) {
        long caller = request.getCallerStartTs();
        if (lock.getMinCommitTs() != 0 && caller >= lock.getMinCommitTs()) {
          lock =
              lock.toBuilder().setMinCommitTs(Math.max(caller + 1, request.getCurrentTs())).build();
          row.lock = new Lock(lock, row.lock.value());
        }
        if (caller != 0 && lock.getMinCommitTs() > caller) {
          reply.setAction(Kvrpcpb.Action.MinCommitTSPushed);
        }
        return reply.setLockTtl(lock.getLockTtl()).setLockInfo(lock).build();
      }
      reply.setAction(Kvrpcpb.Action.TTLExpireRollback);
    } else if (row.fateOf(startTime) >= 0) {
      return reply.setCommitVersion(row.fateOf(startTime)).build();
    } else if (request.getRollbackIfNotExist()) {
      reply.setAction(Kvrpcpb.Action.LockNotExistRollback);
    } else {
      var missing =
          Kvrpcpb.TxnNotFound.newBuilder()
              .setStartTs(startTime)
              .setPrimaryKey(request.getPrimaryKey());
      return reply.setError(KeyError.newBuilder().setTxnNotFound(missing)).build();
    }
    rollBack(List.of(request.getPrimaryKey()), startTime);
    return reply.build();
  }

  /**
   * All the keys' locks, or the fate of the first key without one, which it rolls back if need be.
   */
  Kvrpcpb.CheckSecondaryLocksResponse secondaries(Kvrpcpb.CheckSecondaryLocksRequest request) {
    var reply = Kvrpcpb.CheckSecondaryLocksResponse.newBuilder();
    long startTime = request.getStartVersion();
    for (ByteString key : request.getKeysList()) {
      Row row = row(key);
      if (!row.isLockedBy(startTime)) {
        rollBack(List.of(key), startTime);
        return reply.clearLocks().setCommitTs(row.fateOf(startTime)).build();
      }
      reply.addLocks(row.lock.info());
    }
    return reply.build();
  }

  Stream<LockInfo> locks(ByteString from, ByteString end) {
    return keys(from, end).stream()
        .map(key -> rows.get(key).lock)
        .filter(Objects::nonNull)
        .map(Lock::info);
  }

  /** Discards all that a read at the safe point or later does not need. */
  void collect(long safePoint) {
    for (Row row : rows.values()) {
      Map.Entry<Long, Write> current = row.current(safePoint);
      long kept = current != null && current.getValue().op() == Op.Put ? current.getKey() : -1;
      row.writes.headMap(safePoint, true).keySet().removeIf(time -> time != kept);
    }
    rows.values().removeIf(row -> row.lock == null && row.writes.isEmpty());
  }

  /** The size of all values, old ones included. */
  long storedBytes() {
    return rows.values().stream()
        .flatMap(row -> row.writes.values().stream())
        .mapToLong(write -> write.value().size())
        .sum();
  }

  private Row row(ByteString key) {
    return rows.computeIfAbsent(key, absent -> new Row());
  }

  private static KeyError locked(Row row) {
    return KeyError.newBuilder().setLocked(row.lock.info()).build();
  }
}
