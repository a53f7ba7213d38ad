package dev.fxfs.internal.store.engine;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.store.format.Counters;
import dev.fxfs.internal.store.mend.BlockMender;
import dev.fxfs.internal.store.space.DataBlocks;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.VolumeLease;
import dev.fxfs.internal.store.volume.Volumes;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** One pass over layers and file data. One thread; the file system may be in use meanwhile. */
final class Scrubber {
  private final DataBlocks blocks;
  private final ScrubProgress progress;
  private final @Nullable BlockMender mender;

  /** The root store's layers that have been checked. Snapshots share them. */
  private final Set<Long> checkedLayers = new HashSet<>();

  Scrubber(
      DataBlocks blocks, Counters counters, ScrubListener listener, @Nullable BlockMender mender) {
    this.mender = mender;
    this.blocks = blocks;
    progress = new ScrubProgress(counters, listener);
  }

  /** Counts and reports damage to the file system's own structures. */
  void report(FxfsException problem, boolean mended) {
    progress.found(null, null, problem, mended);
  }

  /** Verifies each of the tree's layers, bypassing the cache. */
  void layers(StoredTree tree, @Nullable String volume) {
    FxfsException loss = tree.openFailure();
    if (loss != null) {
      report(loss, false);
    }
    String where = StoredTree.nameOf(tree.id());
    for (Layer layer : tree.lsm().layers()) {
      try (Cursor unused = tree.scan(new byte[] {0}, new byte[] {0})) {
        // A layer that is gone was read in full by the compaction that replaced it.
        if (tree.lsm().layers().contains(layer)
            && (volume == null || checkedLayers.add(layer.id()))) {
          layer.verify(problem -> progress.found(volume, null, problem.in(where), false));
          progress.advance(layer.sizeBytes());
        }
      }
    }
  }

  /**
   * Checks the volumes and their snapshots, and names the damaged files. Data that several states
   * of a volume share is read once, and reported for the newest.
   */
  void volumes(Volumes volumes) {
    for (Volume listed : volumes.all()) {
      VolumeLease lease = tryUse(volumes, listed.name(), null);
      if (lease != null) {
        try (lease) {
          Volume volume = lease.volume();
          key(volumes, volume);
          forEachTree(volume, volume.name(), subject -> withLayers(subject).run());
          snapshots(volumes, volume);
        }
      }
    }
  }

  void key(Volumes volumes, Volume volume) {
    if (volume.record().encrypted()) {
      List<FxfsException> problems = volumes.repairKey(volume);
      boolean mended = !problems.isEmpty() && volumes.repairKey(volume).isEmpty();
      problems.forEach(problem -> progress.found(volume.name(), null, problem, mended));
    }
  }

  private void snapshots(Volumes volumes, Volume volume) {
    List<VolumeSnapshot> snapshots = volume.lineage().snapshots();
    VolumeLease newer = volumes.use(volume.name(), null, null);
    try {
      for (int i = snapshots.size() - 1; i >= 0; i--) {
        VolumeSnapshot snapshot = snapshots.get(i);
        VolumeLease lease =
            snapshot.isInternal() ? null : tryUse(volumes, volume.name(), snapshot.name());
        if (lease != null) {
          try (VolumeLease later = newer) {
            newer = lease;
            String name = volume.name() + "@" + snapshot.name();
            forEachTree(
                lease.volume(), name, subject -> changes(snapshot, subject, later.volume()));
          }
        }
      }
    } finally {
      newer.close();
    }
  }

  private void changes(VolumeSnapshot snapshot, ScrubSubject subject, Volume later) {
    TreeScrubber scrub = withLayers(subject);
    try (ScrubSubject same = subject.openIn(later)) {
      if (same == null) {
        scrub.run();
      } else {
        scrub.runOnChanges(snapshot, same.tree());
      }
    }
  }

  /** Checks the layers of a tree, and returns what checks its data. */
  private TreeScrubber withLayers(ScrubSubject subject) {
    layers(subject.tree(), subject.label());
    return dataOf(subject);
  }

  TreeScrubber dataOf(ScrubSubject subject) {
    return new TreeScrubber(subject, blocks, progress, mender);
  }

  ScrubProgress progress() {
    return progress;
  }

  void forEachTree(Volume volume, String label, Consumer<ScrubSubject> check) {
    ScrubSubject.forEach(
        volume, label, problem -> progress.found(label, null, problem, false), check);
  }

  /** Null for one that has just been deleted, or that cannot be opened. */
  @Nullable VolumeLease tryUse(Volumes volumes, String volume, @Nullable String snapshot) {
    try {
      return volumes.use(volume, snapshot, null);
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.NOT_FOUND) {
        progress.found(snapshot == null ? volume : volume + "@" + snapshot, null, e, false);
      }
      return null;
    }
  }
}
