package dev.fxfs.internal.store.space;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.FailureDomains;
import dev.fxfs.internal.store.format.Redundancy;
import dev.fxfs.internal.store.format.Superblock;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;

/**
 * The regions of the device that have been found damaged. New blocks avoid such a region for the
 * rest of the mount. Once two mounts have found it damaged, it is retired for good. Thread-safe,
 * and takes no other lock.
 */
public final class FailingRegions {
  /** One incident may be a stray write, after which the region is as good as any. */
  private static final int FAILURES_TO_RETIRE = 2;

  /** A third of the device. If more fails, avoiding it would only fill the rest. */
  private static final int MAX_SHARE_DIVISOR = 3;

  @GuardedBy("this")
  private final SortedMap<Long, Integer> failures = new TreeMap<>();

  @GuardedBy("this")
  private final Set<Long> damagedInThisMount = new HashSet<>();

  @GuardedBy("this")
  private long deviceBlocks;

  private volatile List<BlockRange> avoided = List.of();
  private volatile long retiredBlocks;
  private volatile Runnable onDamage = () -> {};

  /** Starts from what a superblock records. Damage that is reported before this is not kept. */
  public synchronized void load(Superblock superblock) {
    Redundancy redundancy = superblock.redundancy();
    if (redundancy != null) {
      failures.putAll(redundancy.failures());
    }
    resize(superblock.identity().deviceBlocks());
  }

  /** A grown device may have larger regions, each of which inherits from those within it. */
  synchronized void resize(long newDeviceBlocks) {
    deviceBlocks = newDeviceBlocks;
    FailureDomains domains = FailureDomains.of(deviceBlocks);
    Map<Long, Integer> old = Map.copyOf(failures);
    failures.clear();
    old.forEach((block, count) -> failures.merge(domains.regionOf(block), count, Math::max));
    List<Long> damaged = damagedInThisMount.stream().map(domains::regionOf).toList();
    damagedInThisMount.clear();
    damagedInThisMount.addAll(damaged);
    publish();
  }

  /** Runs {@code action}, which must not block, on the thread that meets damage. */
  public void onDamage(Runnable action) {
    onDamage = action;
  }

  /** Notes that a block could not be read, or did not hold what was written to it. */
  public void report(long block) {
    if (add(block)) {
      onDamage.run();
    }
  }

  /** A failed read that spans regions does not tell which of them is at fault. */
  synchronized boolean isInOneRegion(long firstBlock, long lastBlock) {
    FailureDomains domains = FailureDomains.of(deviceBlocks);
    return domains.regionOf(firstBlock) == domains.regionOf(lastBlock);
  }

  /** Whether this mount has found damage. */
  public synchronized boolean hasNewDamage() {
    return !damagedInThisMount.isEmpty();
  }

  /** The regions to keep new blocks out of. The list is replaced whenever it changes. */
  public List<BlockRange> avoided() {
    return avoided;
  }

  public boolean overlaps(BlockRange range) {
    return avoided.stream()
        .anyMatch(region -> region.start() < range.end() && range.start() < region.end());
  }

  /** The size of the regions that are avoided, which file data cannot count on. */
  long avoidedBlocks() {
    return BlockRange.blockCount(avoided);
  }

  /** The size of the regions that are retired. */
  public long retiredBlocks() {
    return retiredBlocks;
  }

  public synchronized SortedMap<Long, Integer> failures() {
    return new TreeMap<>(failures);
  }

  private synchronized boolean add(long block) {
    FailureDomains domains = FailureDomains.of(deviceBlocks);
    long region = domains.regionOf(block);
    long most =
        Math.min(
            Redundancy.MAX_FAILING_REGIONS,
            deviceBlocks / domains.regionBlocks() / MAX_SHARE_DIVISOR);
    if (block >= deviceBlocks || damagedInThisMount.contains(region)) {
      return false;
    }
    if (!failures.containsKey(region) && failures.size() >= most && !forgetOne()) {
      return false;
    }
    damagedInThisMount.add(region);
    failures.merge(region, 1, (before, one) -> Math.min(FAILURES_TO_RETIRE, before + 1));
    publish();
    return true;
  }

  /** Makes room in the list by forgetting a single incident of an earlier mount. */
  @GuardedBy("this")
  private boolean forgetOne() {
    for (long region : failures.keySet()) {
      if (!isAvoided(region)) {
        return failures.remove(region) != null;
      }
    }
    return false;
  }

  @GuardedBy("this")
  private boolean isAvoided(long region) {
    return damagedInThisMount.contains(region)
        || failures.getOrDefault(region, 0) >= FAILURES_TO_RETIRE;
  }

  @GuardedBy("this")
  private void publish() {
    long blocks = FailureDomains.of(deviceBlocks).regionBlocks();
    List<BlockRange> regions = new ArrayList<>();
    for (long region : failures.keySet()) {
      if (isAvoided(region)) {
        regions.add(new BlockRange(region, blocks));
      }
    }
    retiredBlocks =
        blocks * failures.values().stream().filter(count -> count >= FAILURES_TO_RETIRE).count();
    avoided = List.copyOf(regions);
  }
}
