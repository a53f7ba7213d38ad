package dev.fxfs.internal.cluster.tikv;

import com.google.protobuf.ByteString;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Message;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.Endpoint;
import dev.fxfs.internal.cluster.rpc.Channels;
import dev.fxfs.internal.cluster.rpc.RpcFailure;
import dev.fxfs.internal.cluster.wire.Pd;
import dev.fxfs.internal.cluster.wire.Tikv;
import dev.fxfs.internal.cluster.wire.Tikv.DiskFullOpt;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import io.grpc.MethodDescriptor;
import java.util.List;
import java.util.concurrent.TimeUnit;

/**
 * Sends a request to the leader of a key's region, and starts over when the region has split or
 * moved or the reply is lost. So all that goes through here must be safe to repeat.
 */
final class Regions {
  /**
   * A full store refuses writes while it hands its regions to stores that have room. The cluster
   * counts as full once that has not helped for this long.
   */
  private static final long HANDOVER_MILLIS = 2000;

  /** For this long afterwards a refused write fails at once, so that files still open quickly. */
  private static final long FULL_NANOS = TimeUnit.SECONDS.toNanos(30);

  private volatile long fullUntilNanos = System.nanoTime();

  private final Channels channels;
  private final RegionCache cache;

  Regions(PlacementDriver placement, Channels channels) {
    this.channels = channels;
    this.cache = new RegionCache(placement);
  }

  /** Builds its request anew each time, since the region's bounds may have changed. */
  interface Attempt<T> {
    T on(Route route) throws Retry;
  }

  /** Deals with keys that lie in one region. */
  interface BatchAttempt {
    void on(Route route, List<ByteString> keys) throws Retry;
  }

  /** The attempt is to be made again after a pause. */
  static final class Retry extends Exception {
    private static final long serialVersionUID = 1L;

    private final boolean storeIsFull;

    Retry(String reason) {
      this(reason, /* storeIsFull= */ false);
    }

    private Retry(String reason, boolean storeIsFull) {
      super(reason, null, false, false);
      this.storeIsFull = storeIsFull;
    }
  }

  <T> T withRegion(ByteString key, Deadline deadline, Attempt<T> attempt) {
    long fullAtRemainingMillis = -1;
    while (true) {
      try {
        return attempt.on(route(key, deadline));
      } catch (Retry e) {
        if (!e.storeIsFull) {
          deadline.pauseAfter(String.valueOf(e.getMessage()));
          continue;
        }
        long remaining = deadline.remainingMillis();
        if (fullAtRemainingMillis < 0) {
          fullAtRemainingMillis = Math.max(remaining - HANDOVER_MILLIS, remaining / 2);
        }
        boolean knownFull = System.nanoTime() - fullUntilNanos < 0;
        if (knownFull || remaining <= fullAtRemainingMillis || !deadline.pause()) {
          if (!knownFull) {
            fullUntilNanos = System.nanoTime() + FULL_NANOS;
          }
          throw new FxfsException(ErrorCode.NO_SPACE, "the cluster is full: " + e.getMessage(), e);
        }
      }
    }
  }

  /** Goes through keys that are in order, a region at a time. */
  void inBatches(List<ByteString> keys, Deadline deadline, BatchAttempt attempt) {
    for (int done = 0; done < keys.size(); ) {
      List<ByteString> rest = keys.subList(done, keys.size());
      done +=
          withRegion(
              rest.get(0),
              deadline,
              route -> {
                List<ByteString> batch = route.leading(rest);
                attempt.on(route, batch);
                return batch.size();
              });
    }
  }

  private Route route(ByteString key, Deadline deadline) throws Retry {
    TikvRegion region = cache.regionOf(key, deadline);
    return new Route(region, cache.leaderOf(region, deadline), deadline);
  }

  /** One region, and the store that is thought to lead it. */
  final class Route {
    private final TikvRegion region;
    private final Endpoint store;
    private final Deadline deadline;

    private Route(TikvRegion region, Endpoint store, Deadline deadline) {
      this.region = region;
      this.store = store;
      this.deadline = deadline;
    }

    Tikv.Context context() {
      return Tikv.Context.newBuilder()
          .setRegionId(region.id())
          .setRegionEpoch(region.epoch())
          .setPeer(region.leader())
          .build();
    }

    /** For writes that end a transaction or free space, which a nearly full store still takes. */
    Tikv.Context reserveContext() {
      return context().toBuilder().setDiskFullOpt(DiskFullOpt.ALLOWED_ON_ALMOST_FULL).build();
    }

    /** Empty for the last region. */
    ByteString end() {
      return region.end();
    }

    boolean endsAfter(ByteString key) {
      return region.endsAfter(key);
    }

    /** The leading keys that lie in this region. */
    List<ByteString> leading(List<ByteString> keys) {
      return keys.stream().takeWhile(this::endsAfter).toList();
    }

    <Q extends Message, R extends Message> R send(MethodDescriptor<Q, R> method, Q request)
        throws Retry {
      R reply;
      try {
        reply = channels.call(store, method, request, deadline);
      } catch (RpcFailure e) {
        if (e.isRefusal()) {
          throw e.asRefusal();
        }
        cache.forget(region);
        throw new Retry("the store " + e.getMessage());
      }
      FieldDescriptor regionError = reply.getDescriptorForType().findFieldByName("region_error");
      if (reply.hasField(regionError)) {
        throw retryAfter((Tikv.RegionError) reply.getField(regionError));
      }
      return reply;
    }

    private Retry retryAfter(Tikv.RegionError error) {
      String reason = "the store " + store + ": " + Printable.of(error.getMessage());
      if (error.hasDiskFull()) {
        return new Retry(reason, /* storeIsFull= */ true);
      } else if (error.hasRaftEntryTooLarge()) {
        throw new FxfsException(
            ErrorCode.INVALID, "raft-entry-max-size is below its default: " + reason);
      }
      Pd.Peer leader = error.getNotLeader().getLeader();
      if (leader.getStoreId() != 0) {
        cache.setLeader(region, leader);
      } else if (!error.hasServerIsBusy()) {
        cache.forget(region);
      }
      return new Retry(reason);
    }
  }
}
