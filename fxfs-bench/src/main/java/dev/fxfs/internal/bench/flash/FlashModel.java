package dev.fxfs.internal.bench.flash;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.util.Arrays;

/**
 * A page-mapped flash translation layer with greedy garbage collection. For one thread.
 *
 * <p>All pages are programmed in order into one open block. When the last free block is opened, the
 * full block with the fewest live pages is copied into it, and becomes the free one. A block is
 * erased as it is opened.
 */
public final class FlashModel {
  private static final int NONE = -1;

  /** What the drive has done, in pages of the host, pages of NAND and erase blocks. */
  public record Wear(long hostPages, long nandPages, long erases) {}

  private final FlashGeometry geometry;
  private final int[] physicalOf;
  private final int[] logicalOf;
  private final int[] livePages;
  private final FullBlocks full;

  private int openBlock = NONE;
  private int freePagesInOpenBlock;
  private int freeBlock;

  /** Blocks from this one on have never been used. */
  private int untouchedBlock = 1;

  private long hostPages;
  private long nandPages;
  private long erases;

  /** A drive that holds nothing. */
  public FlashModel(FlashGeometry geometry) {
    this.geometry = geometry;
    physicalOf = new int[geometry.logicalPages()];
    logicalOf = new int[Math.toIntExact(geometry.physicalPages())];
    livePages = new int[geometry.blocks()];
    full = new FullBlocks(geometry);
    Arrays.fill(physicalOf, NONE);
    Arrays.fill(logicalOf, NONE);
  }

  public void write(int firstPage, int pageCount) {
    for (int page = firstPage; page < firstPage + pageCount; page++) {
      unmap(page);
      if (freePagesInOpenBlock == 0) {
        openNextBlock();
      }
      program(page);
    }
    hostPages += pageCount;
  }

  /** Marks the pages as dead, so that garbage collection does not copy them. */
  public void discard(int firstPage, int pageCount) {
    for (int page = firstPage; page < firstPage + pageCount; page++) {
      unmap(page);
    }
  }

  /** The wear since the last call. */
  @CanIgnoreReturnValue
  public Wear takeWear() {
    Wear wear = new Wear(hostPages, nandPages, erases);
    hostPages = 0;
    nandPages = 0;
    erases = 0;
    return wear;
  }

  private void unmap(int page) {
    int physical = physicalOf[page];
    if (physical == NONE) {
      return;
    }
    physicalOf[page] = NONE;
    logicalOf[physical] = NONE;
    int block = physical / geometry.pagesPerBlock();
    livePages[block]--;
    if (block != openBlock) {
      full.remove(block, livePages[block] + 1);
      full.add(block, livePages[block]);
    }
  }

  private void program(int page) {
    int physical = (openBlock + 1) * geometry.pagesPerBlock() - freePagesInOpenBlock;
    physicalOf[page] = physical;
    logicalOf[physical] = page;
    livePages[openBlock]++;
    freePagesInOpenBlock--;
    nandPages++;
  }

  private void openNextBlock() {
    if (openBlock != NONE) {
      full.add(openBlock, livePages[openBlock]);
    }
    openBlock = freeBlock;
    freePagesInOpenBlock = geometry.pagesPerBlock();
    erases++;
    freeBlock = untouchedBlock < geometry.blocks() ? untouchedBlock++ : collect();
  }

  /** The spare area ensures that the victim has a dead page, so room is left after the copy. */
  private int collect() {
    int victim = full.takeEmptiest();
    int first = victim * geometry.pagesPerBlock();
    for (int physical = first; physical < first + geometry.pagesPerBlock(); physical++) {
      if (logicalOf[physical] != NONE) {
        program(logicalOf[physical]);
        logicalOf[physical] = NONE;
      }
    }
    livePages[victim] = 0;
    return victim;
  }
}
