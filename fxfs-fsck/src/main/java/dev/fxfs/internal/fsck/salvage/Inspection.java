package dev.fxfs.internal.fsck.salvage;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.BlockCache;
import dev.fxfs.internal.store.commit.Recovery;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.RootParent;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.TreeLoader;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/**
 * A read-only view of all trees on a device, with the journal replayed in memory.
 *
 * @param recovery the journal's records, and which of them a mount would drop
 */
public record Inspection(
    Superblocks.Found superblocks,
    Recovery recovery,
    List<Problem> problems,
    StoredTree root,
    StoredTree allocator,
    List<VolumeTree> volumes) {
  private static final long CACHE_BYTES = 32L << 20;

  /** A manifest or a layer that could not be opened. Its tree is shown without it. */
  public record Problem(long treeId, FxfsException cause) {}

  /** A volume, its records, and those of its buckets. */
  public record VolumeTree(VolumeRecord record, StoredTree tree, List<StoredTree> buckets) {}

  /** Fails only if no superblock can be used, the journal is damaged, or a part is too new. */
  public static Inspection open(BlockDevice device) {
    Superblocks.Found superblocks = new Superblocks(device).read();
    Recovery recovery = new Recovery(device, superblocks.newest());
    List<Problem> problems = new ArrayList<>();
    TreeLoader.Damage note = (treeId, cause) -> problems.add(new Problem(treeId, cause));
    TreeLoader loader =
        new TreeLoader(device, recovery.mutations(), new BlockCache(CACHE_BYTES), note);
    StoredTree root = loader.load(recovery.rootParent(), WellKnown.ROOT_TREE);
    StoredTree allocator = loader.load(root, WellKnown.ALLOCATOR_TREE);
    List<VolumeTree> volumes = new ArrayList<>();
    try {
      for (Map.Entry<Long, VolumeRecord> entry : TreeLoader.volumesOf(root).entrySet()) {
        List<StoredTree> buckets =
            TreeLoader.bucketsOf(root, entry.getKey()).stream()
                .map(bucket -> loader.load(root, bucket.treeId()))
                .toList();
        volumes.add(new VolumeTree(entry.getValue(), loader.load(root, entry.getKey()), buckets));
      }
    } catch (FxfsException e) {
      e.throwIfTooNew();
      note.found(WellKnown.ROOT_TREE, e.in("the list of volumes"));
    }
    return new Inspection(superblocks, recovery, problems, root, allocator, volumes);
  }

  public RootParent rootParent() {
    return recovery.rootParent();
  }
}
