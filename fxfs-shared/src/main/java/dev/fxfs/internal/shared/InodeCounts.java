package dev.fxfs.internal.shared;

import org.jspecify.annotations.Nullable;

/** What a check has counted for one inode: its names, entries and blocks. One thread. */
final class InodeCounts {
  /** The inode as read before the counting, without inline data. Null if missing or damaged. */
  final @Nullable KvInode node;

  long names;
  boolean namedByParent;

  /** The key of an entry that refers to it, preferably one outside its parent. */
  byte @Nullable [] name;

  long entries;
  long subdirectories;
  long blocks;
  long blockLimit;
  long damagedBlocks;
  long firstDamagedBlock;

  /** The end of the data that was seen. Blocks count only if their values are read. */
  long dataEnd;

  boolean hasXattrs;
  boolean hasCleanup;

  InodeCounts(@Nullable KvInode node) {
    this.node = node;
    if (node != null) {
      dataEnd = node.inline.length;
      node.inline = KvRecords.EMPTY;
    }
  }

  void countName(byte[] key, long parent) {
    boolean inParent = KeyKind.ENTRY.first(key) == parent;
    names++;
    namedByParent |= inParent;
    if (name == null || !inParent || KeyKind.ENTRY.first(name) == parent) {
      name = key;
    }
  }
}
