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
  private final LockResolver locks;
  private final Duration surelyKept;
  private @Nullable TikvSnapshot snapshot;
  private boolean usesReserve;

  TikvSession(PlacementDriver placement, Regions regions, Duration surelyKept) {
    this.placement = placement;
    this.regions = regions;
    this.locks = new LockResolver(placement, regions);
    this.surelyKept = surelyKept;
  }

  @Override
  public List<KvEntry> get(List<byte[]> keys, Deadline deadline) {
    TikvSnapshot at = snapshot(deadline);
    List<KvEntry> found = new ArrayList<>();
    regions.inBatches(
        keys.stream().map(ByteString::copyFrom).toList(),
        deadline,
        (route, batch) -> {
          BatchGetRequest request =
              BatchGetRequest.newBuilder()
                  .setContext(route.context())
                  .setVersion(at.time())
                  .addAllKeys(batch)
                  .build();
          BatchGetResponse reply = route.send(TikvMethods.BATCH_GET, request);
          locks.check(reply.hasError() ? List.of(reply.getError()) : List.of(), deadline);
          found.addAll(entries(reply.getPairsList(), deadline));
        });
    at.requireKept(deadline);
    return found;
  }

  @Override
  public List<KvEntry> scan(
      byte[] from, byte[] to, int limit, boolean keysOnly, Deadline deadline) {
    TikvSnapshot at = snapshot(deadline);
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
                    .setContext(route.context())
                    .setEndKey(route.endsAfter(end) ? end : route.end());
                ScanResponse reply = route.send(TikvMethods.SCAN, request.build());
                locks.check(reply.hasError() ? List.of(reply.getError()) : List.of(), deadline);
                found.addAll(entries(reply.getPairsList(), deadline));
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

  private List<KvEntry> entries(List<KvPair> pairs, Deadline deadline) throws Retry {
    List<KeyError> errors = pairs.stream().filter(KvPair::hasError).map(KvPair::getError).toList();
    locks.check(errors, deadline);
    return pairs.stream()
        .map(pair -> new KvEntry(pair.getKey().toByteArray(), pair.getValue().toByteArray()))
        .toList();
  }
}
