package dev.fxfs.internal.store.mend;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.BucketId;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.space.DataBlocks;
import dev.fxfs.internal.store.tree.Tree;
import dev.fxfs.internal.store.tree.VolumeTrees;
import dev.fxfs.internal.store.volume.Volume;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.OptionalLong;

/**
 * What reading some of a chunk's blocks has shown.
 *
 * @param volume a volume or a snapshot, which the caller keeps leased, and {@code tree} open
 * @param epoch the volume's, before the extents were read
 * @param version the file's, if anything is damaged
 */
public record ChunkCheck(
    Volume volume,
    Tree tree,
    long objectId,
    long epoch,
    OptionalLong version,
    long readBlocks,
    List<Damaged> damaged) {
  /** Block {@code index} of the extent's stored ones. */
  public record Damaged(Extent extent, int index, FxfsException problem) {
    Extent block() {
      return WantedBlock.storedBlock(extent, index);
    }

    long deviceBlock() {
      return extent.deviceBlock() + index;
    }
  }

  /** Reads the blocks from {@code first} to {@code end}, which lie in one chunk. */
  public static ChunkCheck run(
      Volume volume, Tree tree, long objectId, long first, long end, DataBlocks device) {
    return volume
        .transactions()
        .call(
            transaction -> {
              transaction.lock(tree, objectId, false);
              long epoch = volume.lineage().epoch();
              TreeFile file = new TreeFile(tree, objectId, device);
              List<Extent> extents = Runs.within(file.extentsAround(first), first, end);
              List<Damaged> damaged = new ArrayList<>();
              for (Extent extent : extents) {
                device.verify(
                    extent,
                    (problem, block) ->
                        damaged.add(
                            new Damaged(extent, (int) (block - extent.deviceBlock()), problem)));
              }
              OptionalLong version = damaged.isEmpty() ? OptionalLong.empty() : file.version();
              return new ChunkCheck(
                  volume, tree, objectId, epoch, version, Runs.blockCount(extents), damaged);
            });
  }

  /** What is damaged now in the place of a block. */
  List<Damaged> again(Damaged one, DataBlocks device) {
    WantedBlock place = WantedBlock.of(one.extent, one.index);
    return run(volume, tree, objectId, place.fileBlock(), place.fileBlock() + 1, device)
        .damaged
        .stream()
        .filter(now -> now.extent.kind() != Extent.Kind.PACKED || now.index == one.index)
        .toList();
  }

  /** The index of its tree among the {@link VolumeTrees}. */
  int part() {
    BucketId bucket = BucketId.of(tree.id());
    return bucket == null ? VolumeTrees.MAIN : bucket.number() + 1;
  }

  /**
   * Whether the file, which is locked, has kept a block since this check. The same address and
   * checksum do not show that, since a later write may have got both.
   */
  boolean isKeptIn(StoredFile file, Damaged one) {
    Extent then = one.block();
    Extent now = WantedBlock.of(one.extent, one.index).placeIn(file);
    return now != null
        && now.deviceBlock() == then.deviceBlock()
        && Arrays.equals(now.checksums(), then.checksums())
        && now.born() == then.born()
        && ((then.born() < epoch && then.hasChecksums()) || file.version().equals(version));
  }
}
