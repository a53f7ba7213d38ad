package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.Keys;
import dev.fxfs.internal.cluster.kv.KvLimits;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.fsck.Defect;
import dev.fxfs.internal.fsck.Finding;
import dev.fxfs.internal.fsck.Severity;
import java.util.Arrays;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** One pass over the keys that are no part of a file: counters, chores, and what leases hold. */
final class MetaAudit {
  /** Puts a rebuilt counter past the batches that mounts may still hold. */
  private static final long ID_MARGIN = 1L << 32;

  private final Audit audit;
  private final @Nullable Usage usageAtStart;
  private long highestId;

  MetaAudit(Audit audit) {
    this.audit = audit;
    usageAtStart = Records.<@Nullable Usage>transact(audit.store, MetaAudit::usageAtRest);
  }

  void checkKeys() {
    audit.forEach(
        Records.EMPTY,
        Keys.endOf(Records.EMPTY),
        KvLimits.MAX_SCAN_ROWS,
        /* keysOnly= */ true,
        row -> check(row.key()));
    byte[] counter = Scope.NEXT_INODE.key();
    audit.confirm(
        Audit.finding(Defect.TREE_TOTALS, Scope.describe(counter) + " is lost or too low"),
        records -> {
          Long next = records.getIfWhole(counter, ByteReader::varint);
          return next == null || next <= highestId;
        },
        records -> records.putNumber(counter, highestId + ID_MARGIN));
  }

  /** The usage can be judged only if no mount has been at work. */
  void conclude(Census census) {
    if (census.moving > 0) {
      audit.report(
          SharedDefect.CHANGED_DURING_CHECK.finding(
              census.moving
                  + " inodes changed during the check; to have their counts checked too,"
                  + " unmount everywhere"));
    } else if (usageAtStart != null && !usageAtStart.equals(census.usage)) {
      audit.confirm(
          notice(Defect.TREE_TOTALS, "the used space that df shows is off"),
          records -> usageAtStart.equals(usageAtRest(records)),
          census.usage::settle);
    }
  }

  private void check(byte[] key) {
    Scope scope = Scope.of(key);
    if (scope == null) {
      if (!Arrays.equals(key, Keys.head())) {
        audit.report(
            SharedDefect.FOREIGN_KEY.finding(
                Scope.describe(key) + " is not Fxfs's, and is ignored"));
      }
      return;
    }
    switch (scope) {
      case BLOCK, ENTRY, INODE, XATTR -> highestId = Math.max(highestId, scope.first(key));
      case CHORE -> checkChore(key);
      case FENCE -> checkLeased(key, scope.first(key));
      case HANDLE -> checkLeased(key, scope.second(key));
      case LOCKS -> checkLocks(key);
      case LEASE, NEXT_INODE, RENAMES, USAGE, PLEA -> {
        // Mounts rewrite or end a damaged lease, ignore a damaged plea, and never read the lock on
        // renames.
      }
    }
  }

  private void checkChore(byte[] key) {
    long id = Scope.CHORE.first(key);
    audit.confirm(
        Audit.finding(Defect.GRAVEYARD_MARKER, Scope.describe(key) + " is damaged or needless"),
        records -> {
          records.want(key);
          Node node = audit.node(records, id);
          return records.isDamaged(key, ByteReader::varint)
              || (records.exists(key) && node != null && !node.hasChore());
        },
        records -> {
          Node node = audit.node(records, id);
          if (node == null || node.hasChore()) {
            records.putNumber(key, OwnLease.NONE);
          } else {
            new Mending(audit, records).store(node);
          }
        });
  }

  private void checkLeased(byte[] key, long lease) {
    byte[] leaseKey = Scope.LEASE.key(lease);
    audit.confirm(
        SharedDefect.STALE_CLAIM.finding(Scope.describe(key) + " has no lease"),
        records -> {
          records.want(leaseKey);
          return records.exists(key) && !records.exists(leaseKey);
        },
        records -> records.delete(key));
  }

  /** While there are mounts, one of them may be at work under the locks. */
  private void checkLocks(byte[] key) {
    Predicate<Records> damaged = records -> records.isDamaged(key, LockTables::decode);
    String message = Scope.describe(key) + " is damaged";
    if (Records.transact(audit.store, damaged::test)
        && !audit.confirm(
            Audit.finding(Defect.BAD_RECORD, message),
            damaged.and(records -> usageAtRest(records) != null),
            records -> records.delete(key))) {
      audit.report(Audit.finding(Defect.BAD_DATA, message + "; unmount everywhere to repair it"));
    }
  }

  /** Null while a lease lives. */
  private static @Nullable Usage usageAtRest(Records records) {
    return Lease.all(records).stream().allMatch(Lease::ended) ? Usage.settled(records) : null;
  }

  private static Finding notice(Defect defect, String message) {
    return new Finding(defect.label(), Severity.NOTICE, message, null);
  }
}
