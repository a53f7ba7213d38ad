package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvLimits;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.LongStream;

/**
 * Reads and writes file data. A block's value may be short, and the rest then reads as zeros. No
 * block holds a byte past the end of the file. The caller writes the inode afterwards.
 */
final class KvFileData {
  /** Bounds one reply, and what a long read keeps in memory. */
  private static final int FETCH_BYTES = 2 << 20;

  /** A seek for a hole scans this many pages of keys, and treats the rest as data. */
  private static final int SEEK_PAGES = 64;

  private final KvRecords records;
  private final BlockLayout layout;
  private final BlockValues values;
  private final int blockBytes;

  KvFileData(KvRecords records, BlockLayout layout, BlockValues values) {
    this.values = values;
    this.records = records;
    this.layout = layout;
    this.blockBytes = layout.blockBytes();
  }

  /** A write needs only the blocks that it covers in part. */
  void prefetch(long id, long offsetBytes, int lengthBytes, boolean toWrite) {
    if (offsetBytes < 0 || lengthBytes <= 0 || (!toWrite && values.isKnown(id, offsetBytes))) {
      return;
    }
    long most = Math.min(lengthBytes, toWrite ? layout.maxWriteBytes() : FETCH_BYTES);
    long end = offsetBytes + Math.min(most, Long.MAX_VALUE - offsetBytes);
    for (long index = layout.indexOf(offsetBytes); index < layout.blocksFor(end); index++) {
      long start = index * blockBytes;
      if (!toWrite || start < offsetBytes || end - start < blockBytes) {
        records.prefetch(KeyKind.BLOCK.key(id, index));
      }
    }
  }

  void read(KvInode node, long offsetBytes, ByteBuffer into) {
    if (values.readKnown(node, offsetBytes, into)) {
      return;
    }
    long at = offsetBytes;
    long fetched = at;
    while (into.hasRemaining()) {
      long index = layout.indexOf(at);
      if (at >= fetched && index < node.blockLimit) {
        prefetch(node.id(), at, into.remaining(), /* toWrite= */ false);
        fetched = at + Math.min(FETCH_BYTES, into.remaining());
        values.willRead(node, at, (int) (fetched - at));
      }
      ByteBuffer block = block(node, index);
      int start = layout.offsetInBlock(at);
      int count = Math.min(into.remaining(), blockBytes - start);
      int stored = Math.max(0, Math.min(count, block.limit() - start));
      into.put(block.slice(Math.min(start, block.limit()), stored)).put(new byte[count - stored]);
      records.evict(KeyKind.BLOCK.key(node.id(), index));
      at += count;
    }
  }

  void write(KvInode node, long offsetBytes, ByteBuffer from) {
    long end = offsetBytes + from.remaining();
    if (node.blockLimit == 0 && end <= KvInode.MAX_INLINE_BYTES) {
      node.inline = patched(ByteBuffer.wrap(node.inline), (int) offsetBytes, from);
      return;
    }
    moveInlineToBlock(node);
    long first = layout.indexOf(offsetBytes);
    long limit = layout.blocksFor(end);
    if (first < node.blockLimit) {
      prefetch(node.id(), offsetBytes, from.remaining(), /* toWrite= */ true);
    }
    boolean inPart = limit - first == 1 && from.remaining() < blockBytes;
    long existing =
        inPart
            ? (first < node.blockLimit && records.exists(key(node, first)) ? 1 : 0)
            : existing(node, first, limit).size();
    int start = layout.offsetInBlock(offsetBytes);
    List<byte[]> blocks = new ArrayList<>();
    for (long index = first; index < limit; index++) {
      int count = Math.min(from.remaining(), blockBytes - start);
      ByteBuffer old = count == blockBytes ? ByteBuffer.wrap(KvRecords.EMPTY) : block(node, index);
      blocks.add(patched(old, start, from.slice(from.position(), count)));
      from.position(from.position() + count);
      start = 0;
    }
    values.put(node, first, blocks, (int) (end - offsetBytes));
    grow(node, limit - first - existing, limit);
  }

