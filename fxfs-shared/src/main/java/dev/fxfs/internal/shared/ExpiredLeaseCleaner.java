package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.posix.backend.FileLockTable;
import java.util.List;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.Predicate;

/** Removes the handles and locks of leases that have ended, and so cannot acquire any more. */
final class ExpiredLeaseCleaner {
  /** Lock tables may be large. */
  private static final int TABLES_PER_PAGE = 16;

  private ExpiredLeaseCleaner() {}

  /** Deletes the leases last, so that another mount takes over if this one dies. */
  static void clear(KvStore store, BlockLayout layout, Set<Long> leases) {
    if (leases.isEmpty()) {
      return;
    }
    Predicate<byte[]> ended = key -> leases.contains(KeyKind.HANDLE.second(key));
    forEachPage(
        store,
        KeyKind.HANDLE,
        layout.stepKeys(),
        (records, keys) -> keys.stream().filter(ended).forEach(records::delete));
    forEachPage(
        store, KeyKind.LOCKS, TABLES_PER_PAGE, (records, keys) -> unlock(records, keys, leases));
    leases.forEach(id -> KvRecords.run(store, records -> records.delete(KeyKind.LEASE.key(id))));
  }

  /** Runs one transaction for each page of the keys of a kind. */
  private static void forEachPage(
      KvStore store, KeyKind kind, int rows, BiConsumer<KvRecords, List<byte[]>> work) {
    Consumer<List<KvEntry>> visitor =
        page -> {
          List<byte[]> keys = page.stream().map(KvEntry::key).filter(kind::matches).toList();
          KvRecords.run(store, records -> work.accept(records, keys));
        };
    KvRecords.forEachPage(store, kind.key(), kind.end(), rows, /* keysOnly= */ true, visitor);
  }

  private static void unlock(KvRecords records, List<byte[]> keys, Set<Long> leases) {
    keys.forEach(records::prefetch);
    for (byte[] key : keys) {
      long id = KeyKind.LOCKS.first(key);
      FileLockTable table = records.getOrElse(key, LockTables::decode, FileLockTable.EMPTY);
      FileLockTable rest = table.ofLeases(lease -> !leases.contains(lease));
      if (!rest.equals(table)) {
        LockTables.write(records, id, rest);
      }
    }
  }
}
