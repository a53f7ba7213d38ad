package dev.fxfs.internal.fsck.salvage;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.fsck.scratch.ScratchSpace;
import dev.fxfs.internal.journal.JournalCheckpoint;
import dev.fxfs.internal.journal.JournalRecord;
import dev.fxfs.internal.store.format.LayerDescriptor;
import dev.fxfs.internal.store.format.Manifest;
import dev.fxfs.internal.store.format.Mutation;
import dev.fxfs.internal.store.format.Redundancy;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.format.WellKnown;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Rebuilds what redundancy could not save from a {@link DeviceScan}: a superblock if all are lost,
 * and the records that a layer has lost. The device is scanned at most once, when first needed.
 */
final class Rescue {
  private final BlockDevice device;
  private final ScratchSpace scratch;
  private final Salvage.Listener listener;
  private DeviceScan.@Nullable Remains remains;
  private @Nullable Ancestry ancestry;

  Rescue(BlockDevice device, ScratchSpace scratch, Salvage.Listener listener) {
    this.device = device;
    this.scratch = scratch;
    this.listener = listener;
  }

  /**
   * A superblock for the newest file system on the device, or null if none is found. It has no
   * journal, and carries the records of the descriptors and of the journal's last blocks instead.
   * It spans the whole device, since the file system may have grown since any descriptor.
   */
  @Nullable Superblock superblock() {
    DeviceScan scan = new DeviceScan(device, listener);
    LayerDescriptor newest = scan.newest();
    long deviceBlocks = device.sizeBytes() / BlockDevice.BLOCK_BYTES;
    if (newest == null || newest.identity().deviceBlocks() > deviceBlocks) {
      return null;
    }
    remains = scan.remainsOf(newest.identity(), newest.formatTime());
    List<JournalRecord> records = new ArrayList<>();
    for (LayerDescriptor descriptor : remains.descriptors()) {
      records.add(
          new JournalRecord(descriptor.position(), Mutation.encodeAll(descriptor.records())));
    }
    remains.readJournal(newest.replayFrom(), Long.MAX_VALUE, records::add);
    records.sort(Comparator.comparingLong(JournalRecord::position));
    long last = Math.max(newest.position(), remains.journalEnd());
    long end = BlockDevice.blocksFor(last + 1) * BlockDevice.BLOCK_BYTES;
    return new Superblock(
        // Above the generation of any lost superblock that may turn up again.
        end,
        newest.identity().withDeviceBlocks(deviceBlocks),
        new JournalCheckpoint(end, end, 0),
        0,
        0,
        Map.of(),
        new Redundancy(newest.formatTime(), null, new TreeMap<>(), records),
        List.of());
  }

  /** Restores what it can of the records that a tree's layers have lost. The root comes first. */
  void fillGaps(
      SalvagedTree tree,
      Superblock superblock,
      SalvagedTree root,
      Collection<SalvagedTree> siblings) {
    if (remains == null) {
      remains =
          new DeviceScan(device, listener)
              .remainsOf(superblock.identity(), superblock.formatTime());
    }
    long to = tree.flushedThrough();
    Ancestry.History history = Ancestry.History.of(tree.id(), to);
    if (tree.id() != root.id()) {
      ancestry = ancestry == null ? new Ancestry(root, remains) : ancestry;
      history = ancestry.of(tree.id(), to);
    }
    new GapFiller(device, scratch, listener, tree, history).fill(remains, siblings);
  }

  /**
   * Drops the objects of layers that were replaced long ago, which old descriptors have brought
   * back into a parent store.
   */
  void dropReplacedLayers(SalvagedTree parent, Collection<Manifest> manifests) {
    Set<Long> replaced = new HashSet<>();
    if (remains != null) {
      for (LayerDescriptor descriptor : remains.descriptors()) {
        if ((descriptor.treeId() == WellKnown.ROOT_TREE)
            == (parent.id() == WellKnown.ROOT_PARENT_TREE)) {
          replaced.add(descriptor.layerId());
        }
      }
    }
    manifests.forEach(manifest -> manifest.layerIds().forEach(replaced::remove));
    replaced.stream().filter(SalvagedTree::isObjectId).forEach(parent::dropObject);
  }
}