  /**
   * Copies the start of a range by sharing its objects, and returns how much that was. It is 0
   * unless both offsets start a block, and the source's first block is in an object.
   */
  long share(
      KvInode source, long sourceOffset, KvInode target, long targetOffset, long lengthBytes) {
    boolean toBothEnds =
        sourceOffset + lengthBytes == source.inode.sizeBytes()
            && targetOffset + lengthBytes >= target.inode.sizeBytes();
    long whole = toBothEnds ? layout.blocksFor(lengthBytes) : layout.indexOf(lengthBytes);
    if (layout.offsetInBlock(sourceOffset) != 0 || layout.offsetInBlock(targetOffset) != 0) {
      return 0;
    }
    long from = layout.indexOf(sourceOffset);
    int count = values.countShareable(source, from, (int) Math.min(whole, layout.stepKeys() - 1));
    if (count == 0) {
      return 0;
    }
    moveInlineToBlock(target);
    long first = layout.indexOf(targetOffset);
    int existing = existing(target, first, first + count).size();
    values.share(source, from, target, first, count);
    grow(target, count - existing, first + count);
    return Math.min(lengthBytes, (long) count * blockBytes);
  }

  /** Sets {@link KvInode#truncating} if one transaction cannot delete all blocks past the size. */
  void shrink(KvInode node, long sizeBytes) {
    if (node.inline.length > sizeBytes) {
      node.inline = Arrays.copyOf(node.inline, (int) sizeBytes);
    }
    if (layout.offsetInBlock(sizeBytes) != 0) {
      zero(node, layout.indexOf(sizeBytes), layout.offsetInBlock(sizeBytes), blockBytes);
    }
    deletePastEnd(node, sizeBytes);
  }

  /** Deletes as many blocks past the size as one transaction may. */
  void deletePastEnd(KvInode node, long sizeBytes) {
    long keep = layout.blocksFor(sizeBytes);
    if (node.isDense()) {
      // Deletes from the end, so that the file stays dense.
      long limit = Math.max(Math.min(keep, node.blockLimit), node.blockLimit - layout.stepKeys());
      delete(node, existing(node, limit, node.blockLimit));
      node.blockLimit = limit;
    } else {
      List<Long> indexes = existing(node, keep, node.blockLimit);
      delete(node, indexes);
      if (indexes.size() < layout.stepKeys()) {
        node.blockLimit = Math.min(node.blockLimit, keep);
        node.blocks = Math.min(node.blocks, node.blockLimit);
      }
    }
    node.truncating = node.blockLimit > keep;
  }

  /** Stores empty blocks in the holes, and returns how much of the range is done. */
  long reserve(KvInode node, long offsetBytes, long lengthBytes) {
    moveInlineToBlock(node);
    long first = layout.indexOf(offsetBytes);
    long wanted = layout.blocksFor(offsetBytes + lengthBytes);
    long limit = Math.min(wanted, first + layout.stepKeys());
    Set<Long> existing = new HashSet<>(existing(node, first, limit));
    for (long index = first; index < limit; index++) {
      if (!existing.contains(index)) {
        values.put(node, index, List.of(KvRecords.EMPTY), 0);
      }
    }
    grow(node, limit - first - existing.size(), limit);
    return limit == wanted ? lengthBytes : limit * blockBytes - offsetBytes;
  }

  /** Returns how much of the range is done. */
  long punch(KvInode node, long offsetBytes, long lengthBytes) {
    long end = offsetBytes + lengthBytes;
    long first = layout.indexOf(offsetBytes);
    long last = layout.indexOf(end);
    int start = layout.offsetInBlock(offsetBytes);
    if (first == last) {
      zero(node, first, start, layout.offsetInBlock(end));
      return lengthBytes;
    }
    if (start != 0) {
      zero(node, first, start, blockBytes);
    } else if (first == 0) {
      node.inline = KvRecords.EMPTY;
    }
    List<Long> whole = existing(node, layout.blocksFor(offsetBytes), last);
    delete(node, whole);
    if (whole.size() == layout.stepKeys()) {
      return (whole.get(whole.size() - 1) + 1) * blockBytes - offsetBytes;
    }
    zero(node, last, 0, layout.offsetInBlock(end));
    return lengthBytes;
  }

