package dev.fxfs.internal.s3.device;

/**
 * The kinds of the table's entries, and the arithmetic of their keys. The ordinals are stored.
 *
 * <pre>
 * | level 16 bits | kind 8 | index 40 |
 * </pre>
 *
 * <p>Entries have level 0. A page holds 256 neighbours of one level, and is found through an entry
 * of the next level, whose lower 48 bits are theirs without the last 8.
 */
enum TableKey {
  /** Where 256 blocks lie. */
  BLOCKS,
  /** A {@link Pack}, by its number. */
  PACK,
  /** Marks a pack that is small or mostly dead. */
  SPARSE,
  /** Marks a pack that waits to be deleted. */
  DEAD;

  static final long MAX_INDEX = (1L << 40) - 1;

  /** Has one key for each kind, which no page holds. */
  static final int TOP_LEVEL = 5;

  static final int PAGE_ENTRIES = 256;

  private static final int LEVEL_SHIFT = 48;
  private static final long LOW_BITS = (1L << LEVEL_SHIFT) - 1;

  long of(long index) {
    return (long) ordinal() << 40 | index;
  }

  static int level(long key) {
    return (int) (key >>> LEVEL_SHIFT);
  }

  static long firstAt(int level) {
    return (long) level << LEVEL_SHIFT;
  }

  /** The key of the page that holds {@code key}. */
  static long parent(long key) {
    return firstAt(level(key) + 1) | (key & LOW_BITS) / PAGE_ENTRIES;
  }

  static long firstChild(long pageKey) {
    return firstAt(level(pageKey) - 1) | (pageKey & LOW_BITS) * PAGE_ENTRIES;
  }

  static boolean isValid(long key) {
    return key >= 0
        && level(key) <= TOP_LEVEL
        && (key & LOW_BITS) >>> (40 - 8 * level(key)) <= DEAD.ordinal();
  }
}
