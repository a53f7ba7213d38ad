package dev.fxfs.internal.fsck;

import java.util.Locale;

/** Every kind of finding. Scripts match on the labels, so none is ever renamed. */
public enum Defect {
  /** A superblock is damaged or out of date. A repair copies another. */
  BAD_SUPERBLOCK(Severity.NOTICE),
  /** No superblock is left. A repair rescues the file system. */
  LOST_SUPERBLOCKS(Severity.LOSS),
  /**
   * The journal ends in transactions that are torn or damaged. A repair drops them, as the next
   * mount does.
   */
  DROPPED_TRANSACTIONS(Severity.NOTICE),
  /** The journal cannot be replayed. A repair salvages it, and starts a new journal. */
  BAD_JOURNAL(Severity.ERROR),
  /**
   * A tree's list of layers is damaged or missing. A repair keeps only what the journal has of the
   * tree.
   */
  BAD_MANIFEST(Severity.LOSS),
  /** A layer file is missing, or damaged past its parity. A repair salvages it. */
  BAD_LAYER(Severity.ERROR),
  /**
   * A layer or its parity is damaged, and no record is lost. A repair writes the layer elsewhere.
   */
  BAD_STRIPE(Severity.NOTICE),
  /** Part of a layer or of the journal could not be salvaged. A repair goes on without it. */
  LOST_RECORDS(Severity.LOSS),
  /** A layer belongs to no tree. A repair frees it. */
  LEAKED_LAYER(Severity.ERROR),
  /** A live layer is marked for deletion. A repair removes the mark. */
  BURIED_LAYER(Severity.ERROR),
  /** The record of the journal, the superblocks or a layer is wrong. A repair writes it anew. */
  BAD_SYSTEM_OBJECT(Severity.ERROR),
  /** No volume is listed. A repair refuses. */
  MISSING_VOLUME(Severity.LOSS),
  /**
   * A tree has lost its description, or that has wrong epochs or another's name. A repair corrects
   * it; an unknown tree becomes the volume {@code recovered-N}, or {@code default}, without a limit
   * or compression.
   */
  VOLUME_RECORD(Severity.ERROR),
  /** A record does not parse, or has no place where it stands. A repair drops it. */
  BAD_RECORD(Severity.LOSS),
  /**
   * An inode's own record is gone, but not its data or entries. A repair makes one, private to
   * root; a size is rounded up to whole blocks.
   */
  MISSING_OBJECT(Severity.LOSS),
  /**
   * Some of an inode's records may be among the lost ones. A repair keeps it; it may have holes, or
   * be an older version.
   */
  SUSPECT_OBJECT(Severity.LOSS),
  /** An extent lies outside the device or on a superblock. A repair makes it a hole. */
  BAD_EXTENT(Severity.LOSS),
  /**
   * A lost record uncovered an older extent, whose blocks hold other bytes now. A repair makes them
   * a hole.
   */
  STALE_EXTENT(Severity.LOSS),
  /**
   * Data fails its checksum or cannot be read, or gathered writes are lost. A repair does nothing:
   * those blocks give EIO until they are rewritten or the file is removed.
   */
  BAD_DATA(Severity.LOSS),
  /** Data is older than a truncation that should have removed it. A repair drops it. */
  DATA_PAST_END(Severity.ERROR),
  /** Data past the end is newer than the size. A repair raises the size. */
  FILE_SIZE(Severity.ERROR),
  /**
   * A file and the record that holds its inline data or its gathered writes disagree. A repair
   * believes the newer record.
   */
  INLINE_DATA(Severity.LOSS),
  /** An inode's count of blocks is wrong. A repair counts again. */
  BLOCK_COUNT(Severity.ERROR),
  /**
   * An inode does not know of its extended attributes or reserved space. A repair sets the flag.
   */
  OBJECT_FLAGS(Severity.ERROR),
  /** An unfinished truncation is not listed, or a finished one is. A repair corrects the list. */
  TRIM_MARKER(Severity.ERROR),
  /** A removed inode is not listed for deletion, or a live one is. A repair corrects the list. */
  GRAVEYARD_MARKER(Severity.ERROR),
  /** A directory's count of entries is wrong. A repair counts again. */
  DIRECTORY_SIZE(Severity.ERROR),
  /** The link count is wrong. A repair counts again. */
  LINK_COUNT(Severity.ERROR),
  /** The way back from an inode to a name is missing or stray. A repair corrects it. */
  LINK_RECORD(Severity.ERROR),
  /** {@code ..} leads elsewhere. A repair corrects it. */
  WRONG_PARENT(Severity.ERROR),
  /** A name is listed but cannot be looked up. A repair files it under its hash. */
  NAME_HASH(Severity.ERROR),
  /** A name gives another file type than its inode. A repair believes the inode. */
  ENTRY_KIND(Severity.ERROR),
  /** A name's inode does not exist. A repair drops the name. */
  DANGLING_ENTRY(Severity.LOSS),
  /** A directory has two names. A repair keeps the one in its recorded parent. */
  EXTRA_DIRECTORY_NAME(Severity.ERROR),
  /** A directory lies inside itself. A repair moves it to {@code lost+found}. */
  DIRECTORY_LOOP(Severity.ERROR),
  /** An inode has no name. A repair moves it to {@code lost+found}. */
  ORPHAN(Severity.ERROR),
  /**
   * A snapshot's tree or volume is gone. A repair drops it; a volume that was made from it keeps
   * its files.
   */
  LOST_SNAPSHOT(Severity.LOSS),
  /** An extent's birth does not fit the snapshots that have it. A repair corrects the birth. */
  EXTENT_EPOCH(Severity.ERROR),
  /**
   * The list of blocks that only snapshots hold is wrong. A repair works it out from the snapshots.
   */
  DEAD_LIST(Severity.ERROR),
  /**
   * The deletion of a volume or snapshot cannot go on. A repair finishes it, as it does all others.
   */
  BAD_JOB(Severity.ERROR),
  /**
   * A crash came while a rollback deleted newer snapshots. A repair leaves it for the next writable
   * mount to finish, or calls it off if the repair reports a loss.
   */
  UNFINISHED_ROLLBACK(Severity.NOTICE),
  /** A charge to a volume, user, group or project is wrong. A repair counts again. */
  QUOTA_USAGE(Severity.ERROR),
  /**
   * An inode is not in the project that its names put it in. A repair moves it and its charge
   * there.
   */
  PROJECT_MEMBERSHIP(Severity.ERROR),
  /**
   * A volume's count of a bucket's blobs, or of the space that all take, is wrong. A repair counts
   * again.
   */
  BLOB_TOTALS(Severity.ERROR),
  /** One copy of an encrypted volume's key is damaged. A repair copies the other. */
  BAD_KEY_SLOT(Severity.NOTICE),
  /**
   * Both copies of an encrypted volume's key are damaged. A repair does nothing: the volume stays,
   * and cannot be unlocked.
   */
  LOST_KEY(Severity.LOSS),
  /** A tree's count of objects or blocks is wrong. A repair counts again. */
  TREE_TOTALS(Severity.ERROR),
  /** The allocator counts more references than there are. A repair rebuilds the allocator. */
  LEAKED_BLOCKS(Severity.ERROR),
  /**
   * The allocator counts too few references, so blocks could be handed out twice. A repair rebuilds
   * the allocator.
   */
  UNCOUNTED_BLOCKS(Severity.ERROR),
  /** A file's extent lies on metadata. A repair moves the metadata. */
  CROSS_LINKED_BLOCKS(Severity.ERROR);

  private final Severity severity;

  Defect(Severity severity) {
    this.severity = severity;
  }

  /** The stable name, such as {@code link-count}. */
  public String label() {
    return name().toLowerCase(Locale.ROOT).replace('_', '-');
  }

  public Severity severity() {
    return severity;
  }

  /** Whether a repair can make it go away. */
  boolean isCorrectable() {
    return this != BAD_DATA && this != LOST_KEY;
  }
}
