package dev.fxfs.internal.store.tree;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.BlockCache;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.store.format.BucketId;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Manifest;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.format.WellKnown;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.jspecify.annotations.Nullable;

/** Opens trees as replay left them. */
public final class TreeLoader {
  private final BlockDevice device;
  private final ReplayedMutations replayed;
  private final BlockCache cache;
  private final Damage damage;

  /** Decides what becomes of a part that cannot be read: throw, or return to go on without it. */
  public interface Damage {
    /** Refuses to go on. */
    Damage FATAL =
        (treeId, problem) -> {
          throw problem;
        };

    void found(long treeId, FxfsException problem);
  }

  public TreeLoader(
      BlockDevice device, ReplayedMutations replayed, BlockCache cache, Damage damage) {
    this.device = device;
    this.replayed = replayed;
    this.cache = cache;
    this.damage = damage;
  }

  /** A tree that has no manifest yet. */
  public static StoredTree empty(long treeId) {
    return new StoredTree(treeId, List.of(), new ConcurrentLinkedQueue<>());
  }

  public static Manifest manifestOf(byte @Nullable [] value) {
    if (value == null) {
      throw FxfsException.corrupt("its manifest is missing");
    }
    return Manifest.decode(value);
  }

  /** The volumes that {@code root} lists, by the ids of their trees. */
  public static SortedMap<Long, VolumeRecord> volumesOf(RecordSource root) {
    SortedMap<Long, VolumeRecord> volumes = new TreeMap<>();
    for (var volume : root.list(new Key.Volume(0), new Key.Volume(-1))) {
      volumes.put(volume.key().treeId(), VolumeRecord.decode(volume.value()));
    }
    return volumes;
  }

  /** The buckets of a tree that have a manifest in {@code root}, in order. */
  public static List<BucketId> bucketsOf(RecordSource root, long ownerId) {
    List<BucketId> buckets = new ArrayList<>();
    for (long id : VolumeTrees.idsOf(root, ownerId)) {
      if (id != ownerId) {
        buckets.add(new BucketId(ownerId, (int) (id % BucketId.COUNT)));
      }
    }
    return buckets;
  }

  /**
   * Opens a volume's main tree, then those of its other trees that replay changes. They cannot wait
   * for their first use, since a checkpoint keeps only the journal that open trees need.
   */
  public List<StoredTree> loadVolume(RecordSource root, long volumeId) {
    List<StoredTree> trees = new ArrayList<>(List.of(load(root, volumeId)));
    for (BucketId bucket : bucketsOf(root, volumeId)) {
      if (replayed.has(bucket.treeId())) {
        trees.add(load(root, bucket.treeId()));
      }
    }
    return trees;
  }

  /**
   * Fails with TOO_NEW if a later release wrote a layer of a tree that {@link #loadVolume} may
   * leave closed. Ignores damage.
   */
  public void checkVersions(RecordSource root, long ownerId) {
    for (BucketId bucket : bucketsOf(root, ownerId)) {
      try {
        withoutReplay().load(root, bucket.treeId());
      } catch (FxfsException e) {
        e.throwIfTooNew();
      }
    }
  }

  /** Opens the allocator's tree. A read-only mount does not need it, and tolerates damage. */
  public StoredTree loadAllocator(RecordSource root, boolean readOnly) {
    try {
      StoredTree tree = load(root, WellKnown.ALLOCATOR_TREE);
      checkTotals(tree);
      return tree;
    } catch (FxfsException e) {
      e.throwIfTooNew();
      if (!readOnly) {
        throw new FxfsException(
            e.code(), e.getMessage() + "; mount it read-only, or have fsck repair it", e);
      }
      return StoredTree.unreadable(WellKnown.ALLOCATOR_TREE, e);
    }
  }

  private LayerObject find(RecordSource parent, long id, Queue<Long> retired) {
    try {
      return LayerObject.find(device, parent, id, retired);
    } catch (FxfsException e) {
      throw e.in("layer " + id);
    }
  }

  private static void checkTotals(StoredTree tree) {
    try {
      tree.usage();
    } catch (FxfsException e) {
      throw e.in(StoredTree.nameOf(tree.id()));
    }
  }

  /** For trees that are wholly in their layers. It does not keep the replayed journal in memory. */
  public TreeLoader withoutReplay() {
    return new TreeLoader(device, new ReplayedMutations(), cache, damage);
  }

  /** Opens a child of {@code parent}. Only a tree's first load gets its replayed mutations. */
  public StoredTree load(RecordSource parent, long treeId) {
    return loadAs(parent, treeId, treeId);
  }

  /** Opens the layers of {@code treeId} as those of the tree {@code newId}. */
  public StoredTree loadAs(RecordSource parent, long treeId, long newId) {
    Manifest manifest = Manifest.EMPTY;
    try {
      manifest = manifestOf(parent.get(new Key.Child(treeId).encode()));
    } catch (FxfsException e) {
      damage.found(treeId, e.in(StoredTree.nameOf(treeId)));
    }
    Queue<Long> retired = new ConcurrentLinkedQueue<>();
    List<Layer> layers = new ArrayList<>();
    for (long id : manifest.layerIds()) {
      try {
        layers.add(Layer.open(find(parent, id, retired), cache));
      } catch (FxfsException e) {
        FxfsException problem = e.in(StoredTree.nameOf(treeId));
        problem.throwIfTooNew();
        damage.found(treeId, problem);
      }
    }
    StoredTree tree = new StoredTree(newId, layers, retired);
    long flushedThrough = manifest.flushedThrough();
    replayed.take(
        treeId,
        item -> {
          if (item.sequence() >= flushedThrough) {
            tree.apply(item.key(), item.value(), item.sequence());
          }
        });
    return tree;
  }
}
