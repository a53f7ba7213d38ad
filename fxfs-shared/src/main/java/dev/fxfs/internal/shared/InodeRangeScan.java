package dev.fxfs.internal.shared;

import static java.util.Objects.requireNonNull;

import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvLimits;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.fsck.Defect;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Counts the keys that belong to a range of inodes, and checks each inode. The pages come from
 * different snapshots, so a count is valid only for an inode whose revision has not changed.
 */
final class InodeRangeScan {
  static final long NO_MORE = -1;

  /** Bounds one reply. */
  private static final int PAGE_BYTES = 4 << 20;

  private static final int INODE_ROWS = PAGE_BYTES / (2 * KvInode.MAX_INLINE_BYTES);
  private static final int XATTR_ROWS = PAGE_BYTES / (64 << 10);

  private final CheckRun run;
  private final @Nullable ObjectCheck objects;
  private final PassTotals totals;
  private final long first;
  private final int capacity;
  private final NavigableMap<Long, InodeCounts> countsById = new TreeMap<>();
  private long last = Long.MAX_VALUE;

  InodeRangeScan(
      CheckRun run, @Nullable ObjectCheck objects, PassTotals totals, long first, int capacity) {
    this.objects = objects;
    this.run = run;
    this.totals = totals;
    this.first = first;
    this.capacity = capacity;
  }

  /** Returns the first id of the next range. */
  long check(boolean data) {
    readInodes();
    boolean values = data || objects != null;
    int blockRows = values ? PAGE_BYTES / run.layout.blockBytes() : KvLimits.MAX_SCAN_ROWS;
    forEach(KeyKind.BLOCK, blockRows, !values, (counts, row) -> countBlock(counts, row, data));
    forEach(KeyKind.XATTR, XATTR_ROWS, /* keysOnly= */ false, this::countXattr);
    forEach(
        KeyKind.CLEANUP,
        KvLimits.MAX_SCAN_ROWS,
        /* keysOnly= */ true,
        (counts, row) -> counts.hasCleanup = true);
    run.forEachEntry(this::countEntry);
    countsById.forEach(new InodeCountCheck(run, totals, countsById)::check);
    return last == Long.MAX_VALUE ? NO_MORE : last + 1;
  }

  private void readInodes() {
    if (first == Backend.ROOT) {
      countsById.put(Backend.ROOT, new InodeCounts(null));
    }
    int rows = Math.min(capacity, INODE_ROWS);
    byte[] next = KeyKind.INODE.key(first);
    do {
      byte[] from = next;
      List<KvEntry> page =
          run.store.transact(kv -> kv.scan(from, KeyKind.INODE.end(Long.MAX_VALUE), rows));
      page.stream().filter(row -> KeyKind.INODE.matches(row.key())).forEach(this::addInode);
      if (page.size() < rows) {
        return;
      }
      next = KvKeys.after(page.get(rows - 1).key());
    } while (countsById.size() < capacity);
    last = countsById.lastKey();
  }

  private void addInode(KvEntry row) {
    KvInode node = KvInode.decodeIfIntact(row, run.layout);
    countsById.put(KeyKind.INODE.first(row.key()), new InodeCounts(node));
    if (node != null) {
      totals.add(node.inode);
    }
  }

  private void forEach(
      KeyKind kind, int rows, boolean keysOnly, BiConsumer<InodeCounts, KvEntry> count) {
    run.forEach(
        kind.key(first),
        kind.end(last),
        rows,
        keysOnly,
        row -> {
          if (kind.matches(row.key())) {
            count.accept(countsOf(kind.first(row.key())), row);
          }
        });
  }

  /** Missing inodes get counts too. If there are too many of those, they are checked early. */
  private InodeCounts countsOf(long id) {
    InodeCounts counts = countsById.get(id);
    if (counts == null) {
      if (countsById.size() >= 2L * capacity + INODE_ROWS) {
        InodeCountCheck check = new InodeCountCheck(run, totals, countsById);
        List<Long> absent = countsById.keySet().stream().filter(this::lacksNode).toList();
        absent.forEach(each -> check.check(each, requireNonNull(countsById.remove(each))));
      }
      counts = new InodeCounts(null);
      countsById.put(id, counts);
    }
    return counts;
  }

  private boolean lacksNode(long id) {
    InodeCounts counts = countsById.get(id);
    return counts == null || counts.node == null;
  }

  private void countBlock(InodeCounts counts, KvEntry row, boolean data) {
    long index = KeyKind.BLOCK.second(row.key());
    int blockBytes = run.layout.blockBytes();
    boolean possible = index >= 0 && index < run.layout.blocksFor(Long.MAX_VALUE);
    int length = 0;
    if (objects != null) {
      length = objects.lengthOf(row, data);
    } else if (data) {
      length = payloadLength(row);
    }
    if (possible) {
      counts.blocks++;
      counts.blockLimit = index + 1;
    }
    if (!possible || length < 0 || length > blockBytes) {
      counts.firstDamagedBlock = counts.damagedBlocks++ == 0 ? index : counts.firstDamagedBlock;
    } else if (length > 0) {
      counts.dataEnd = Math.max(counts.dataEnd, index * blockBytes + length);
    }
  }

  /** Returns -1 if the value fails its checksum. */
  private static int payloadLength(KvEntry row) {
    ByteBuffer payload = ValueChecksum.ifIntact(() -> ValueChecksum.unwrap(row.key(), row.value()));
    return payload == null ? -1 : payload.limit();
  }

  private void countXattr(InodeCounts counts, KvEntry row) {
    counts.hasXattrs = true;
    Function<ByteReader, Object> decoder =
        in -> List.of(KeyKind.xattrNameIn(row.key()), in.raw(in.remaining()));
    if (ValueChecksum.decodeIfIntact(row, decoder) == null) {
      removeIfDamaged(row.key(), KeyKind.XATTR, decoder);
    }
  }

  private void countEntry(byte[] key, @Nullable DirectoryEntry entry) {
    long directory = KeyKind.ENTRY.first(key);
    if (covers(directory)) {
      InodeCounts counts = countsOf(directory);
      counts.entries++;
      if (entry == null) {
        removeIfDamaged(key, KeyKind.ENTRY, in -> Dirents.decode(key, in));
      } else if (entry.type() == FileType.DIRECTORY) {
        counts.subdirectories++;
      }
    }
    if (entry != null && covers(entry.inode())) {
      InodeCounts child = countsById.get(entry.inode());
      KvInode node = child == null ? null : child.node;
      if (child != null) {
        child.countName(key, node == null ? 0 : node.inode.parent());
      }
      new DirentCheck(run, key, entry).check(node);
    }
  }

  /** Invalid ids belong to the first range. */
  private boolean covers(long id) {
    return id <= last && (id >= first || first == Backend.ROOT);
  }

  private void removeIfDamaged(byte[] key, KeyKind kind, Function<ByteReader, Object> decoder) {
    run.confirm(
        CheckRun.finding(Defect.BAD_RECORD, KeyKind.describe(key) + " is damaged"),
        records -> records.isDamaged(key, decoder),
        records -> {
          records.delete(key);
          new SharedRepair(run, records).touch(kind.first(key));
        });
  }
}
