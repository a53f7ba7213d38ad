package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.fsck.salvage.Salvage;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.format.Superblocks;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;

/**
 * One run over a device. It leaves the findings, a consistent draft of each volume, and the ledger.
 */
final class Audit {

  /** The most work that passes between two reports of progress. */
  private static final long PROGRESS_STEP = 1 << 14;

  private final Fsck.Options options;
  private final Scratch scratch;
  private final Findings findings = new Findings();
  private final Ledger ledger;
  private final ExtentAudit extents;
  private final DeadAudit dead;
  private final Catalog catalog;
  private final Salvage salvage;
  private final Draft rootParent;
  private final Draft root;
  private final Draft allocator;

  /** The other trees, by id. */
  private final SortedMap<Long, Draft> children = new TreeMap<>();

  private Progress.Stage stage = Progress.Stage.LAYERS;
  private long done;
  private long total;
  private long reported;

  private long files;
  private long directories;
  private long bytes;

  private Audit(BlockDevice device, Fsck.Options options, Scratch scratch) {
    this.options = options;
    this.scratch = scratch;
    ledger = new Ledger(scratch);
    salvage = new Salvage(device, scratch, new Hearing());
    extents = new ExtentAudit(salvage.device(), deviceBlocks(), options.data());
    Salvage.Trees trees = salvage.open();
    rootParent = new Draft(trees.rootParent(), findings);
    root = new Draft(trees.root(), findings);
    allocator = new Draft(trees.allocator(), findings);
    trees.children().forEach((id, tree) -> children.put(id, new Draft(tree, findings)));
    dead = new DeadAudit(this);
    catalog = new Catalog(this, root, children);
  }

  static Audit of(BlockDevice device, Fsck.Options options, Scratch scratch) {
    Audit audit = new Audit(device, options, scratch);
    try {
      audit.run(false);
    } catch (HistoryAudit.Unaudited again) {
      audit = new Audit(device, options, scratch);
      audit.run(true);
    }
    return audit;
  }

  Report report() {
    return new Report(findings.resolve(), files, directories, bytes, false);
  }

  Scratch scratch() {
    return scratch;
  }

  Findings findings() {
    return findings;
  }

  Ledger ledger() {
    return ledger;
  }

  ExtentAudit extents() {
    return extents;
  }

  DeadAudit dead() {
    return dead;
  }

  Catalog catalog() {
    return catalog;
  }

  Salvage salvage() {
    return salvage;
  }

  Draft root() {
    return root;
  }

  Collection<Draft> children() {
    return children.values();
  }

  Draft child(long treeId) {
    return Objects.requireNonNull(children.get(treeId));
  }

  long deviceBlocks() {
    return salvage.superblocks().newest().identity().deviceBlocks();
  }

  /** Keeps a repair from writing to the blocks that the state before it needs. */
  void pin(BlockRange range) {
    ledger.add(range, Ledger.Use.PINNED, 0, 0);
  }

  /** Counts an object that has a name. */
  void count(boolean directory, long sizeBytes) {
    directories += directory ? 1 : 0;
    files += directory ? 0 : 1;
    bytes += Math.min(sizeBytes, Long.MAX_VALUE - bytes);
  }

  void begin(Progress.Stage next, long work) {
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
    KeyAudit.run(this, catalog);
    long records = root.source().itemBound();
    for (Catalog.Member volume : catalog.volumes()) {
      records += itemBound(volume.tree());
    }
    begin(Progress.Stage.RECORDS, records);
    List<Draft> ofRoot = new ArrayList<>(children.values());
    ofRoot.add(allocator);
    ParentAudit.run(this, rootParent, List.of(root), Set.of(), Set.of());
    ParentAudit.run(this, root, ofRoot, catalog.described(), catalog.keyObjects());
    catalog.volumes().forEach(volume -> VolumeAudit.run(this, volume.tree()));
    checkSnapshots(thorough || options.data() || findings.needsRebuild());
    begin(Progress.Stage.ALLOCATIONS, deviceBlocks());
    dead.run(allocator);
    ledger.sort();
    AllocatorAudit.run(this, allocator);
    endStage();
  }

  /** Reading each of a thousand snapshots takes a thousand times as long, so it needs a reason. */
  private void checkSnapshots(boolean thorough) {
    List<Draft> snapshots = new ArrayList<>();
    catalog
        .volumes()
        .forEach(volume -> volume.snapshots().values().forEach(one -> snapshots.add(one.tree())));
    if (!snapshots.isEmpty()) {
      long records = snapshots.stream().mapToLong(Audit::itemBound).sum();
      begin(Progress.Stage.SNAPSHOTS, Math.max(1, thorough ? 2 * records : records));
    }
    for (Draft snapshot : thorough ? snapshots : List.<Draft>of()) {
      VolumeAudit.run(this, snapshot);
    }
    catalog.volumes().forEach(volume -> HistoryAudit.run(this, volume));
  }

  private static long itemBound(Draft tree) {
    return tree.withBuckets().stream().mapToLong(part -> part.source().itemBound()).sum();
  }

  private void checkSuperblocks() {
    Superblocks.Found found = salvage.superblocks();
    for (int i = 0; i < found.slots().size(); i++) {
      Superblocks.Slot slot = found.slots().get(i);
      Superblock newest = found.newest();
      Superblock held = slot.superblock();
      if (held == null
          || held.generation() != newest.generation()
          || !held.identity().equals(newest.identity())) {
        String state =
            slot.problem() == null
                ? "is out of date"
                : "cannot be used (" + slot.problem().getMessage() + ")";
        findings.add(
            Defect.BAD_SUPERBLOCK, "superblock " + (i + 1) + " " + state + "; the other is enough");
      }
    }
  }

  /** Turns what opening the trees meets into findings. */
  private final class Hearing implements Salvage.Listener {
    @Override
    public void damaged(Salvage.Part part, String message) {
      findings.add(
          switch (part) {
            case JOURNAL -> Defect.BAD_JOURNAL;
            case MANIFEST -> Defect.BAD_MANIFEST;

            case LAYER -> Defect.BAD_LAYER;
            case RECORDS -> Defect.LOST_RECORDS;
          },
          message);
    }

    @Override
    public void verifying(long layerBytes) {
      begin(Progress.Stage.LAYERS, layerBytes);
    }

    @Override
    public void verified(long layerBytes) {
      advance(layerBytes);
    }

    @Override
    public void needed(BlockRange range) {
      pin(range);
    }
  }
}
