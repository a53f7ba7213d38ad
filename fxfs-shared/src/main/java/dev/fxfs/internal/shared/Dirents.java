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
import dev.fxfs.internal.posix.backend.Name;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Directory entries. A key holds the hash of the name, which is also the entry's cookie. */
final class Dirents {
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
