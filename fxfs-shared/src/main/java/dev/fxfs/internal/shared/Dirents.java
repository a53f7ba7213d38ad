package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvLimits;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Directory entries. A key holds the hash of the name, which is also the entry's cookie. */
final class Dirents {
  /** Their inodes come in at most two requests, and have about 1 MiB at most. */
  private static final int MAX_READ_AHEAD_ENTRIES = 250;

  private final KvRecords records;
  private final SharedSuperblock superblock;

  Dirents(KvRecords records, SharedSuperblock superblock) {
    this.records = records;
    this.superblock = superblock;
  }

  private static DirectoryEntry decode(KvEntry row) {
    return ValueChecksum.decode(row.key(), row.value(), in -> decode(row.key(), in));
  }

  static DirectoryEntry decode(byte[] key, ByteReader in) {
    long inode = in.varint();
    FileType type = KvInode.readType(in);
    return new DirectoryEntry(Name.of(in.sized()), inode, type, KeyKind.ENTRY.second(key));
  }

  static @Nullable DirectoryEntry readIfIntact(KvRecords records, byte[] key) {
    return records.getIfIntact(key, in -> decode(key, in));
  }

  byte[] keyOf(long directory, Name name) {
    return KeyKind.ENTRY.key(directory, superblock.cookieOf(name));
  }

  @Nullable DirectoryEntry lookup(long directory, Name name) {
    byte[] key = keyOf(directory, name);
    DirectoryEntry entry = records.get(key, in -> decode(key, in));
    return entry != null && entry.name().equals(name) ? entry : null;
  }

  /**
   * Reads a small directory's entries, and prefetches the inodes of those without a hint. A program
   * that walks a tree then finds them in the cache.
   */
  void readAhead(Inode directory, LookupHints hints) {
    long id = directory.id();
    if (directory.sizeBytes() < 2 || directory.sizeBytes() > MAX_READ_AHEAD_ENTRIES) {
      return;
    }
    for (KvEntry row :
        records.scan(KeyKind.ENTRY.key(id), KeyKind.ENTRY.end(id), MAX_READ_AHEAD_ENTRIES)) {
      DirectoryEntry entry = ValueChecksum.decodeIfIntact(row, in -> decode(row.key(), in));
      if (entry != null && !hints.knows(id, entry.name())) {
        hints.put(id, entry.name(), entry.inode());
        records.prefetch(KeyKind.INODE.key(entry.inode()));
      }
    }
  }

  void add(long directory, Name name, long child, FileType type) {
    byte[] key = keyOf(directory, name);
    if (records.exists(key)) {
      throw new FxfsException(
          ErrorCode.OVERFLOW, "'" + name + "' has the same hash as another name in its directory");
    }
    ByteWriter out = new ByteWriter(32).varint(child).u8(KvInode.codeOf(type));
    records.put(key, out.sized(name.toBytes()).toArray());
  }

  List<DirectoryEntry> list(long directory, long afterCookie, int max) {
    List<DirectoryEntry> entries = new ArrayList<>();
    byte[] from = KvKeys.after(KeyKind.ENTRY.key(directory, Math.max(0, afterCookie)));
    while (entries.size() < max) {
      int rows = Math.min(max - entries.size(), KvLimits.MAX_SCAN_ROWS);
      List<KvEntry> page = records.scan(from, KeyKind.ENTRY.end(directory), rows);
      page.forEach(row -> entries.add(decode(row)));
      if (page.size() < rows) {
        break;
      }
      from = KvKeys.after(page.get(rows - 1).key());
    }
    return entries;
  }
}
