package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.fsck.salvage.Salvage;
import dev.fxfs.internal.fsck.scratch.ScratchSpace;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.EndSlots;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Superblocks;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;

/** One check of a device, which yields findings, corrected trees and the use of every block. */
final class DeviceCheck {

  /** The most work that passes between two reports of progress. */
  private static final long PROGRESS_STEP = 1 << 14;

  private final Fsck.Options options;
  private final ScratchSpace scratch;
  private final Findings findings = new Findings();
  private final BlockUsage blockUsage;
  private final ExtentChecker extents;
  private final DeadListChecker deadList;
  private final VolumeCatalog catalog;
  private final Salvage salvage;
  private final CorrectedTree rootParent;
  private final CorrectedTree root;
  private final CorrectedTree allocator;

  /** The other trees, by id. */
  private final SortedMap<Long, CorrectedTree> children = new TreeMap<>();

  private CheckProgress.Stage stage = CheckProgress.Stage.LAYERS;
  private long done;
  private long total;
  private long reported;

  private long files;
  private long directories;
  private long bytes;

  private DeviceCheck(
      BlockDevice device, Fsck.Options options, ScratchSpace scratch, boolean mayScan) {
    this.options = options;
    this.scratch = scratch;
    blockUsage = new BlockUsage(scratch);
    salvage = new Salvage(device, scratch, new SalvageListener(), mayScan);
    extents = new ExtentChecker(salvage.device(), deviceBlocks(), options.data());
    Salvage.Trees trees = salvage.open();
    rootParent = new CorrectedTree(trees.rootParent(), findings);
    root = new CorrectedTree(trees.root(), findings);
    allocator = new CorrectedTree(trees.allocator(), findings);
    trees.children().forEach((id, tree) -> children.put(id, new CorrectedTree(tree, findings)));
    deadList = new DeadListChecker(this);
    catalog = new VolumeCatalog(this, root, children);
  }

  static DeviceCheck of(
      BlockDevice device, Fsck.Options options, ScratchSpace scratch, boolean mayScan) {
    DeviceCheck check = new DeviceCheck(device, options, scratch, mayScan);
    try {
      check.run(false);
    } catch (HistoryChecker.FullCheckNeeded again) {
      check = new DeviceCheck(device, options, scratch, mayScan);
      check.run(true);
    }
    return check;
  }

  Report report() {
    return new Report(findings.resolve(), files, directories, bytes, false);
  }

  ScratchSpace scratch() {
    return scratch;
  }

  Findings findings() {
    return findings;
  }

  BlockUsage blockUsage() {
    return blockUsage;
  }

  ExtentChecker extents() {
    return extents;
  }

  DeadListChecker deadList() {
    return deadList;
  }

  VolumeCatalog catalog() {
    return catalog;
  }

  Salvage salvage() {
    return salvage;
  }

  CorrectedTree root() {
    return root;
  }

  Collection<CorrectedTree> children() {
    return children.values();
  }

  CorrectedTree child(long treeId) {
    return Objects.requireNonNull(children.get(treeId));
  }

  long deviceBlocks() {
    return salvage.superblocks().newest().identity().deviceBlocks();
  }

  /** Keeps a repair from overwriting blocks that the file system needs until the repair commits. */
  void pin(BlockRange range) {
    blockUsage.add(range, BlockUsage.Use.PINNED, 0, 0);
  }

  /** Counts an object that has a name. */
  void count(boolean directory, long sizeBytes) {
    directories += directory ? 1 : 0;
    files += directory ? 0 : 1;
    bytes += Math.min(sizeBytes, Long.MAX_VALUE - bytes);
  }

  void beginStage(CheckProgress.Stage next, long work) {
    endStage();
    stage = next;
    total = work;
    done = 0;
    reported = 0;
    options.progress().update(stage, 0, total);
  }

  void advance(long work) {
    done += work;
    if (total > 0 && done - reported >= Math.min(PROGRESS_STEP, total / 100)) {
      reported = done;
      options.progress().update(stage, Math.min(done, total), total);
    }
  }

  void endStage() {
    if (total > 0) {
      options.progress().update(stage, total, total);
    }
    total = 0;
  }

