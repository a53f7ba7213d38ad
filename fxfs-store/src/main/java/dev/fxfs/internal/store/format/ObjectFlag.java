package dev.fxfs.internal.store.format;

/** What an {@link ObjectRecord} says about an object's other records. Each ordinal is a bit. */
public enum ObjectFlag {
  /** The first block is a {@link Key.Inline} record, and so has no extent. */
  INLINE,
  /** Extents remain past the end, with a {@link Key.Trim} record for them. */
  TRIM_PENDING,
  /** There may be unwritten extents, past the end too. */
  RESERVED,
  /** There may be {@link Key.Xattr} records. */
  XATTRS,
  /** Writes go in place where they can. New objects inherit this from their directory. */
  OVERWRITE,
  /** There may be packed extents. */
  PACKED,
  /** There is a {@link Key.Gathered} record, and the object's record has its range. */
  GATHERED,
  // The store only keeps these four. The POSIX rules give them their meaning.
  IMMUTABLE,
  APPEND_ONLY,
  NO_DUMP,
  NO_ATIME;

  static final int ALL_BITS = (1 << values().length) - 1;

  int bit() {
    return 1 << ordinal();
  }
}
