package dev.fxfs.internal.shared;

import org.jspecify.annotations.Nullable;

/** What a check has found that belongs to one inode or leads to it. One thread. */
final class InodeCounts {
  /** As it was before anything was counted, without inline data; null if missing or damaged. */
  final @Nullable KvInode node;

  long names;
  boolean namedByParent;

  /** The key of an entry that leads to it: one outside its parent, if there is such a one. */
  byte @Nullable [] name;

  long entries;
  long subdirectories;
  long blocks;
  long blockLimit;
  long damagedBlocks;
  long firstDamagedBlock;

  /** Past the last byte that was seen. Blocks count only if their values are read. */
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
