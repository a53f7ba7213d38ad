package dev.fxfs.internal.store.space;

import dev.fxfs.internal.store.format.BlockRange;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The blocks that one transaction takes and gives up, and its claim on the reserve. One thread. */
public final class Allocation {
  private final Allocator allocator;
  private final Health health;
  private final List<BlockRange> allocated = new ArrayList<>();
  private final List<ReferenceChange> referenceChanges = new ArrayList<>();
  private Claim claim;
  private boolean mayOverwrite;
  private boolean writeBack;
  private boolean keepsSpace;
  private boolean backedOnly;
  private boolean forJournal;
  private boolean shortOfSpace;
  private boolean forced;
  private long prepaidBlocks;
  private @Nullable Growth growth;

  /** A change to the reference count of blocks that are in use. */
  public record ReferenceChange(BlockRange range, long delta) {}

  /** A file that gets blocks at its end, and how many it has before them. */
  public record Growth(long treeId, long objectId, long fileBlocks) {}

  public Allocation(Allocator allocator, Health health, Claim claim) {
    this.allocator = allocator;
    this.health = health;
    this.claim = claim;
  }

  /** Takes free blocks, each with one reference. They may be written before the commit. */
  public List<BlockRange> allocate(long count) {
    health.checkWritable();
    List<BlockRange> ranges = allocator.reserve(count, this);
    allocated.addAll(ranges);
    return ranges;
  }

  /** Like {@link #allocate}, in one range. Null if none that long is found. */
  public @Nullable BlockRange allocateRun(long count) {
    health.checkWritable();
    BlockRange range = allocator.reserveRun(count, this);
    if (range != null) {
      allocated.add(range);
    }
    return range;
  }

  /** Takes at most {@code max} free blocks within a part of the device, and perhaps none. */
  public List<BlockRange> allocateIn(BlockRange part, long max) {
    return allocateIn(part, max, /* backed= */ false);
  }

  /** With {@code backed}, an image gives blocks of its host reserve instead. */
  List<BlockRange> allocateIn(BlockRange part, long max, boolean backed) {
    health.checkWritable();
    List<BlockRange> ranges = allocator.reserveIn(part, max, backed, this);
    allocated.addAll(ranges);
    return ranges;
  }

  /** The first block from this one on that may be free, or with {@code backed} in the reserve. */
  long nextRoom(long block, boolean backed) {
    return allocator.nextRoom(block, backed);
  }

  SweepPosition sweepPosition() {
    return allocator.sweepPosition();
  }

  /** Returns the blocks, for work that goes on to change nothing. */
  public void abandon() {
    end();
    allocated.clear();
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
   * Says that the work may turn out to only replace a file's data, which a full disk does not
   * refuse. If at the commit it has taken more blocks than it frees, it counts as new data.
   */
  public void mayOverwrite() {
    mayOverwrite = true;
  }

  /**
   * Says that the work drops records whose share of the metadata reserve covers this many blocks.
   * It can take those and still count as an overwrite.
   */
  public void tradesRecordsFor(long blocks) {
    prepaidBlocks += blocks;
  }

  /** Says that the data comes from a cache whose writer has already been told that it is stored. */
  public void writesBack() {
    writeBack = true;
  }

  /**
   * Says that the blocks are for the journal, whose writes must not fail for lack of host space.
   * Call it before taking any.
   */
  public void growsJournal() {
    forJournal = true;
    backedOnly = true;
  }

  /** Says that the next blocks are best placed after the file's last ones. */
  public void grows(Growth file) {
    growth = file;
  }

  /** Says that the work returns space, so that a full disk does not refuse it. */
  public void returnsSpace() {
    if (claim != Claim.SYSTEM) {
      claim = Claim.RELEASE;
    }
  }

  /**
   * Says that a snapshot or a clone keeps the blocks that the work drops, so a full disk may refuse
   * it after all.
   */
  public void keepsSpace() {
    keepsSpace = true;
  }

  public boolean isWriteBack() {
    return writeBack;
  }

  /** Whether the work should take the least space that it can, even if that writes more. */
  public boolean isShortOfSpace() {
    return shortOfSpace || backedOnly;
  }

  /** Whether, on an image, it takes only blocks for which the host has already allocated space. */
  public boolean takesBackedBlocks() {
    return backedOnly;
  }

  /** The claim with which the work takes its blocks. */
  public Claim claim() {
    return claimAtCommit(0);
  }

  public List<BlockRange> allocated() {
    return allocated;
  }

  public List<ReferenceChange> referenceChanges() {
    return referenceChanges;
  }

  /**
   * Says that an earlier run did not fit. If {@code isForced}, work that frees space is no longer
   * refused.
   */
  public void followsShortage(boolean isForced) {
    shortOfSpace = true;
    forced = isForced;
  }

  /** Says that an earlier run found the image's host full. */
  public void needsBackedBlocks() {
    backedOnly = true;
  }

  /** Marks the blocks as committed, so that {@link #end} does not return them. */
  public void committed() {
    allocated.clear();
  }

  /** Returns the blocks unless the transaction has committed. */
  public void end() {
    if (!allocated.isEmpty()) {
      allocator.unreserve(this);
    }
  }

  void checkWritable() {
    health.checkWritable();
  }

  boolean isForJournal() {
    return forJournal;
  }

  @Nullable Growth growth() {
    return growth;
  }

  /** The claim of the finished work, which adds {@code usedChange} to the blocks in use. */
  Claim claimAtCommit(long usedChange) {
    if (claim == Claim.SYSTEM) {
      return claim;
    }
    if (claim == Claim.RELEASE) {
      if (keepsSpace || usedChange > 0) {
        return Claim.COSTLY_RELEASE;
      }
      return forced ? Claim.FORCED_RELEASE : Claim.RELEASE;
    }
    // The reserve is no space on an image's host.
    if (mayOverwrite && usedChange <= (backedOnly ? 0 : prepaidBlocks)) {
      return Claim.OVERWRITE;
    }
    return writeBack ? Claim.WRITE_BACK : claim;
  }

  /** How many blocks the work has taken so far. */
  long allocatedBlocks() {
    return BlockRange.blockCount(allocated);
  }
}
