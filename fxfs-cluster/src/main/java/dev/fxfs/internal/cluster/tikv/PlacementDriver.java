package dev.fxfs.internal.cluster.tikv;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import com.google.protobuf.ByteString;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.Endpoint;
import dev.fxfs.internal.cluster.wire.Pd;
import dev.fxfs.internal.cluster.wire.PdMethods;
import java.time.Duration;

/** Time stamps, safe points, and where regions and stores are. Safe for use by many threads. */
final class PlacementDriver {
  /** The service id under which PD knows the garbage collector. */
  private static final ByteString COLLECTOR = ByteString.copyFromUtf8("gc_worker");

  private final PlacementLeader leader;
  private final Pd.RequestHeader header;

  PlacementDriver(PlacementLeader leader) {
    this.leader = leader;
    this.header = leader.header();
  }

  /** Larger than every time stamp that any client got before. */
  long timestamp(Deadline deadline) {
    var request = Pd.TsoRequest.newBuilder().setHeader(header).setCount(1).build();
    Pd.TsoResponse.Time time =
        leader.retry(PdMethods.TSO, request, Pd.TsoResponse::getHeader, deadline).getTime();
    return TimeStamps.of(time.getMillis(), time.getCounter());
  }

  /** The key's region, as its leader last reported it. */
  TikvRegion regionOf(ByteString key, Deadline deadline) throws Regions.Retry {
    var request =
        Pd.RegionRequest.newBuilder()
            .setHeader(header)
            .setEncodedKey(RegionKeys.encode(key))
            .build();
    Pd.RegionResponse reply =
        leader.send(PdMethods.GET_REGION, request, Pd.RegionResponse::getHeader, deadline);
    if (!reply.hasRegion() || reply.getLeader().getStoreId() == 0) {
      throw new Regions.Retry(
          "the placement driver's leader: it knows no region or store for the key");
    }
    Pd.RegionResponse.Description found = reply.getRegion();
    return new TikvRegion(
        found.getId(),
        found.getEpoch(),
        RegionKeys.decode(found.getEncodedStart()),
        RegionKeys.decode(found.getEncodedEnd()),
        reply.getLeader());
  }

  Endpoint addressOf(long store, Deadline deadline) throws Regions.Retry {
    var request = Pd.StoreRequest.newBuilder().setHeader(header).setStoreId(store).build();
    String address =
        leader
            .send(PdMethods.GET_STORE, request, Pd.StoreResponse::getHeader, deadline)
            .getStore()
            .getAddress();
    if (address.isEmpty()) {
      throw new Regions.Retry("the placement driver's leader: it knows no store " + store);
    }
    return Endpoint.parse(address);
  }

  /** Versions that were replaced before this time stamp may be gone. */
  long safePoint(Deadline deadline) {
    var request = Pd.PlainRequest.newBuilder().setHeader(header).build();
    return leader
        .retry(PdMethods.GET_SAFE_POINT, request, Pd.SafePointResponse::getHeader, deadline)
        .getSafePoint();
  }

  /** The wanted safe point, or an earlier one that a backup or another service still needs. */
  long allowedSafePoint(long wanted, Deadline deadline) {
    return Math.min(wanted, setServiceSafePoint(COLLECTOR, wanted, Long.MAX_VALUE, deadline));
  }

  /** Keeps every collector from passing a time stamp, for as long as the term lasts. */
  void reserveHistory(String service, long time, Duration term, Deadline deadline) {
    setServiceSafePoint(ByteString.copyFromUtf8(service), time, term.toSeconds(), deadline);
  }

  /** Returns the earliest safe point of all services. PD ignores a time stamp before that. */
  @CanIgnoreReturnValue
  private long setServiceSafePoint(
      ByteString service, long time, long termSeconds, Deadline deadline) {
    var request =
        Pd.ServiceSafePointRequest.newBuilder()
            .setHeader(header)
            .setServiceId(service)
            .setTermSeconds(termSeconds)
            .setSafePoint(time)
            .build();
    return leader
        .retry(
            PdMethods.UPDATE_SERVICE_SAFE_POINT,
            request,
            Pd.ServiceSafePointResponse::getHeader,
            deadline)
        .getMinSafePoint();
  }

  void advanceSafePoint(long safePoint, Deadline deadline) {
    var request =
        Pd.SafePointRequest.newBuilder().setHeader(header).setSafePoint(safePoint).build();
    leader.retry(PdMethods.UPDATE_SAFE_POINT, request, Pd.SafePointResponse::getHeader, deadline);
  }
}
