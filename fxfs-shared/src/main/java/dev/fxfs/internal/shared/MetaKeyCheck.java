package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvLimits;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.fsck.Defect;
import dev.fxfs.internal.fsck.Finding;
import dev.fxfs.internal.fsck.Severity;
import java.util.Arrays;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** One pass over the keys that belong to no file: counters, cleanups, fences, handles and locks. */
final class MetaKeyCheck {
  /** Puts a rebuilt counter past the batches that mounts may still hold. */
  private static final long ID_MARGIN = 1L << 32;

  private final CheckRun run;
  private final @Nullable UsedSpace usageAtStart;
  private long highestId;

  MetaKeyCheck(CheckRun run) {
    this.run = run;
    usageAtStart =
        KvRecords.<@Nullable UsedSpace>transact(run.store, MetaKeyCheck::usageIfUnmounted);
  }

  void checkKeys() {
    run.forEach(
        KvRecords.EMPTY,
        KvKeys.endOf(KvRecords.EMPTY),
        KvLimits.MAX_SCAN_ROWS,
        /* keysOnly= */ true,
        row -> check(row.key()));
    byte[] counter = KeyKind.NEXT_INODE.key();
    run.confirm(
        CheckRun.finding(Defect.TREE_TOTALS, KeyKind.describe(counter) + " is lost or too low"),
        records -> {
          Long next = records.getIfIntact(counter, ByteReader::varint);
          return next == null || next <= highestId;
        },
        records -> records.putNumber(counter, highestId + ID_MARGIN));
  }

  /** The used space can be checked only if no mount was active during the pass. */
  void checkUsage(PassTotals totals) {
    if (totals.changedInodes > 0) {
      run.report(
          SharedDefect.CHANGED_DURING_CHECK.finding(
              totals.changedInodes
                  + " inodes changed during the check; to have their counts checked too,"
                  + " unmount everywhere"));
    } else if (usageAtStart != null && !usageAtStart.equals(totals.usage)) {
      String message = "the used space that df shows is off";
      run.confirm(
          new Finding(Defect.TREE_TOTALS.label(), Severity.NOTICE, message, null),
          records -> usageAtStart.equals(usageIfUnmounted(records)),
          totals.usage::writeBase);
    }
  }

  private void check(byte[] key) {
    KeyKind kind = KeyKind.of(key);
    if (kind == null) {
      if (!Arrays.equals(key, KvKeys.head())) {
        run.report(
            SharedDefect.FOREIGN_KEY.finding(
                KeyKind.describe(key) + " is not Fxfs's, and is ignored"));
      }
      return;
    }
    switch (kind) {
      case BLOCK, ENTRY, INODE, XATTR -> highestId = Math.max(highestId, kind.first(key));
      case CLEANUP -> checkCleanup(key);
      case FENCE -> checkLeased(key, kind.first(key));
      case HANDLE -> checkLeased(key, kind.second(key));
      case LOCKS -> checkLocks(key);
      case OBJECT, MOVE, REVIEW, UPLOADER -> {
        // ObjectCheck compares the records, and a damaged task is done like any other.
      }
      case LEASE, NEXT_INODE, RENAMES, USAGE, PRIORITY, CACHE_LEASE -> {
        // Mounts rewrite or end a damaged lease, ignore a damaged priority request, and never read
        // the lock on renames. They recall a damaged cache lease.
      }
    }
  }

  private void checkCleanup(byte[] key) {
    long id = KeyKind.CLEANUP.first(key);
    run.confirm(
        CheckRun.finding(
            Defect.GRAVEYARD_MARKER, KeyKind.describe(key) + " is damaged or needless"),
        records -> {
          records.prefetch(key);
          KvInode node = run.node(records, id);
          return records.isDamaged(key, ByteReader::varint)
              || (records.exists(key) && node != null && !node.needsCleanup());
        },
        records -> {
          KvInode node = run.node(records, id);
          if (node == null || node.needsCleanup()) {
            records.putNumber(key, OwnLease.NONE);
          } else {
            new SharedRepair(run, records).store(node);
          }
        });
  }

  private void checkLeased(byte[] key, long lease) {
    byte[] leaseKey = KeyKind.LEASE.key(lease);
    run.confirm(
        SharedDefect.STALE_CLAIM.finding(KeyKind.describe(key) + " has no lease"),
        records -> {
          records.prefetch(leaseKey);
          return records.exists(key) && !records.exists(leaseKey);
        },
        records -> records.delete(key));
  }

  /** A damaged lock table is deleted only if nothing is mounted, as a mount may rely on it. */
  private void checkLocks(byte[] key) {
    Predicate<KvRecords> damaged = records -> records.isDamaged(key, LockTables::decode);
    String message = KeyKind.describe(key) + " is damaged";
    if (KvRecords.transact(run.store, damaged::test)
        && !run.confirm(
            CheckRun.finding(Defect.BAD_RECORD, message),
            damaged.and(records -> usageIfUnmounted(records) != null),
            records -> records.delete(key))) {
      run.report(CheckRun.finding(Defect.BAD_DATA, message + "; unmount everywhere to repair it"));
    }
  }

  /** Null while any lease is alive. */
  private static @Nullable UsedSpace usageIfUnmounted(KvRecords records) {
    return MountLease.all(records).stream().allMatch(MountLease::ended)
        ? UsedSpace.readBase(records)
        : null;
  }
}
