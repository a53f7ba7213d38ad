package dev.fxfs.internal.store.transaction;

import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.record.BlockRange;
import dev.fxfs.internal.store.record.Key;
import dev.fxfs.internal.store.record.ObjectRecord;
import dev.fxfs.internal.store.record.RecordMerger;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One run of a piece of work: what it has locked, reserved and changed. One thread. */
public final class Transaction {
  private final LockSet locks;
  private final BlockSource blocks;
  private final Health health;
  private final boolean forced;
  private Claim claim;
  private boolean mayOverwrite;
  private boolean writeBack;
  private boolean keepsSpace;
  private boolean backedOnly;
  private boolean forJournal;
  private boolean shortOfSpace;
  private boolean gathers;
  private @Nullable Growth growth;

  private final List<Change> changes = new ArrayList<>();
  private final List<BlockRange> allocated = new ArrayList<>();
  private final List<ReferenceChange> referenceChanges = new ArrayList<>();
  private final List<Runnable> beforeCommit = new ArrayList<>();
  private final List<Runnable> onCommit = new ArrayList<>();
  private final List<Runnable> afterCommit = new ArrayList<>();

  /**
   * A mutation that waits for the commit. A transaction has at most one for each key.
   *
   * @param object what the value decodes to, if it is an object's record and that is at hand
   */
  public record Change(Tree tree, byte[] key, byte[] value, @Nullable ObjectRecord object) {}

  /** A change to the reference count of blocks that are in use. */
  public record ReferenceChange(BlockRange range, long delta) {}

  /** A file that gets blocks at its end, and how many it has before them. */
  public record Growth(long treeId, long objectId, long fileBlocks) {}

  Transaction(LockSet locks, BlockSource blocks, Health health, Claim claim, boolean forced) {
    this.locks = locks;
    this.blocks = blocks;
    this.health = health;
    this.claim = claim;
    this.forced = forced;
  }

  /** Locks an object until the transaction ends. May start the work again. */
  public void lock(Tree tree, long objectId, boolean exclusive) {
    locks.acquire(tree.id(), objectId, exclusive);
  }

  /** The value of {@code key}, with this transaction's own changes. */
  public byte @Nullable [] get(Tree tree, byte[] key) {
    int at = find(tree, key);
    if (at < 0) {
      return tree.get(key);
    }
    byte[] own = changes.get(at).value();
    boolean partial = RecordMerger.INSTANCE.isPartial(own);
    return RecordMerger.INSTANCE.apply(own, partial ? tree.get(key) : null);
  }

  public void put(Tree tree, byte[] key, byte[] value) {
    put(new Change(tree, key, value, null));
  }

  public void put(Tree tree, long objectId, ObjectRecord record) {
    put(new Change(tree, new Key.Node(objectId).encode(), record.encode(), record));
  }

  private void put(Change change) {
    health.checkWritable();
    int at = find(change.tree, change.key);
    if (at < 0) {
      changes.add(change);
    } else if (RecordMerger.INSTANCE.isPartial(change.value)) {
      byte[] merged = RecordMerger.INSTANCE.merge(change.value, changes.get(at).value());
      changes.set(at, new Change(change.tree, change.key, merged, null));
    } else {
      changes.set(at, change);
    }
  }

  public void delete(Tree tree, byte[] key) {
    put(tree, key, Item.tombstone());
  }

  /** Takes free blocks, each with one reference. They may be written before the commit. */
  public List<BlockRange> allocate(long count) {
    health.checkWritable();
    List<BlockRange> ranges = blocks.reserve(count, this);
    allocated.addAll(ranges);
    return ranges;
  }

  /** Like {@link #allocate}, in one range. Null if none that long is at hand. */
  public @Nullable BlockRange allocateRun(long count) {
    health.checkWritable();
    BlockRange range = blocks.reserveRun(count, this);
    if (range != null) {
      allocated.add(range);
    }
    return range;
  }

  /** Takes over blocks that the caller has reserved at a fixed place. */
  public void adopt(BlockRange reserved) {
    allocated.add(reserved);
  }

  /** Adds a reference to blocks that are in use, so that two extents share them. */
  public void share(BlockRange range) {
    referenceChanges.add(new ReferenceChange(range, 1));
  }

  /** Drops a reference. A block is free when it has none left. */
  public void release(BlockRange range) {
    referenceChanges.add(new ReferenceChange(range, -1));
  }

  /** Drops {@code times} references. */
  public void release(BlockRange range, long times) {
    referenceChanges.add(new ReferenceChange(range, -times));
  }

  /** Says that the work stores file contents, which may not use the metadata reserve. */
  public void storesData() {
    if (claim == Claim.METADATA) {
      claim = Claim.DATA;
    }
  }

  /**
   * Says that the work may only replace what a file has, which a full disk does not refuse. The
   * commit decides: if the work has taken more blocks than it frees, it counts as new data.
   */
  public void mayOverwrite() {
    mayOverwrite = true;
  }

