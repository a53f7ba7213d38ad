package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.posix.backend.LockTable;
import java.util.List;
import java.util.Set;

/** Removes the handles and locks of leases that have ended, which can gain no more. */
final class ExpiredLeaseCleaner {
  /** Lock tables may be large. */
  private static final int TABLES_PER_PAGE = 16;

  private ExpiredLeaseCleaner() {}

  /** Deletes the leases last, so that another mount takes over if this one dies. */
  static void clear(KvStore store, BlockLayout layout, Set<Long> leases) {
    if (leases.isEmpty()) {
      return;
    }
    KvRecords.forEachPage(
        store,
        KeyKind.HANDLE.key(),
        KeyKind.HANDLE.end(),
        layout.stepKeys(),
        /* keysOnly= */ true,
        page ->
            KvRecords.run(
                store,
                records ->
                    page.stream()
                        .map(KvEntry::key)
                        .filter(KeyKind.HANDLE::matches)
                        .filter(key -> leases.contains(KeyKind.HANDLE.second(key)))
                        .forEach(records::delete)));
    KvRecords.forEachPage(
        store,
        KeyKind.LOCKS.key(),
        KeyKind.LOCKS.end(),
        TABLES_PER_PAGE,
        /* keysOnly= */ true,
        page ->
            KvRecords.run(
                store,
                records ->
                    unlock(
                        records,
                        page.stream().filter(row -> KeyKind.LOCKS.matches(row.key())).toList(),
                        leases)));
    leases.forEach(
        lease -> KvRecords.run(store, records -> records.delete(KeyKind.LEASE.key(lease))));
  }

  private static void unlock(KvRecords records, List<KvEntry> page, Set<Long> leases) {
    page.forEach(row -> records.prefetch(row.key()));
    for (KvEntry row : page) {
      long id = KeyKind.LOCKS.first(row.key());
      LockTable table =
          ValueChecksum.unlessDamaged(() -> LockTables.read(records, id), LockTable.EMPTY);
      LockTable rest = table.ofLeases(lease -> !leases.contains(lease));
      if (!rest.equals(table)) {
        LockTables.write(records, id, rest);
      }
    }
  }
}
