package dev.fxfs.internal.fsck;

import java.util.Locale;

/** Every kind of finding. Scripts match on the labels, so none is ever renamed. */
public enum Defect {
  BAD_SUPERBLOCK(Severity.NOTICE),
  LOST_SUPERBLOCKS(Severity.LOSS),
  DROPPED_TRANSACTIONS(Severity.NOTICE),
  BAD_JOURNAL(Severity.ERROR),
  BAD_MANIFEST(Severity.LOSS),
  BAD_LAYER(Severity.ERROR),
  BAD_STRIPE(Severity.NOTICE),
  LOST_RECORDS(Severity.LOSS),
  LEAKED_LAYER(Severity.ERROR),
  BURIED_LAYER(Severity.ERROR),
  BAD_SYSTEM_OBJECT(Severity.ERROR),
  MISSING_VOLUME(Severity.LOSS),
  VOLUME_RECORD(Severity.ERROR),
  BAD_RECORD(Severity.LOSS),
  MISSING_OBJECT(Severity.LOSS),
  SUSPECT_OBJECT(Severity.LOSS),
  BAD_EXTENT(Severity.LOSS),
  STALE_EXTENT(Severity.LOSS),
  BAD_DATA(Severity.LOSS),
  DATA_PAST_END(Severity.ERROR),
  FILE_SIZE(Severity.ERROR),
  INLINE_DATA(Severity.LOSS),
  BLOCK_COUNT(Severity.ERROR),
  OBJECT_FLAGS(Severity.ERROR),
  TRIM_MARKER(Severity.ERROR),
  GRAVEYARD_MARKER(Severity.ERROR),
  DIRECTORY_SIZE(Severity.ERROR),
  LINK_COUNT(Severity.ERROR),
  LINK_RECORD(Severity.ERROR),
  WRONG_PARENT(Severity.ERROR),
  NAME_HASH(Severity.ERROR),
  ENTRY_KIND(Severity.ERROR),
  DANGLING_ENTRY(Severity.LOSS),
  EXTRA_DIRECTORY_NAME(Severity.ERROR),
  DIRECTORY_LOOP(Severity.ERROR),
  ORPHAN(Severity.ERROR),
  LOST_SNAPSHOT(Severity.LOSS),
  EXTENT_EPOCH(Severity.ERROR),
  DEAD_LIST(Severity.ERROR),
  BAD_JOB(Severity.ERROR),
  UNFINISHED_ROLLBACK(Severity.NOTICE),
  QUOTA_USAGE(Severity.ERROR),
  PROJECT_MEMBERSHIP(Severity.ERROR),
  BLOB_TOTALS(Severity.ERROR),
  BAD_KEY_SLOT(Severity.NOTICE),
  LOST_KEY(Severity.LOSS),
  TREE_TOTALS(Severity.ERROR),
  LEAKED_BLOCKS(Severity.ERROR),
  UNCOUNTED_BLOCKS(Severity.ERROR),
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