  /** Says that the data comes from a cache whose writer has already been told that it is stored. */
  public void writesBack() {
    writeBack = true;
  }

  public boolean isWriteBack() {
    return writeBack;
  }

  /**
   * Says, before any block is taken, that the blocks are the journal's, which no write may miss.
   */
  public void growsJournal() {
    forJournal = true;
    backedOnly = true;
  }

  public boolean isForJournal() {
    return forJournal;
  }

  /** Says that the next blocks are best placed after the file's last ones. */
  public void grows(Growth file) {
    growth = file;
  }

  public @Nullable Growth growth() {
    return growth;
  }

  /** Says that the work is one of a file's small sequential writes, of which more may follow. */
  public void gathersWrites() {
    gathers = true;
  }

  boolean hasGatheredWrites() {
    return gathers;
  }

  /** Says that an earlier run did not fit. */
  void followsShortage() {
    shortOfSpace = true;
  }

  /** Whether the work should take the least space that it can, even if that writes more. */
  public boolean isShortOfSpace() {
    return shortOfSpace || backedOnly;
  }

  /** Says that an earlier run found the image's host full. */
  void needsBackedBlocks() {
    backedOnly = true;
  }

  /** Whether, on an image, it takes only blocks for which the host has already allocated space. */
  public boolean takesBackedBlocks() {
    return backedOnly;
  }

  /** Fails unless the transaction may change something. */
  public void checkWritable() {
    health.checkWritable();
  }

  /** Says that the work returns space, so that a full disk does not refuse it. */
  public void returnsSpace() {
    if (claim != Claim.SYSTEM) {
      claim = Claim.RELEASE;
    }
  }

  /**
   * Says that a snapshot or a clone keeps what the work drops, so that a full disk may refuse it
   * after all.
   */
  public void keepsSpace() {
    keepsSpace = true;
  }

  /**
   * Runs {@code check} under the commit lock, just before the commit. It may throw, to refuse the
   * transaction or to have it rerun, and changes nothing.
   */
  public void beforeCommit(Runnable check) {
    beforeCommit.add(check);
  }

  /** For the committer. */
  public void runChecks() {
    for (int i = 0; i < beforeCommit.size(); i++) {
      beforeCommit.get(i).run();
    }
  }

  /** Runs {@code action}, which must not fail, after the commit while the locks are still held. */
  public void onCommit(Runnable action) {
    onCommit.add(action);
  }

  /** Runs {@code action} after the commit, with no lock held. */
  public void afterCommit(Runnable action) {
    afterCommit.add(action);
  }

  /** The signal to throw so that this run is dropped, {@code first} runs, and the work restarts. */
  public RuntimeException rerunAfter(Runnable first) {
    return new Rerun(first);
  }

  /** The claim with which the work takes its blocks. */
  public Claim claim() {
    return claimAtCommit(0);
  }

  /** The claim of the finished work, which adds {@code usedChange} to the blocks in use. */
  public Claim claimAtCommit(long usedChange) {
    if (claim == Claim.SYSTEM) {
      return claim;
    }
    if (claim == Claim.RELEASE) {
      if (keepsSpace || usedChange > 0) {
        return Claim.COSTLY_RELEASE;
      }
      return forced ? Claim.FORCED_RELEASE : Claim.RELEASE;
    }
    if (mayOverwrite && usedChange <= 0) {
      return Claim.OVERWRITE;
    }
    return writeBack ? Claim.WRITE_BACK : claim;
  }

  /** How many blocks the work has taken so far. */
  public long allocatedBlocks() {
    long count = 0;
    for (int i = 0; i < allocated.size(); i++) {
      count += allocated.get(i).count();
    }
    return count;
  }

  public List<Change> changes() {
    return changes;
  }

  public List<BlockRange> allocated() {
    return allocated;
  }

  public List<ReferenceChange> referenceChanges() {
    return referenceChanges;
  }

  boolean hasChanges() {
    return !changes.isEmpty() || !allocated.isEmpty() || !referenceChanges.isEmpty();
  }

  /** From here on the blocks are the trees', whatever else happens. */
  void committed() {
    allocated.clear();
    for (Runnable action : onCommit) {
      action.run();
    }
  }

  void end() {
    if (!allocated.isEmpty()) {
      blocks.unreserve(this);
    }
    locks.releaseAll();
  }

  void runAfterCommit() {
    for (Runnable action : afterCommit) {
      action.run();
    }
  }

  /** A plain search: transactions are bounded, and most have under ten changes. */
  private int find(Tree tree, byte[] key) {
    for (int i = changes.size() - 1; i >= 0; i--) {
      Change change = changes.get(i);
      if (change.tree().id() == tree.id() && Arrays.equals(change.key(), key)) {
        return i;
      }
    }
    return -1;
  }
}
