package dev.fxfs.internal.store.mend;

import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.node.UnreadableData;
import dev.fxfs.internal.store.space.DeviceMeter;
import dev.fxfs.internal.store.tree.VolumeTrees;
import dev.fxfs.internal.store.volume.ReadRepair;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.Volumes;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;
import org.slf4j.LoggerFactory;

/**
 * Mends what the reads of a volume and its snapshots find damaged, until it is closed. Thread-safe.
 */
public final class ReadMender implements ReadRepair, AutoCloseable {
  /** Bounds the memory for blocks that could not be mended. */
  private static final int MAX_REMEMBERED = 4096;

  /**
   * How long a read may be held up.
   *
   * @param timeout how long one failed read waits for the copy
   * @param pause how long a copy that has failed is left alone, and a block that it lacks
   */
  public record Limits(Duration timeout, Duration pause) {
    public static final Limits DEFAULT = new Limits(Duration.ofSeconds(10), Duration.ofSeconds(30));
  }

  private final Volumes volumes;
  private final DeviceMeter meter;
  private final long hashSeed;
  private final TimeLimitedSource copy;
  private final CacheDropper cache;
  private final Limits limits;

  /** By device block, until when it is not asked for again. */
  private final Map<Long, Long> hopeless = new ConcurrentHashMap<>();

  private ReadMender(
      Volumes volumes,
      DeviceMeter meter,
      long hashSeed,
      BlockSource copy,
      CacheDropper cache,
      Limits limits) {
    this.volumes = volumes;
    this.meter = meter;
    this.hashSeed = hashSeed;
    this.copy = new TimeLimitedSource(copy, limits.pause);
    this.cache = cache;
    this.limits = limits;
  }

  /** {@code copy} is called by one thread at a time. */
  public static ReadMender start(
      Volumes volumes,
      DeviceMeter meter,
      String volume,
      BlockSource copy,
      CacheDropper cache,
      Limits limits) {
    ReadMender mender =
        new ReadMender(
            volumes, meter, volumes.get(volume).record().hashSeed(), copy, cache, limits);
    volumes.readRepairs().add(mender);
    return mender;
  }

  @Override
  public boolean repair(Volume volume, UnreadableData data) {
    if (volume.record().hashSeed() != hashSeed) {
      return false;
    }
    BlockMender mender =
        new BlockMender(
            volumes, meter, copy.until(System.nanoTime() + limits.timeout.toNanos()), cache);
    for (long block = data.firstBlock(), end; block < data.endBlock(); block = end) {
      end = Math.min(data.endBlock(), (block / Chunks.CHUNK_BLOCKS + 1) * Chunks.CHUNK_BLOCKS);
      ChunkCheck check =
          ChunkCheck.run(volume, data.tree(), data.objectId(), block, end, volumes.dataBlocks());
      if (!check.damaged().isEmpty() && !mend(mender, check)) {
        return false;
      }
    }
    return true;
  }

  @Override
  public void close() {
    volumes.readRepairs().remove(this);
    copy.close();
  }

  private boolean mend(BlockMender mender, ChunkCheck check) {
    long now = System.nanoTime();
    hopeless.values().removeIf(until -> now - until >= 0);
    if (check.damaged().stream().allMatch(one -> hopeless.containsKey(one.deviceBlock()))) {
      return false;
    }
    List<BlockMender.Outcome> outcomes = mender.mend(check);
    log(check, outcomes);
    List<BlockMender.Outcome> lost =
        outcomes.stream().filter(outcome -> !outcome.readable()).toList();
    if (hopeless.size() < MAX_REMEMBERED) {
      lost.forEach(
          outcome ->
              hopeless.put(
                  outcome.damaged().deviceBlock(), System.nanoTime() + limits.pause.toNanos()));
    }
    return lost.isEmpty();
  }

  /** One line for each result. It names no path, which an encrypted volume keeps out of logs. */
  private static void log(ChunkCheck check, List<BlockMender.Outcome> outcomes) {
    outcomes.stream()
        .collect(
            Collectors.groupingBy(
                outcome ->
                    outcome.obstacle() == null
                        ? "mended from the replica"
                        : "not mended, because " + outcome.obstacle(),
                Collectors.counting()))
        .forEach(
            (result, count) ->
                LoggerFactory.getLogger(ReadMender.class)
                    .warn(
                        "Damaged blocks in {} {} of the volume {}: {} {}",
                        check.part() == VolumeTrees.MAIN ? "inode" : "blob object",
                        check.objectId(),
                        check.volume().name(),
                        count,
                        Printable.line(result)));
  }
}
