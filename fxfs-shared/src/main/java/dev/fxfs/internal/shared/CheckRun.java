package dev.fxfs.internal.shared;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvLimits;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.fsck.Defect;
import dev.fxfs.internal.fsck.Finding;
import dev.fxfs.internal.fsck.Severity;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Confirms and collects the findings of one check or repair. One thread. */
final class CheckRun {
  /** Further findings are repaired too, but one line reports them all. */
  private static final int MAX_FINDINGS = 10_000;

  final KvStore store;
  final SharedSuperblock superblock;
  final BlockLayout layout;
  final @Nullable DataObjects objects;

  private final boolean mayRepair;
  private final Set<Finding> findings = new LinkedHashSet<>();
  private @Nullable Finding unlisted;
  private long repairs;

  CheckRun(KvStore store, boolean mayRepair, StorageConnector connector) {
    this.mayRepair = mayRepair;
    superblock = SharedSuperblock.read(store);
    this.store = new CacheLease(store, superblock, CacheLease.Timing.DEFAULT).store();
    layout = BlockLayout.of(superblock, store);
    objects = DataObjects.of(superblock, connector);
  }

  static Finding finding(Defect defect, String message) {
    return new Finding(defect.label(), defect.severity(), message, null);
  }

  /** Reports the finding if it holds in a new transaction. A repair applies the fix in that one. */
  @CanIgnoreReturnValue
  boolean confirm(Finding finding, Predicate<KvRecords> holds, Consumer<KvRecords> fix) {
    boolean confirmed =
        KvRecords.transact(
            store,
            records -> {
              boolean found = holds.test(records);
              if (found && mayRepair) {
                fix.accept(records);
              }
              return found;
            });
    if (confirmed) {
      report(finding);
      repairs += mayRepair ? 1 : 0;
    }
    return confirmed;
  }

  /** Reports a finding without confirming or repairing it. */
  void report(Finding finding) {
    if (findings.size() < MAX_FINDINGS) {
      findings.add(finding);
    } else if (!findings.contains(finding) && isWorseThanUnlisted(finding)) {
      String message = "there are more findings than the " + MAX_FINDINGS + " that are listed";
      unlisted = new Finding(finding.name(), finding.severity(), message, null);
    }
  }

  List<Finding> findings() {
    return Stream.concat(findings.stream(), Stream.ofNullable(unlisted)).toList();
  }

  long repairs() {
    return repairs;
  }

  @Nullable KvInode node(KvRecords records, long id) {
    return KvInode.readIfIntact(records, id, layout);
  }

  void forEach(byte[] from, byte[] to, int rows, boolean keysOnly, Consumer<KvEntry> visitor) {
    KvRecords.forEachPage(store, from, to, rows, keysOnly, page -> page.forEach(visitor));
  }

  /** Visits the entries of one directory, or of all if none is given. A damaged one is null. */
  void forEachEntry(BiConsumer<byte[], @Nullable DirectoryEntry> visitor, long... directory) {
    Consumer<KvEntry> decoding =
        row -> {
          byte[] key = row.key();
          if (KeyKind.ENTRY.matches(key)) {
            visitor.accept(key, ValueChecksum.decodeIfIntact(row, in -> Dirents.decode(key, in)));
          }
        };
    byte[] prefix = KeyKind.ENTRY.key(directory);
    forEach(prefix, KvKeys.endOf(prefix), KvLimits.MAX_SCAN_ROWS, /* keysOnly= */ false, decoding);
  }

  /** One line reports all unlisted findings. It takes the worst, so the exit status is right. */
  private boolean isWorseThanUnlisted(Finding finding) {
    return unlisted == null
        || unlisted.severity() == Severity.NOTICE
        || finding.is(Defect.BAD_DATA);
  }
}
