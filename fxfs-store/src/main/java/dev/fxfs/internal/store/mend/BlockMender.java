package dev.fxfs.internal.store.mend;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.space.DataBlocks;
import dev.fxfs.internal.store.space.DeviceMeter;
import dev.fxfs.internal.store.tree.VolumeTrees;
import dev.fxfs.internal.store.volume.SnapshotReadGuard;
import dev.fxfs.internal.store.volume.Volumes;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Writes a copy's blocks over damaged ones, and reads them back. One thread. */
public final class BlockMender {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  /** Linux caches up to this much as one folio, and drops only whole ones. */
  private static final long CACHE_UNIT_BYTES = 2 << 20;

  private final Volumes volumes;
  private final DeviceMeter meter;
  private final BlockDevice device;
  private final DataBlocks blocks;
  private final BlockFetcher fetcher;
  private final CacheDropper cache;

  /**
   * What became of a damaged block.
   *
   * @param obstacle why it is still damaged on the device, or null if it is not
   * @param readable whether a read now gets the right bytes, if only from memory
   */
  public record Outcome(ChunkCheck.Damaged damaged, @Nullable String obstacle, boolean readable) {}

  public BlockMender(Volumes volumes, DeviceMeter meter, BlockSource copy, CacheDropper cache) {
    this.volumes = volumes;
    this.meter = meter;
    this.cache = cache;
    device = meter.view(Counter.DATA_BYTES);
    blocks = new DataBlocks(device);
    fetcher = new BlockFetcher(volumes, copy);
  }

  /** Called with no lock held. Leaves out a block that the file has given up since the check. */
  public List<Outcome> mend(ChunkCheck check) {
    BlockAnswer answer = fetcher.fetch(check);
    Map<Long, String> obstacles = new HashMap<>();
    List<ChunkCheck.Damaged> tried =
        whileKept(check, check.damaged(), kept -> write(kept, answer, obstacles));
    flush(tried, obstacles);
    List<Outcome> outcomes = new ArrayList<>();
    Set<Long> counted = new HashSet<>();
    List<ChunkCheck.Damaged> settled =
        whileKept(
            check,
            tried,
            kept -> {
              for (ChunkCheck.Damaged one : kept) {
                String obstacle =
                    obstacles.computeIfAbsent(one.deviceBlock(), block -> readBack(one, answer));
                byte[] right = answer.blocks().get(one.deviceBlock());
                if (obstacle == null && counted.add(one.deviceBlock())) {
                  meter.counters().add(Counter.REPAIRS, 1);
                } else if (obstacle != null && right != null) {
                  volumes.substitutes().put(one.deviceBlock(), right);
                }
                outcomes.add(new Outcome(one, obstacle, right != null));
              }
            });
    for (ChunkCheck.Damaged one : check.damaged()) {
      if (!settled.contains(one)) {
        String obstacle =
            obstacles.getOrDefault(one.deviceBlock(), "the file has changed meanwhile");
        check
            .again(one, blocks)
            .forEach(still -> outcomes.add(new Outcome(still, obstacle, false)));
      }
    }
    return outcomes;
  }

  /** Makes the written blocks durable, and takes them out of the cache. It holds no lock. */
  private void flush(List<ChunkCheck.Damaged> tried, Map<Long, String> obstacles) {
    List<Long> written =
        tried.stream()
            .map(ChunkCheck.Damaged::deviceBlock)
            .filter(block -> !obstacles.containsKey(block))
            .toList();
    try {
      if (!written.isEmpty()) {
        device.flush();
      }
      written.stream()
          .map(block -> block * BLOCK / CACHE_UNIT_BYTES)
          .distinct()
          .forEach(unit -> cache.drop(unit * CACHE_UNIT_BYTES, CACHE_UNIT_BYTES));
    } catch (FxfsException e) {
      written.forEach(block -> obstacles.put(block, cannotWrite(e)));
    }
  }

  /** Passes on, and returns, the blocks that the file still has. They cannot be freed meanwhile. */
  @CanIgnoreReturnValue
  private List<ChunkCheck.Damaged> whileKept(
      ChunkCheck check, List<ChunkCheck.Damaged> damaged, Consumer<List<ChunkCheck.Damaged>> work) {
    return check
        .volume()
        .transactions()
        .call(
            transaction -> {
              transaction.lock(check.tree(), check.objectId(), false);
              long ownerId = VolumeTrees.ownerOf(check.tree().id());
              if (ownerId == check.volume().tree().id()) {
                return passKept(check, damaged, work);
              }
              // A volume reads its snapshots without a lease, so this one may have been deleted.
              SnapshotReadGuard guard = volumes.readGuard();
              return guard.whileReading(
                  () -> guard.isReadable(ownerId) ? passKept(check, damaged, work) : List.of());
            });
  }

  private List<ChunkCheck.Damaged> passKept(
      ChunkCheck check, List<ChunkCheck.Damaged> damaged, Consumer<List<ChunkCheck.Damaged>> work) {
    StoredFile file = new TreeFile(check.tree(), check.objectId(), blocks);
    List<ChunkCheck.Damaged> kept =
        damaged.stream().filter(one -> check.isKeptIn(file, one)).toList();
    work.accept(kept);
    return kept;
  }

  private void write(
      List<ChunkCheck.Damaged> damaged, BlockAnswer answer, Map<Long, String> obstacles) {
    for (ChunkCheck.Damaged one : damaged) {
      byte[] right = answer.blocks().get(one.deviceBlock());
      if (right == null) {
        obstacles.put(
            one.deviceBlock(),
            answer.problem() == null
                ? "the copy lacks it"
                : "the copy cannot give it: " + answer.problem());
        continue;
      }
      try {
        meter.health().checkWritable();
        blocks.overwrite(one.block(), ByteBuffer.wrap(right));
      } catch (FxfsException e) {
        obstacles.put(one.deviceBlock(), cannotWrite(e));
      }
    }
  }

  /** Null if the medium has the right bytes. */
  private @Nullable String readBack(ChunkCheck.Damaged one, BlockAnswer answer) {
    ByteBuffer bytes = ByteBuffer.allocate(BLOCK);
    try {
      device.read(one.deviceBlock() * BLOCK, bytes);
    } catch (FxfsException e) {
      return "it was written, but cannot be read back: " + e.getMessage();
    }
    return Arrays.equals(bytes.array(), answer.blocks().get(one.deviceBlock()))
        ? null
        : "the device does not keep what is written there";
  }

  private static String cannotWrite(FxfsException cause) {
    return "it cannot be written: " + cause.getMessage();
  }
}
