package dev.fxfs.internal.shared;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.posix.backend.FileLock;
import dev.fxfs.internal.posix.backend.FileLockTable;
import java.util.ArrayList;
import java.util.List;

/** The stored form of a file's advisory locks. */
final class LockTables {
  private static final int FLOCK = 1;
  private static final int EXCLUSIVE = 2;

  private LockTables() {}

  static FileLockTable read(KvRecords records, long id) {
    FileLockTable table = records.get(KeyKind.LOCKS.key(id), LockTables::decode);
    return table == null ? FileLockTable.EMPTY : table;
  }

  static void write(KvRecords records, long id, FileLockTable table) {
    if (table.isEmpty()) {
      records.delete(KeyKind.LOCKS.key(id));
      return;
    }
    ByteWriter out = new ByteWriter(64);
    for (FileLock lock : table.locks()) {
      out.u8((lock.flock() ? FLOCK : 0) | (lock.exclusive() ? EXCLUSIVE : 0));
      out.u64(lock.lease()).u64(lock.owner());
      out.varint(lock.first()).varint(lock.last()).u32(lock.pid());
    }
    records.put(KeyKind.LOCKS.key(id), out.toArray());
  }

  static FileLockTable decode(ByteReader in) {
    List<FileLock> locks = new ArrayList<>();
    while (in.remaining() > 0) {
      int flags = in.count(FLOCK | EXCLUSIVE);
      locks.add(
          new FileLock(
              in.u64(),
              in.u64(),
              (flags & FLOCK) != 0,
              (flags & EXCLUSIVE) != 0,
              in.varint(),
              in.varint(),
              in.u32()));
    }
    return new FileLockTable(locks);
  }
}
