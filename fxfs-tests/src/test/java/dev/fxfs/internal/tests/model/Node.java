package dev.fxfs.internal.tests.model;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.util.EnumSet;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;

/** A file, directory or special file of the model. Link counts are worked out, never kept. */
final class Node {
  final FileType type;
  final Timestamp birthTime;
  final SortedMap<String, Node> entries = new TreeMap<>();

  /** Each value as {@link Client#describe} gives it. */
  final SortedMap<String, String> xattrs = new TreeMap<>();

  Content content = Content.EMPTY;
  final Set<InodeFlag> flags = EnumSet.noneOf(InodeFlag.class);

  /** Whether it has been the source or the target of a copy, and so may share blocks. */
  boolean copied;

  /** The first page is stored at least this far. A small file stores no more than was written. */
  long headBytes;

  int permissions;
  int uid;
  int gid;
  long device;
  Timestamp accessTime;
  Timestamp modifyTime;
  Timestamp changeTime;

  Node(FileType type, Timestamp now) {
    this.type = type;
    birthTime = now;
    accessTime = now;
    modified(now);
  }

  boolean isDirectory() {
    return type == FileType.DIRECTORY;
  }

  boolean overwrites() {
    return flags.contains(InodeFlag.OVERWRITE);
  }

  void requireMutable() {
    Model.require(!flags.contains(InodeFlag.IMMUTABLE), ErrorCode.NOT_PERMITTED);
  }

  void requireUnprotected() {
    requireMutable();
    Model.require(!flags.contains(InodeFlag.APPEND_ONLY), ErrorCode.NOT_PERMITTED);
  }

  void modified(Timestamp now) {
    modifyTime = now;
    changeTime = now;
  }

  /** How many entries in and below this node lead to {@code target}. */
  int namesOf(Node target) {
    int names = 0;
    for (Node child : entries.values()) {
      names += (child == target ? 1 : 0) + child.namesOf(target);
    }
    return names;
  }

  boolean isOrHolds(Node other) {
    return this == other || namesOf(other) > 0;
  }

  /** A deep copy, in which what had two names is still one node. */
  Node copy(Map<Node, Node> copies) {
    Node copy = copies.get(this);
    if (copy == null) {
      copy = new Node(type, birthTime);
      copies.put(this, copy);
      for (Map.Entry<String, Node> entry : entries.entrySet()) {
        copy.entries.put(entry.getKey(), entry.getValue().copy(copies));
      }
      copy.content = content;
      copy.xattrs.putAll(xattrs);
      copy.flags.addAll(flags);
      copy.copied = copied;
      copy.headBytes = headBytes;
      copy.permissions = permissions;
      copy.uid = uid;
      copy.gid = gid;
      copy.device = device;
      copy.accessTime = accessTime;
      copy.modifyTime = modifyTime;
      copy.changeTime = changeTime;
    }
    return copy;
  }
}
