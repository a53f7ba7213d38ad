package dev.fxfs.internal.cluster.tikv;

import com.google.protobuf.ByteString;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.KvConflictException;
import dev.fxfs.internal.cluster.kv.KvDriver;
import dev.fxfs.internal.cluster.kv.KvMutation;
import dev.fxfs.internal.cluster.tikv.Regions.Retry;
import dev.fxfs.internal.cluster.tikv.Regions.Route;
import dev.fxfs.internal.cluster.wire.Tikv;
import dev.fxfs.internal.cluster.wire.Tikv.BatchRollbackRequest;
import dev.fxfs.internal.cluster.wire.Tikv.CommitRequest;
import dev.fxfs.internal.cluster.wire.Tikv.Op;
import dev.fxfs.internal.cluster.wire.Tikv.PrewriteRequest;
import dev.fxfs.internal.cluster.wire.Tikv.PrewriteResponse;
import dev.fxfs.internal.cluster.wire.Tikv.WriteResponse;
import dev.fxfs.internal.cluster.wire.TikvMethods;
import dev.fxfs.internal.device.FxfsException;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One two-phase commit. The package's description gives its invariants. */
final class TikvCommit {
  private static final Logger LOG = LoggerFactory.getLogger(TikvCommit.class);

  /** How long the locks of a client that died block others. A slow client loses its commit. */
  private static final long LOCK_MILLIS = 5000;

  /** Each MiB adds two seconds to that. */
  private static final int BYTES_PER_MILLI = 512;

  /** Removing locks once the outcome is known is optional: any client that meets one can too. */
  private static final Duration CLEANUP_TIMEOUT = Duration.ofSeconds(2);

  /** A commit that deletes keys and puts no more than this may use a store's reserve. */
  private static final int FREEING_PUT_BYTES = 16 << 10;

  private final PlacementDriver placement;
  private final Regions regions;
  private final LockResolver locks;
  private final TikvSnapshot snapshot;
  private final Map<ByteString, PrewriteRequest.Change> mutations = new LinkedHashMap<>();
  private final List<ByteString> keys;
  private final long valueBytes;
  private final boolean usesReserve;

  // Each of these is a number of keys from the start of the list.
  private int lockedCount;
  private int perhapsLockedCount;
  private int committedCount;

  TikvCommit(
      PlacementDriver placement,
      Regions regions,
      TikvSnapshot snapshot,
      List<KvMutation> changes,
      boolean wantsReserve) {
    this.placement = placement;
    this.regions = regions;
    this.locks = new LockResolver(placement, regions);
    this.snapshot = snapshot;
    for (KvMutation change : changes) {
      Op op =
          switch (change.kind()) {
            case PUT -> Op.PUT;
            case DELETE -> Op.DEL;
            case GUARD -> Op.LOCK;
          };
      ByteString key = ByteString.copyFrom(change.key());
      mutations.put(
          key,
          PrewriteRequest.Change.newBuilder()
              .setOp(op)
              .setKey(key)
              .setValue(ByteString.copyFrom(change.value()))
              .build());
    }
    keys = List.copyOf(mutations.keySet());
    valueBytes = changes.stream().mapToLong(change -> change.value().length).sum();
    boolean freesSpace =
        valueBytes <= FREEING_PUT_BYTES
            && changes.stream().anyMatch(change -> change.kind() == KvMutation.Kind.DELETE);
    usesReserve = wantsReserve || freesSpace;
  }

  void run(Deadline deadline) {
    long firstTime;
    try {
      regions.inBatches(keys, deadline, (route, batch) -> prewrite(route, batch, deadline));
      snapshot.requireKept(deadline);
      firstTime = placement.timestamp(deadline);
    } catch (KvConflictException | FxfsException e) {
      cleanUp(keys.subList(0, Math.max(lockedCount, perhapsLockedCount)), deadline, this::rollBack);
      throw e;
    }
    long commitTime;
    try {
      commitTime = commitPrimary(firstTime, deadline);
    } catch (FxfsException e) {
      throw KvDriver.inDoubt(e);
    }
    cleanUp(
        keys.subList(committedCount, keys.size()),
        deadline,
        (route, batch) -> commit(route, batch, commitTime));
  }

