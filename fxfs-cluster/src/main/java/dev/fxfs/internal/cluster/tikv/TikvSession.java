package dev.fxfs.internal.cluster.tikv;

import com.google.protobuf.ByteString;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.KvDriver;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvMutation;
import dev.fxfs.internal.cluster.tikv.Regions.Retry;
import dev.fxfs.internal.cluster.wire.Tikv.BatchGetRequest;
import dev.fxfs.internal.cluster.wire.Tikv.BatchGetResponse;
import dev.fxfs.internal.cluster.wire.Tikv.KeyError;
import dev.fxfs.internal.cluster.wire.Tikv.KvPair;
import dev.fxfs.internal.cluster.wire.Tikv.ScanRequest;
import dev.fxfs.internal.cluster.wire.Tikv.ScanResponse;
import dev.fxfs.internal.cluster.wire.TikvMethods;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One transaction's reads, all at its start time. */
final class TikvSession implements KvDriver.Session {
  private final PlacementDriver placement;
  private final Regions regions;
  private final Duration surelyKept;
  private @Nullable TikvSnapshot snapshot;
  private @Nullable LockResolver resolver;
  private boolean usesReserve;

  TikvSession(PlacementDriver placement, Regions regions, Duration surelyKept) {
    this.placement = placement;
    this.regions = regions;
    this.surelyKept = surelyKept;
  }

  @Override
  public List<KvEntry> get(List<byte[]> keys, Deadline deadline) {
    TikvSnapshot at = snapshot(deadline);
    LockResolver locks = resolver(at);
    List<KvEntry> found = new ArrayList<>();
    regions.inBatches(
        keys.stream().map(ByteString::copyFrom).toList(),
        deadline,
        (route, batch) -> {
          BatchGetRequest request =
              BatchGetRequest.newBuilder()
                  .setContext(locks.readContext(route))
                  .setVersion(at.time())
                  .addAllKeys(batch)
                  .build();
          BatchGetResponse reply = route.send(TikvMethods.BATCH_GET, request);
          locks.check(reply.hasError() ? List.of(reply.getError()) : List.of(), deadline);
          found.addAll(entries(reply.getPairsList(), locks, deadline));
        });
    at.requireKept(deadline);
    return found;
  }

  @Override
  public List<KvEntry> scan(
      byte[] from, byte[] to, int limit, boolean keysOnly, Deadline deadline) {
    TikvSnapshot at = snapshot(deadline);
    LockResolver locks = resolver(at);
    List<KvEntry> found = new ArrayList<>();
    ByteString end = ByteString.copyFrom(to);
    ByteString next = ByteString.copyFrom(from);
    while (!next.equals(end) && found.size() < limit) {
      ScanRequest.Builder request =
          ScanRequest.newBuilder()
              .setStartKey(next)
              .setVersion(at.time())
              .setKeyOnly(keysOnly)
              .setLimit(limit - found.size());
      next =
          regions.withRegion(
              next,
              deadline,
              route -> {
                request
                    .setContext(locks.readContext(route))
                    .setEndKey(route.endsAfter(end) ? end : route.end());
                ScanResponse reply = route.send(TikvMethods.SCAN, request.build());
                locks.check(reply.hasError() ? List.of(reply.getError()) : List.of(), deadline);
                found.addAll(entries(reply.getPairsList(), locks, deadline));
                return request.getEndKey();
              });
    }
    at.requireKept(deadline);
    return found;
  }

  @Override
  public void useReserve() {
    usesReserve = true;
  }

  @Override
  public void commit(List<KvMutation> mutations, Deadline deadline) {
    new TikvCommit(placement, regions, snapshot(deadline), mutations, usesReserve).run(deadline);
  }

  private TikvSnapshot snapshot(Deadline deadline) {
    if (snapshot == null) {
      snapshot = new TikvSnapshot(placement, surelyKept, deadline);
    }
    return snapshot;
  }

  private LockResolver resolver(TikvSnapshot at) {
    if (resolver == null) {
      resolver = new LockResolver(placement, regions, at.time());
    }
    return resolver;
  }

  private static List<KvEntry> entries(List<KvPair> pairs, LockResolver locks, Deadline deadline)
      throws Retry {
    List<KeyError> errors = pairs.stream().filter(KvPair::hasError).map(KvPair::getError).toList();
    locks.check(errors, deadline);
    return pairs.stream()
        .map(pair -> new KvEntry(pair.getKey().toByteArray(), pair.getValue().toByteArray()))
        .toList();
  }
}
