package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.BucketId;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Runs;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * Compares each state of a volume with the one before. The states are the snapshot that it was made
 * from, its own snapshots, and the live volume. A block reference stays at one offset of one file
 * for its whole life. So one that only the earlier state has died in between, and one that only the
 * later state has was born in between. Layers that two states share are not read.
 */
final class HistoryChecker {
  private final DeviceCheck check;
  private final CorrectedTree earlier;
  private final CorrectedTree later;
  private final long volumeId;

  /** Whether the earlier state belongs to another volume, which holds its references. */
  private final boolean inherited;

  /** Restarts the check to read every snapshot in full, because one has a bad record. */
  static final class FullCheckNeeded extends RuntimeException {
    private static final long serialVersionUID = 1L;
  }

  /** A part of an extent, and the other state's extent with the same blocks at the same offset. */
  private record Part(Extent extent, @Nullable Extent counterpart) {}

  private HistoryChecker(
      DeviceCheck check,
      CorrectedTree earlier,
      CorrectedTree later,
      long volumeId,
      boolean inherited) {
    this.check = check;
    this.earlier = earlier;
    this.later = later;
    this.volumeId = volumeId;
    this.inherited = inherited;
  }

  static void run(DeviceCheck check, VolumeCatalog.VolumeEntry volume) {
    List<CorrectedTree> states = new ArrayList<>();
    VolumeCatalog.SnapshotEntry origin = check.catalog().originOf(volume);
    if (origin != null) {
      states.add(origin.tree());
    }
    volume.snapshots().values().forEach(entry -> states.add(entry.tree()));
    states.add(volume.tree());
    for (int i = 1; i < states.size(); i++) {
      CorrectedTree earlier = states.get(i - 1);
      CorrectedTree later = states.get(i);
      long volumeId = volume.tree().id();
      boolean inherited = i == 1 && origin != null;
      new HistoryChecker(check, earlier, later, volumeId, inherited).run();
      Set<Integer> numbers = new TreeSet<>(earlier.buckets().keySet());
      numbers.addAll(later.buckets().keySet());
      for (int number : numbers) {
        CorrectedTree before = bucketOf(check, earlier, number);
        CorrectedTree after = bucketOf(check, later, number);
        new HistoryChecker(check, before, after, volumeId, inherited).run();
      }
    }
  }

  /** The state's bucket, or an empty tree if it has none. */
  private static CorrectedTree bucketOf(DeviceCheck check, CorrectedTree state, int number) {
    CorrectedTree bucket = state.buckets().get(number);
    if (bucket == null) {
      long treeId = new BucketId(state.id(), number).treeId();
      bucket = new CorrectedTree(check.salvage().empty(treeId), check.findings());
      bucket.identify(null, state.properties());
    }
    return bucket;
  }

  private void run() {
    earlier.source().differences(later.source(), this::compare);
  }

  private void compare(byte[] key) {
    check.advance(1);
    Key.Chunk chunk = chunkOf(key);
    if (chunk == null) {
      return;
    }
    List<Extent> before = extentsOf(earlier, chunk);
    List<Extent> after = withCorrectBirthEpochs(chunk, before, extentsOf(later, chunk));
    for (Extent extent : inherited ? List.<Extent>of() : before) {
      for (Part part : split(extent, after)) {
        if (part.counterpart == null || part.counterpart.born() != extent.born()) {
          expectDead(chunk.objectId(), part.extent);
        }
      }
    }
  }

  private void expectDead(long objectId, Extent extent) {
    if (extent.born() >= earlier.properties().volume().firstEpoch()) {
      check.blockUsage().add(extent.deviceRange(), BlockUsage.Use.DATA, earlier.id(), objectId);
      check.deadList().expect(volumeId, earlier.properties().epoch(), extent);
      check.extents().verify(earlier, objectId, extent);
    }
  }

  /**
   * Corrects birth epochs that are too early. With those, a rollback would leak the blocks, or
   * deleting a snapshot would free them while they are in use.
   */
  private List<Extent> withCorrectBirthEpochs(
      Key.Chunk chunk, List<Extent> before, List<Extent> after) {
    long closed = earlier.properties().epoch();
    List<Extent> sound = new ArrayList<>();
    boolean changed = false;
    for (Extent extent : after) {
      for (Part part : split(extent, before)) {
        long born =
            extent.born() > closed
                ? extent.born()
                : part.counterpart != null && part.counterpart.born() >= extent.born()
                    ? part.counterpart.born()
                    : closed + 1;
        Extent corrected = part.extent.bornIn(born);
        Runs.append(sound, corrected);
        changed |= born != extent.born();
        if (later.properties().ownsReference(corrected)
            && !later.properties().ownsReference(extent)) {
          check
              .blockUsage()
              .add(corrected.deviceRange(), BlockUsage.Use.DATA, later.id(), chunk.objectId());
        }
      }
    }
    if (changed) {
      later.report(
          Defect.EXTENT_EPOCH,
          chunk.objectId(),
          "has blocks that seem older than a snapshot that lacks them");
      later.put(chunk, Chunks.encode(sound, false));
    }
    return sound;
  }

  private static List<Part> split(Extent extent, List<Extent> others) {
    List<Part> parts = new ArrayList<>();
    long done = extent.start();
    for (Extent other : Runs.within(others, extent.start(), extent.end())) {
      boolean packed = extent.kind() == Extent.Kind.PACKED || other.kind() == Extent.Kind.PACKED;
      boolean same =
          packed
              ? extent.kind() == other.kind()
                  && extent.start() == other.start()
                  && extent.end() == other.end()
                  && extent.deviceRange().equals(other.deviceRange())
              : extent.deviceBlock() - extent.start() == other.deviceBlock() - other.start();
      if (same) {
        if (done < other.start()) {
          parts.add(new Part(extent.slice(done, other.start()), null));
        }
        parts.add(new Part(extent.slice(other.start(), other.end()), other));
        done = other.end();
      }
    }
    if (done < extent.end()) {
      parts.add(new Part(extent.slice(done, extent.end()), null));
    }
    return parts;
  }

  private List<Extent> extentsOf(CorrectedTree tree, Key.Chunk chunk) {
    byte[] value = tree.get(chunk.encode());
    List<Extent> extents;
    try {
      extents = value == null ? List.of() : Chunks.decode(chunk.index(), value);
    } catch (FxfsException badRecord) {
      throw new FullCheckNeeded();
    }
    for (Extent extent : extents) {
      if (!check.extents().isPossible(tree, extent) || extent.born() > tree.properties().epoch()) {
        throw new FullCheckNeeded();
      }
    }
    return extents;
  }

  private static Key.@Nullable Chunk chunkOf(byte[] key) {
    try {
      return Key.decode(key) instanceof Key.Chunk chunk && Arrays.equals(chunk.encode(), key)
          ? chunk
          : null;
    } catch (FxfsException noChunk) {
      return null;
    }
  }
}
