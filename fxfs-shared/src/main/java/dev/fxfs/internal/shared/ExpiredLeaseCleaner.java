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
  static void clear(KvStore store, Geometry geometry, Set<Long> leases) {
    if (leases.isEmpty()) {
      return;
    }
    Records.forEachPage(
        store,
        Scope.HANDLE.key(),
        Scope.HANDLE.end(),
        geometry.stepKeys(),
        /* keysOnly= */ true,
        page ->
            Records.run(
                store,
                records ->
                    page.stream()
                        .map(KvEntry::key)
                        .filter(Scope.HANDLE::holds)
                        .filter(key -> leases.contains(Scope.HANDLE.second(key)))
                        .forEach(records::delete)));
    Records.forEachPage(
        store,
        Scope.LOCKS.key(),
        Scope.LOCKS.end(),
        TABLES_PER_PAGE,
        /* keysOnly= */ true,
        page ->
            Records.run(
                store,
                records ->
                    unlock(
                        records,
                        page.stream().filter(row -> Scope.LOCKS.holds(row.key())).toList(),
                        leases)));
    leases.forEach(lease -> Records.run(store, records -> records.delete(Scope.LEASE.key(lease))));
  }

  private static void unlock(Records records, List<KvEntry> page, Set<Long> leases) {
    page.forEach(row -> records.want(row.key()));
    for (KvEntry row : page) {
      long id = Scope.LOCKS.first(row.key());
      LockTable table = Seal.unlessDamaged(() -> LockTables.read(records, id), LockTable.EMPTY);
      LockTable rest = table.ofLeases(lease -> !leases.contains(lease));
      if (!rest.equals(table)) {
        LockTables.write(records, id, rest);
      }
    }
  }
}
