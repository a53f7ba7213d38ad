package dev.fxfs.internal.shared;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.fsck.Defect;
import dev.fxfs.internal.fsck.Finding;
import dev.fxfs.internal.fsck.Severity;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The findings of one check or repair, and how a suspicion becomes one. One thread. */
final class CheckRun {
  /** More are repaired, but only counted. */
  private static final int MAX_FINDINGS = 10_000;

  final KvStore store;
  final SharedSuperblock superblock;
  final BlockLayout layout;

  private final boolean mayRepair;
  private final Set<Finding> findings = new LinkedHashSet<>();
  private @Nullable Finding unlisted;
  private long repairs;

  CheckRun(KvStore store, boolean mayRepair) {
    this.store = store;
    this.mayRepair = mayRepair;
    superblock = SharedSuperblock.read(store);
    layout = BlockLayout.of(superblock.blockBytes(), store);
  }

  static Finding finding(Defect defect, String message) {
    return new Finding(defect.label(), defect.severity(), message, null);
  }

  /** Reports the finding if it holds in one snapshot, and in a repair mends it in that one. */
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

  /** For what a repair leaves alone. */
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

  /** The line that stands for the rest must give the report the right verdict. */
  private boolean isWorseThanUnlisted(Finding finding) {
    return unlisted == null
        || unlisted.severity() == Severity.NOTICE
        || finding.is(Defect.BAD_DATA);
  }
}
