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
 * Compares each state of a volume with the one before: the snapshot that it was made from, its own
 * snapshots, and the volume as it is. A reference stays at one place in one file for its whole
 * life, so what the earlier state has and the later lacks has died in between, and what the later
 * has and the earlier lacks was born in between. The time follows the layers that two states do not
 * share.
 */
final class HistoryAudit {
  private final Audit audit;
  private final Draft earlier;
  private final Draft later;
  private final long volumeId;

  /** The earlier state is another volume's, which holds its references. */
  private final boolean inherited;

  /** Says that a snapshot which was not audited record by record needs to be. */
  static final class Unaudited extends RuntimeException {
    private static final long serialVersionUID = 1L;
  }

  /** A part of an extent, and what the other state has for the same blocks at the same place. */
  private record Part(Extent extent, @Nullable Extent twin) {}

  private HistoryAudit(Audit audit, Draft earlier, Draft later, long volumeId, boolean inherited) {
    this.audit = audit;
    this.earlier = earlier;
    this.later = later;
    this.volumeId = volumeId;
    this.inherited = inherited;
  }

  static void run(Audit audit, Catalog.Member volume) {
    List<Draft> states = new ArrayList<>();
    Catalog.Frozen origin = audit.catalog().originOf(volume);
    if (origin != null) {
      states.add(origin.tree());
    }
    volume.snapshots().values().forEach(frozen -> states.add(frozen.tree()));
    states.add(volume.tree());
    for (int i = 1; i < states.size(); i++) {
      Draft earlier = states.get(i - 1);
      Draft later = states.get(i);
      long volumeId = volume.tree().id();
      boolean inherited = i == 1 && origin != null;
      new HistoryAudit(audit, earlier, later, volumeId, inherited).run();
      Set<Integer> numbers = new TreeSet<>(earlier.buckets().keySet());
      numbers.addAll(later.buckets().keySet());
      for (int number : numbers) {
        new HistoryAudit(
                audit,
                bucketOf(audit, earlier, number),
                bucketOf(audit, later, number),
                volumeId,
                inherited)
            .run();
      }
    }
  }

  /** One that a state lacks is empty. */
  private static Draft bucketOf(Audit audit, Draft state, int number) {
    Draft bucket = state.buckets().get(number);
    if (bucket == null) {
      bucket =
          new Draft(
              audit.salvage().empty(new BucketId(state.id(), number).treeId()), audit.findings());
      bucket.identify(null, state.traits());
    }
    return bucket;
  }

  private void run() {
    earlier.source().differences(later.source(), this::compare);
  }

  private void compare(byte[] key) {
    audit.advance(1);
    Key.Chunk chunk = chunkOf(key);
    if (chunk == null) {
      return;
    }
    List<Extent> before = extentsOf(earlier, chunk);
    List<Extent> after = withSoundBirths(chunk, before, extentsOf(later, chunk));
    for (Extent extent : inherited ? List.<Extent>of() : before) {
      for (Part part : split(extent, after)) {
        if (part.twin == null || part.twin.born() != extent.born()) {
          die(chunk.objectId(), part.extent);
        }
      }
    }
  }

  private void die(long objectId, Extent extent) {
    if (extent.born() >= earlier.traits().volume().firstEpoch()) {
      audit.ledger().add(extent.deviceRange(), Ledger.Use.DATA, earlier.id(), objectId);
      audit.dead().expect(volumeId, earlier.traits().epoch(), extent);
      audit.extents().verify(earlier, objectId, extent);
    }
  }

  /** Otherwise a rollback would leak the blocks, or deleting a snapshot free them too early. */
  private List<Extent> withSoundBirths(Key.Chunk chunk, List<Extent> before, List<Extent> after) {
    long closed = earlier.traits().epoch();
    List<Extent> sound = new ArrayList<>();
    boolean changed = false;
    for (Extent extent : after) {
      for (Part part : split(extent, before)) {
        long born =
            extent.born() > closed
                ? extent.born()
                : part.twin != null && part.twin.born() >= extent.born()
                    ? part.twin.born()
                    : closed + 1;
        Extent corrected = part.extent.bornIn(born);
        Runs.append(sound, corrected);
        changed |= born != extent.born();
        if (later.traits().holds(corrected) && !later.traits().holds(extent)) {
          audit
              .ledger()
              .add(corrected.deviceRange(), Ledger.Use.DATA, later.id(), chunk.objectId());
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

  private List<Extent> extentsOf(Draft tree, Key.Chunk chunk) {
    byte[] value = tree.get(chunk.encode());
    List<Extent> extents;
    try {
      extents = value == null ? List.of() : Chunks.decode(chunk.index(), value);
    } catch (FxfsException badRecord) {
      throw new Unaudited();
    }
    for (Extent extent : extents) {
      if (!audit.extents().isPossible(tree, extent) || extent.born() > tree.traits().epoch()) {
        throw new Unaudited();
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