  private void run(boolean thorough) {
    checkSuperblocks();
    if (salvage.recovery().droppedTransactions() > 0) {
      findings.add(Defect.DROPPED_TRANSACTIONS, salvage.recovery().describeDropped());
    }
    Superblocks.SLOTS.forEach(this::pin);
    EndSlots end = salvage.superblocks().newest().endSlots();
    for (Extent extent : end == null ? List.<Extent>of() : end.extents()) {
      pin(extent.deviceRange());
      extents.addImmovable(extent.deviceRange());
    }
    KeySlotChecker.run(this);
    long records = root.source().itemBound();
    for (VolumeCatalog.VolumeEntry volume : catalog.volumes()) {
      records += itemBound(volume.tree());
    }
    beginStage(CheckProgress.Stage.RECORDS, records);
    List<CorrectedTree> ofRoot = new ArrayList<>(children.values());
    ofRoot.add(allocator);
    ParentStoreChecker.run(this, rootParent, List.of(root), Set.of(), Set.of());
    ParentStoreChecker.run(this, root, ofRoot, catalog.acceptedKeys(), catalog.keyObjects());
    catalog.volumes().forEach(volume -> VolumeChecker.run(this, volume.tree()));
    checkSnapshots(thorough || options.data() || findings.needsRebuild());
    beginStage(CheckProgress.Stage.ALLOCATIONS, deviceBlocks());
    deadList.run(allocator);
    salvage.failingRegions().forEach(range -> blockUsage.add(range, BlockUsage.Use.AVOIDED, 0, 0));
    blockUsage.sort();
    AllocatorChecker.run(this, allocator);
    endStage();
  }

  /**
   * Checks each snapshot record by record only if {@code thorough}, because each takes as long as a
   * volume. Otherwise only their differences are read.
   */
  private void checkSnapshots(boolean thorough) {
    List<CorrectedTree> snapshots = new ArrayList<>();
    for (VolumeCatalog.VolumeEntry volume : catalog.volumes()) {
      volume.snapshots().values().forEach(snapshot -> snapshots.add(snapshot.tree()));
    }
    if (!snapshots.isEmpty()) {
      long records = snapshots.stream().mapToLong(DeviceCheck::itemBound).sum();
      beginStage(CheckProgress.Stage.SNAPSHOTS, Math.max(1, thorough ? 2 * records : records));
    }
    for (CorrectedTree snapshot : thorough ? snapshots : List.<CorrectedTree>of()) {
      VolumeChecker.run(this, snapshot);
    }
    catalog.volumes().forEach(volume -> HistoryChecker.run(this, volume));
  }

  private static long itemBound(CorrectedTree tree) {
    return tree.withBuckets().stream().mapToLong(part -> part.source().itemBound()).sum();
  }

  private void checkSuperblocks() {
    Superblocks.Found found = salvage.superblocks();
    for (int i = 0; i < found.slots().size(); i++) {
      Superblocks.Slot slot = found.slots().get(i);
      if (!found.isNewest(slot)) {
        String state =
            slot.problem() == null
                ? "is out of date"
                : "cannot be used (" + slot.problem().getMessage() + ")";
        findings.add(
            Defect.BAD_SUPERBLOCK, "superblock " + (i + 1) + " " + state + "; another is enough");
      }
    }
  }

  /** Reports as findings the damage that is met while the trees are opened. */
  private final class SalvageListener implements Salvage.Listener {
    @Override
    public void damaged(Salvage.Part part, String message) {
      findings.add(
          switch (part) {
            case SUPERBLOCKS -> Defect.LOST_SUPERBLOCKS;
            case PARITY -> Defect.BAD_STRIPE;
            case JOURNAL -> Defect.BAD_JOURNAL;
            case MANIFEST -> Defect.BAD_MANIFEST;
            case LAYER -> Defect.BAD_LAYER;
            case RECORDS -> Defect.LOST_RECORDS;
          },
          message);
    }

    @Override
    public void verifying(long layerBytes) {
      beginStage(CheckProgress.Stage.LAYERS, layerBytes);
    }

    @Override
    public void scanning(long deviceBytes) {
      beginStage(CheckProgress.Stage.SCAN, deviceBytes);
    }

    @Override
    public void progressed(long bytes) {
      advance(bytes);
    }

    @Override
    public void avoid(BlockRange range) {
      blockUsage.add(range, BlockUsage.Use.AVOIDED, 0, 0);
    }

    @Override
    public void needed(BlockRange range) {
      pin(range);
    }
  }
}