  private void prewrite(Route route, List<ByteString> batch, Deadline deadline) throws Retry {
    PrewriteRequest request =
        PrewriteRequest.newBuilder()
            .setContext(usesReserve ? route.reserveContext() : route.context())
            .addAllMutations(batch.stream().map(mutations::get).toList())
            .setPrimaryLock(keys.get(0))
            .setStartVersion(snapshot.time())
            // TiKV counts a lock's life from the start time.
            .setLockTtl(snapshot.ageMillis() + LOCK_MILLIS + valueBytes / BYTES_PER_MILLI)
            .setTxnSize(batch.size())
            // With it a reader can put the commit off, and need not wait for it.
            .setMinCommitTs(snapshot.time() + 1)
            .build();
    PrewriteResponse reply;
    try {
      reply = route.send(TikvMethods.PREWRITE, request);
    } catch (Retry e) {
      perhapsLockedCount = Math.max(perhapsLockedCount, lockedCount + batch.size());
      throw e;
    }
    locks.check(reply.getErrorsList(), deadline);
    lockedCount += batch.size();
  }

  /** Commits the keys in the primary's region, and returns the time at which it did. */
  private long commitPrimary(long firstTime, Deadline deadline) {
    for (long time = firstTime; ; time = placement.timestamp(deadline)) {
      long commitTime = time;
      WriteResponse reply =
          regions.withRegion(
              keys.get(0),
              deadline,
              route -> {
                committedCount = route.leading(keys).size();
                return commit(route, keys.subList(0, committedCount), commitTime);
              });
      if (!reply.hasError()) {
        return commitTime;
      } else if (!reply.getError().hasCommitTsExpired()) {
        throw abandon(reply.getError(), deadline);
      }
      deadline.pauseAfter("readers keep overtaking the commit");
    }
  }

  /** The primary's lock is gone, most likely because it expired and a reader rolled it back. */
  private KvConflictException abandon(Tikv.KeyError error, Deadline deadline) {
    regions.inBatches(keys.subList(0, 1), deadline, this::rollBack);
    // Below the safe point, the record of an attempt whose reply was lost may have been discarded.
    if (error.getRetryable().isEmpty() || !snapshot.isKept(deadline)) {
      throw LockResolver.unexpected(error);
    }
    cleanUp(keys.subList(1, keys.size()), deadline, this::rollBack);
    return new KvConflictException("the commit took so long that its locks expired");
  }

  private WriteResponse commit(Route route, List<ByteString> batch, long commitTime) throws Retry {
    CommitRequest request =
        CommitRequest.newBuilder()
            .setContext(route.reserveContext())
            .setStartVersion(snapshot.time())
            .setCommitVersion(commitTime)
            .addAllKeys(batch)
            .build();
    return route.send(TikvMethods.COMMIT, request);
  }

  private void rollBack(Route route, List<ByteString> batch) throws Retry {
    BatchRollbackRequest request =
        BatchRollbackRequest.newBuilder()
            .setContext(route.reserveContext())
            .setStartVersion(snapshot.time())
            .addAllKeys(batch)
            .build();
    WriteResponse reply = route.send(TikvMethods.BATCH_ROLLBACK, request);
    if (reply.hasError()) {
      throw LockResolver.unexpected(reply.getError());
    }
  }

  private void cleanUp(List<ByteString> locked, Deadline deadline, Regions.BatchAttempt attempt) {
    try (Deadline brief = deadline.atMost(CLEANUP_TIMEOUT)) {
      regions.inBatches(locked, brief, attempt);
    } catch (FxfsException e) {
      LOG.debug("left locks for others to resolve: {}", e.getMessage());
    }
  }
}
