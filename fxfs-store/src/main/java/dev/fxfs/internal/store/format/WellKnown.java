package dev.fxfs.internal.store.format;

/** The ids that are the same in every file system. */
public final class WellKnown {
  /** Lives in memory and in the superblocks; holds the journal and the root store's layers. */
  public static final long ROOT_PARENT_TREE = 1;

  /** Holds the superblocks and the layers of the allocator and the volumes. */
  public static final long ROOT_TREE = 2;

  public static final long ALLOCATOR_TREE = 3;

  /** The volume that formatting makes. */
  public static final long DEFAULT_VOLUME_TREE = 4;

  /** In the root parent store. */
  public static final long JOURNAL_OBJECT = 1;

  /** In the root store. Its two extents are the places of the two superblocks. */
  public static final long SUPERBLOCKS_OBJECT = 1;

  /** In the root store: the anchor of the {@link EndSlots}, and then their blocks. */
  public static final long END_SLOTS_OBJECT = 2;

  /** In a volume. */
  public static final long ROOT_DIRECTORY = 1;

  /** No object has this id, so its lock can guard all moves of a volume's directories. */
  public static final long RENAME_LOCK = 0;

  /** Lower ids are for fixed objects and trees. A volume's id comes from the root store. */
  public static final long FIRST_FREE_ID = 16;

  private WellKnown() {}
}
