package dev.fxfs.internal.replica;

import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.FxfsException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;

/**
 * A page of the tree, in memory. A leaf has level 0, and its entries are records. Each entry of a
 * higher node leads to a node of the level below, and has that node's first key.
 *
 * <pre>
 * | level 1 | entries to the end |
 * entry: | bytes shared with the last key | rest of key, sized | 0, value sized or 1, PageRef |
 * </pre>
 */
final class ReplicaNode {
  /** A change rewrites one node on each level, and 127 nodes of this size fit a transaction. */
  static final int TARGET_BYTES = 8 << 10;

  /** Far more than a tree of 2^63 pages has. It bounds every descent. */
  private static final int MAX_LEVEL = 64;

  /** About what an entry takes beside its key and an inline value. */
  private static final int ENTRY_BYTES = 3;

  private static final int REF_BYTES = 14;

  final int level;
  final NavigableMap<byte[], Slot> entries = new TreeMap<>(KvKeys.ORDER);

  /** What an entry holds. */
  sealed interface Slot {}

  record Inline(byte[] value) implements Slot {}

  /** A node below this one or, in a leaf, a large value. */
  record Stored(PageRef page) implements Slot {}

  /** A node below this one that has yet to be written. */
  record Changed(ReplicaNode node) implements Slot {}

  ReplicaNode(int level) {
    this.level = level;
  }

  static ReplicaNode decode(byte[] page) {
    ByteReader in = new ByteReader(page);
    ReplicaNode node = new ReplicaNode(in.count(MAX_LEVEL));
    byte[] key = {};
    do {
      key = KvKeys.concat(Arrays.copyOf(key, in.count(key.length)), in.sized());
      boolean stored = in.count(1) == 1;
      if (!stored && node.level > 0) {
        throw FxfsException.corrupt("an inner node holds a value");
      }
      node.entries.put(key, stored ? new Stored(PageRef.decode(in)) : new Inline(in.sized()));
    } while (in.remaining() > 0);
    return node;
  }

  /** The nodes below must have been written. */
  byte[] encode() {
    ByteWriter out = new ByteWriter(TARGET_BYTES).u8(level);
    byte[] last = {};
    for (Map.Entry<byte[], Slot> entry : entries.entrySet()) {
      byte[] key = entry.getKey();
      int shared = Math.max(0, Arrays.mismatch(last, key));
      out.varint(shared).sized(Arrays.copyOfRange(key, shared, key.length));
      if (entry.getValue() instanceof Inline inline) {
        out.u8(0).sized(inline.value());
      } else {
        ((Stored) entry.getValue()).page().encode(out.u8(1));
      }
      last = key;
    }
    return out.toArray();
  }

  /** An estimate, which takes no account of shared keys. */
  long sizeBytes() {
    return entries.entrySet().stream().mapToLong(ReplicaNode::sizeOf).sum();
  }

  /** Divides the entries evenly into nodes near the target size. An empty node gives none. */
  List<ReplicaNode> split() {
    long total = sizeBytes();
    long share = total / (total / TARGET_BYTES + 1);
    List<ReplicaNode> parts = new ArrayList<>();
    long done = 0;
    for (Map.Entry<byte[], Slot> entry : entries.entrySet()) {
      long size = sizeOf(entry);
      if (parts.isEmpty() || done + size / 2 > share * parts.size()) {
        parts.add(new ReplicaNode(level));
      }
      parts.get(parts.size() - 1).entries.put(entry.getKey(), entry.getValue());
      done += size;
    }
    return parts;
  }

  private static long sizeOf(Map.Entry<byte[], Slot> entry) {
    int valueBytes = entry.getValue() instanceof Inline inline ? inline.value().length : REF_BYTES;
    return (long) ENTRY_BYTES + entry.getKey().length + valueBytes;
  }
}
