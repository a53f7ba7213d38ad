package dev.fxfs.internal.cluster.tikv;

import java.util.HashMap;
import java.util.Map;
import java.util.Random;
import java.util.stream.IntStream;
import org.tikv.common.meta.TiTimestamp;
import org.tikv.shade.com.google.protobuf.ByteString;

/** What the stand-in's servers share in place of Raft. Guarded by its own monitor. */
final class StandInState {
  /** Enough that most transactions span several. */
  private static final int MAX_RANDOM_REGIONS = 24;

  final Percolator data = new Percolator();
  final RegionMap regions = new RegionMap();
  final boolean[] up = {true, true, true};
  final long clusterId = 1 + new Random().nextLong(Long.MAX_VALUE - 1);
  int placementLeader;
  long clockShiftMillis;
  long safePoint;
  long serviceSafePoint = Long.MAX_VALUE;
  boolean full;

  /** A member whose store alone is full, or -1. */
  int fullMember = -1;

  /** What a store with another API version says to a read, or null. */
  String apiError;

  /** Whether a member has been added to the placement driver, and has not started yet. */
  boolean hasUnstartedMember;

  /** How many keys the placement driver's own etcd has in any range. */
  int embeddedEtcdKeys;

  /** The safe points that clients have reserved, by service. Their terms never end. */
  final Map<ByteString, Long> reservedSafePoints = new HashMap<>();

  double upheavalShare;
  Random random = new Random(0);
  private long lastTime;

  long nextTime() {
    lastTime =
        Math.max(
            lastTime + 1,
            new TiTimestamp(System.currentTimeMillis() + clockShiftMillis, 0).getVersion());
    return lastTime;
  }

  boolean hasQuorum() {
    return IntStream.range(0, up.length).filter(member -> up[member]).count() > up.length / 2;
  }

  /** Moves every leadership off the members that are down. */
  void elect() {
    if (hasQuorum()) {
      placementLeader = firstUp(placementLeader);
      regions.all().forEach(region -> regions.lead(region, firstUp(region.leader())));
    }
  }

  /** The member, if it is up, or the next that is. There is a quorum. */
  int firstUp(int member) {
    return up[member % up.length] ? member % up.length : firstUp(member + 1);
  }

  /** Perhaps splits, merges or moves the region of a key that is about to be used. */
  void stir(ByteString key) {
    if (random.nextDouble() < upheavalShare) {
      RegionMap.Region region = regions.of(key);
      if (random.nextInt(3) == 0) {
        regions.lead(region, firstUp(region.leader() + 1));
      } else if (random.nextInt(MAX_RANDOM_REGIONS) >= regions.all().size()) {
        regions.split(key);
      } else {
        regions.merge(regions.all().get(random.nextInt(regions.all().size())));
      }
    }
  }
}