  long seekData(KvInode node, long offsetBytes, long sizeBytes) {
    long index = layout.indexOf(offsetBytes);
    if (offsetBytes < node.inline.length || (node.isDense() && index < node.blockLimit)) {
      return offsetBytes;
    }
    List<Long> next = existing(node, index, node.blockLimit, 1);
    return next.isEmpty()
        ? sizeBytes
        : Math.min(sizeBytes, Math.max(offsetBytes, next.get(0) * blockBytes));
  }

  long seekHole(KvInode node, long offsetBytes, long sizeBytes) {
    if (offsetBytes < node.inline.length) {
      return node.inline.length;
    }
    long index = layout.indexOf(offsetBytes);
    long hole = node.isDense() ? Math.max(index, node.blockLimit) : firstHole(node, index);
    return hole >= layout.blocksFor(sizeBytes)
        ? sizeBytes
        : Math.max(offsetBytes, hole * blockBytes);
  }

  private long firstHole(KvInode node, long from) {
    long hole = from;
    for (int page = 0; page < SEEK_PAGES; page++) {
      long limit = hole + KvLimits.MAX_SCAN_ROWS;
      for (long index : existing(node, hole, limit, KvLimits.MAX_SCAN_ROWS)) {
        if (index == hole) {
          hole++;
        }
      }
      if (hole < limit) {
        return hole;
      }
    }
    return node.blockLimit;
  }

  private ByteBuffer block(KvInode node, long index) {
    if (index >= node.blockLimit) {
      return ByteBuffer.wrap(index == 0 ? node.inline : KvRecords.EMPTY);
    }
    ByteBuffer block = values.get(key(node, index));
    if (block == null && node.isDense()) {
      throw FxfsException.corrupt(KeyKind.describe(key(node, index)) + " is missing");
    }
    return block == null ? ByteBuffer.wrap(KvRecords.EMPTY) : block;
  }

  private void zero(KvInode node, long index, int from, int to) {
    if (from == to) {
      return;
    }
    ByteBuffer old = block(node, index);
    if (from >= old.limit()) {
      return;
    }
    byte[] bytes = new byte[to >= old.limit() ? from : old.limit()];
    old.get(0, bytes);
    Arrays.fill(bytes, from, Math.min(to, bytes.length), (byte) 0);
    if (node.blockLimit == 0) {
      node.inline = bytes;
    } else {
      values.put(node, index, List.of(bytes), 0);
    }
  }

  private void moveInlineToBlock(KvInode node) {
    if (node.inline.length > 0) {
      values.put(node, 0, List.of(node.inline), 0);
      node.inline = KvRecords.EMPTY;
      grow(node, 1, 1);
    }
  }

  private void delete(KvInode node, List<Long> indexes) {
    values.delete(indexes.stream().map(index -> key(node, index)).toList());
    node.blocks = Math.max(0, node.blocks - indexes.size());
  }

  /** Returns at most as many as one transaction may change, which is enough for any write. */
  private List<Long> existing(KvInode node, long from, long to) {
    return existing(node, from, to, layout.stepKeys());
  }

  /** The indexes of the first blocks in a range. */
  private List<Long> existing(KvInode node, long from, long to, int max) {
    long limit = Math.min(to, node.blockLimit);
    if (node.isDense() || from >= limit) {
      return LongStream.range(from, limit).limit(max).boxed().toList();
    }
    return records.scanKeys(key(node, from), key(node, limit), max).stream()
        .map(KeyKind.BLOCK::second)
        .toList();
  }

  private static void grow(KvInode node, long addedBlocks, long limit) {
    node.blockLimit = Math.max(node.blockLimit, limit);
    node.blocks = Math.min(node.blockLimit, node.blocks + addedBlocks);
  }

  private static byte[] patched(ByteBuffer old, int start, ByteBuffer patch) {
    byte[] bytes = new byte[Math.max(old.limit(), start + patch.remaining())];
    old.get(0, bytes, 0, old.limit());
    patch.get(bytes, start, patch.remaining());
    return bytes;
  }

  private static byte[] key(KvInode node, long index) {
    return KeyKind.BLOCK.key(node.id(), index);
  }
}
