package dev.fxfs.internal.bench.flash;

import java.util.Arrays;

/** The erase blocks that have been filled, by how many of their pages are still live. */
final class FullBlocks {
  private static final int NONE = -1;

  /** For each count of live pages, the head of a doubly linked list of blocks. */
  private final int[] heads;

  private final int[] next;
  private final int[] previous;

  FullBlocks(FlashGeometry geometry) {
    heads = new int[geometry.pagesPerBlock() + 1];
    next = new int[geometry.blocks()];
    previous = new int[geometry.blocks()];
    Arrays.fill(heads, NONE);
  }

  void add(int block, int livePages) {
    next[block] = heads[livePages];
    previous[block] = NONE;
    if (next[block] != NONE) {
      previous[next[block]] = block;
    }
    heads[livePages] = block;
  }

  void remove(int block, int livePages) {
    if (previous[block] == NONE) {
      heads[livePages] = next[block];
    } else {
      next[previous[block]] = next[block];
    }
    if (next[block] != NONE) {
      previous[next[block]] = previous[block];
    }
  }

  /** Removes a block with the fewest live pages, and returns it. */
  int takeEmptiest() {
    int livePages = 0;
    while (heads[livePages] == NONE) {
      livePages++;
    }
    int block = heads[livePages];
    remove(block, livePages);
    return block;
  }
}
