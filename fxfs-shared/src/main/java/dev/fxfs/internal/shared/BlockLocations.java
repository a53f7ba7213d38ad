package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvLimits;
import dev.fxfs.internal.posix.backend.Inode;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;

/**
 * Which objects held a range of a file's blocks, at one revision of its inode. Every change to the
 * contents raises the revision, so the bytes are right for any transaction that reads the same one.
 * A move does not raise it, so an object may be gone. Immutable.
 */
final class BlockLocations {
  /** Compared too, since an inode that a repair has rebuilt counts its revisions afresh. */
  private final Inode inode;

  private final long revision;
  private final long first;
  private final long limit;

  /** Lacks holes, and blocks that are damaged or in the cluster. */
  private final NavigableMap<Long, StoredBlock.InObject> blocks;

  private BlockLocations(
      KvInode node, long first, long limit, NavigableMap<Long, StoredBlock.InObject> blocks) {
    inode = node.inode;
    revision = node.revision;
    this.first = first;
    this.limit = limit;
    this.blocks = blocks;
  }

  /** The transaction has read the node, and has changed no block. */
  static BlockLocations read(KvRecords records, KvInode node, long first, long limit) {
    return new BlockLocations(node, first, first, new TreeMap<>())
        .slide(records, node, first, limit);
  }

  /** Drops the blocks before {@code from}, and reads on to {@code to}, as far as one scan goes. */
  BlockLocations slide(KvRecords records, KvInode node, long from, long to) {
    NavigableMap<Long, StoredBlock.InObject> next = new TreeMap<>(blocks.tailMap(from));
    long end = Math.min(to, limit + KvLimits.MAX_SCAN_ROWS);
    byte[] startKey = KeyKind.BLOCK.key(node.id(), limit);
    byte[] endKey = KeyKind.BLOCK.key(node.id(), end);
    for (KvEntry row : records.scan(startKey, endKey, KvLimits.MAX_SCAN_ROWS)) {
      if (KeyKind.BLOCK.matches(row.key())
          && ValueChecksum.decodeIfIntact(row, StoredBlock::decode)
              instanceof StoredBlock.InObject block) {
        next.put(KeyKind.BLOCK.second(row.key()), block);
      }
    }
    return new BlockLocations(node, Math.max(first, from), end, next);
  }

  long inodeId() {
    return inode.id();
  }

  boolean isCurrent(KvInode node) {
    return revision == node.revision && inode.equals(node.inode);
  }

  boolean spans(long from, long to) {
    return first <= from && to <= limit;
  }

  /** Those of the blocks that are known to be in objects, in order. */
  List<StoredBlock.InObject> inObjects(long from, long to) {
    return new ArrayList<>(blocks.subMap(from, to).values());
  }
}
