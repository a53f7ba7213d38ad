package dev.fxfs.internal.cluster.tikv;

import com.google.protobuf.ByteString;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.Endpoint;
import dev.fxfs.internal.cluster.wire.Pd;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentSkipListMap;

/**
 * Remembers regions and the addresses of stores. An outdated entry costs one refused request, so
 * races between threads are harmless. Safe for use by many threads.
 */
final class RegionCache {
  /** Some tens of MiB, for 6 TiB of regions of the smallest usual size. */
  private static final int MAX_REGIONS = 1 << 16;

  private final PlacementDriver placement;
  private final ConcurrentSkipListMap<ByteString, TikvRegion> byStart =
      new ConcurrentSkipListMap<>(TikvRegion.ORDER);
  private final Map<Long, Endpoint> stores = new ConcurrentHashMap<>();

  RegionCache(PlacementDriver placement) {
    this.placement = placement;
  }

  TikvRegion regionOf(ByteString key, Deadline deadline) throws Regions.Retry {
    Map.Entry<ByteString, TikvRegion> known = byStart.floorEntry(key);
    if (known != null && known.getValue().endsAfter(key)) {
      return known.getValue();
    }
    TikvRegion region = placement.regionOf(key, deadline);
    if (byStart.size() >= MAX_REGIONS) {
      byStart.clear();
    }
    (region.end().isEmpty()
            ? byStart.tailMap(region.start())
            : byStart.subMap(region.start(), region.end()))
        .clear();
    byStart.put(region.start(), region);
    return region;
  }

  Endpoint leaderOf(TikvRegion region, Deadline deadline) throws Regions.Retry {
    long store = region.leader().getStoreId();
    Endpoint address = stores.get(store);
    if (address == null) {
      try {
        address = placement.addressOf(store, deadline);
      } catch (Regions.Retry e) {
        forget(region);
        throw e;
      }
      stores.put(store, address);
    }
    return address;
  }

  void setLeader(TikvRegion region, Pd.Peer leader) {
    byStart.replace(region.start(), region, region.ledBy(leader));
  }

  /** Forgets its leader's address too, since a store may have moved. */
  void forget(TikvRegion region) {
    byStart.remove(region.start(), region);
    stores.remove(region.leader().getStoreId());
  }
}
