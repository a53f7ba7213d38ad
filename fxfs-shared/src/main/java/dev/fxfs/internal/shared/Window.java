package dev.fxfs.internal.shared;

import static java.util.Objects.requireNonNull;

import dev.fxfs.internal.cluster.kv.Keys;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvLimits;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.fsck.Defect;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import java.util.function.Function;

/**
 * Counts all that belongs to a range of inodes, and has each judged. The pages come from different
 * snapshots, so a count is good only for an inode whose revision has stayed the same.
 */
final class Window {
  static final long NO_MORE = -1;

  /** Bounds one reply. */
  private static final int PAGE_BYTES = 4 << 20;

  private static final int INODE_ROWS = PAGE_BYTES / (2 * Node.MAX_INLINE_BYTES);
  private static final int XATTR_ROWS = PAGE_BYTES / (64 << 10);

  private final Audit audit;
  private final Census census;
  private final long first;
  private final int capacity;
  private final NavigableMap<Long, Tally> tallies = new TreeMap<>();
  private long last = Long.MAX_VALUE;

  Window(Audit audit, Census census, long first, int capacity) {
    this.audit = audit;
    this.census = census;
    this.first = first;
    this.capacity = capacity;
  }

  /** Returns the first id of the next window. */
  long check(boolean data) {
    readInodes();
    int blockRows = data ? PAGE_BYTES / audit.geometry.blockBytes() : KvLimits.MAX_SCAN_ROWS;
    forEach(Scope.BLOCK, blockRows, !data, (tally, row) -> countBlock(tally, row, data));
    forEach(Scope.XATTR, XATTR_ROWS, /* keysOnly= */ false, this::countXattr);
    forEach(
        Scope.CHORE,
        KvLimits.MAX_SCAN_ROWS,
        /* keysOnly= */ true,
        (tally, row) -> tally.hasChore = true);
    audit.forEach(
        Scope.ENTRY.key(),
        Scope.ENTRY.end(),
        KvLimits.MAX_SCAN_ROWS,
        /* keysOnly= */ false,
        this::countEntry);
    tallies.forEach(new Verdicts(audit, census, tallies)::judge);
    return last == Long.MAX_VALUE ? NO_MORE : last + 1;
  }

  private void readInodes() {
    if (first == Backend.ROOT) {
      tallies.put(Backend.ROOT, new Tally(null));
    }
    int rows = Math.min(capacity, INODE_ROWS);
    byte[] next = Scope.INODE.key(first);
    do {
      byte[] from = next;
      List<KvEntry> page =
          audit.store.transact(kv -> kv.scan(from, Scope.INODE.end(Long.MAX_VALUE), rows));
      page.stream().filter(row -> Scope.INODE.holds(row.key())).forEach(this::addInode);
      if (page.size() < rows) {
        return;
      }
      next = Keys.after(page.get(rows - 1).key());
    } while (tallies.size() < capacity);
    last = tallies.lastKey();
  }

  private void addInode(KvEntry row) {
    long id = Scope.INODE.first(row.key());
    Node node = Seal.decodeIfWhole(row, in -> Node.decode(id, in, audit.geometry));
    tallies.put(id, new Tally(node));
    if (node != null) {
      census.add(node.inode);
    }
  }

  private void forEach(Scope scope, int rows, boolean keysOnly, BiConsumer<Tally, KvEntry> count) {
    audit.forEach(
        scope.key(first),
        scope.end(last),
        rows,
        keysOnly,
        row -> {
          if (scope.holds(row.key())) {
            count.accept(owner(scope.first(row.key())), row);
          }
        });
  }

  /** An owner that is no inode gets a tally too. If those are too many, some are judged early. */
  private Tally owner(long id) {
    Tally tally = tallies.get(id);
    if (tally == null) {
      if (tallies.size() >= 2L * capacity + INODE_ROWS) {
        Verdicts verdicts = new Verdicts(audit, census, tallies);
        List<Long> absent = tallies.keySet().stream().filter(this::lacksNode).toList();
        absent.forEach(each -> verdicts.judge(each, requireNonNull(tallies.remove(each))));
      }
      tally = new Tally(null);
      tallies.put(id, tally);
    }
    return tally;
  }

  private boolean lacksNode(long id) {
    Tally tally = tallies.get(id);
    return tally == null || tally.node == null;
  }

  private void countBlock(Tally tally, KvEntry row, boolean data) {
    long index = Scope.BLOCK.second(row.key());
    int blockBytes = audit.geometry.blockBytes();
    boolean possible = index >= 0 && index < audit.geometry.blocksFor(Long.MAX_VALUE);
    int length =
        data ? Seal.unlessDamaged(() -> Seal.unwrap(row.key(), row.value()).limit(), -1) : 0;
    if (possible) {
      tally.blocks++;
      tally.blockLimit = index + 1;
    }
    if (!possible || length < 0 || length > blockBytes) {
      tally.firstDamagedBlock = tally.damagedBlocks++ == 0 ? index : tally.firstDamagedBlock;
    } else if (length > 0) {
      tally.dataEnd = Math.max(tally.dataEnd, index * blockBytes + length);
    }
  }

  private void countXattr(Tally tally, KvEntry row) {
    tally.hasXattrs = true;
    Function<ByteReader, Object> decoder =
        in -> List.of(Scope.xattrNameIn(row.key()), in.raw(in.remaining()));
    if (Seal.decodeIfWhole(row, decoder) == null) {
      removeIfDamaged(row.key(), Scope.XATTR, decoder);
    }
  }

  private void countEntry(KvEntry row) {
    byte[] key = row.key();
    if (!Scope.ENTRY.holds(key)) {
      return;
    }
    long directory = Scope.ENTRY.first(key);
    DirectoryEntry entry = Seal.decodeIfWhole(row, in -> Entries.decode(key, in));
    if (covers(directory)) {
      Tally tally = owner(directory);
      tally.entries++;
      if (entry == null) {
        removeIfDamaged(key, Scope.ENTRY, in -> Entries.decode(key, in));
      } else if (entry.type() == FileType.DIRECTORY) {
        tally.subdirectories++;
      }
    }
    if (entry != null && covers(entry.inode())) {
      Tally child = tallies.get(entry.inode());
      Node node = child == null ? null : child.node;
      if (child != null) {
        child.countName(key, node == null ? 0 : node.inode.parent());
      }
      new EntryAudit(audit, key, entry).check(node);
    }
  }

  /** Ids that no inode can have count for the first window. */
  private boolean covers(long id) {
    return id <= last && (id >= first || first == Backend.ROOT);
  }

  private void removeIfDamaged(byte[] key, Scope scope, Function<ByteReader, Object> decoder) {
    audit.confirm(
        Audit.finding(Defect.BAD_RECORD, Scope.describe(key) + " is damaged"),
        records -> records.isDamaged(key, decoder),
        records -> {
          records.delete(key);
          new Mending(audit, records).touch(scope.first(key));
        });
  }
}
