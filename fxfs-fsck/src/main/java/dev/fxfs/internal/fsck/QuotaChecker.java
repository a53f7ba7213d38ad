package dev.fxfs.internal.fsck;

import dev.fxfs.internal.store.format.CountAndBytes;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.Marker;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.node.Quotas;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;

/** Checks the quota usage of one volume. It runs last, since other corrections change the usage. */
final class QuotaChecker {
  private final CorrectedTree tree;
  private final Map<QuotaScope, CountAndBytes> stored = new HashMap<>();

  /**
   * Whether usage is tracked. Without a limit or a charge for the whole volume, any other charges
   * are unused leftovers of a crash.
   */
  private boolean counting;

  private boolean hasProjectLimit;

  QuotaChecker(CorrectedTree tree) {
    this.tree = tree;
  }

  /** Returns whether the record is about quotas. Throws if it is and is malformed. */
  boolean accept(Key key, byte[] value) {
    if (key instanceof Key.Charge charge) {
      stored.put(charge.scope(), CountAndBytes.decode(value));
      counting |= charge.scope().equals(QuotaScope.VOLUME);
      return true;
    }
    if (key instanceof Key.Quota quota) {
      hasProjectLimit |= quota.scope().kind() == QuotaScope.Kind.PROJECT;
      counting |= !Limit.decode(value).isUnlimited();
      return true;
    }
    if (key instanceof Key.PendingDirectory || key instanceof Key.ProjectsVerified) {
      Marker.verify(value);
      return true;
    }
    return false;
  }

  boolean hasProjectLimit() {
    return hasProjectLimit;
  }

  void finish() {
    if (!counting) {
      return;
    }
    Map<QuotaScope, CountAndBytes> counted = Quotas.count(tree);
    Set<QuotaScope> scopes =
        new TreeSet<>(Comparator.comparing(QuotaScope::kind).thenComparing(QuotaScope::id));
    scopes.addAll(counted.keySet());
    scopes.addAll(stored.keySet());
    for (QuotaScope scope : scopes) {
      CountAndBytes expected = counted.getOrDefault(scope, CountAndBytes.NONE);
      CountAndBytes found = stored.getOrDefault(scope, CountAndBytes.NONE);
      if (!found.equals(expected)) {
        String who =
            scope.equals(QuotaScope.VOLUME)
                ? "itself"
                : scope.kind().name().toLowerCase(Locale.ROOT) + " " + scope.id();
        tree.report(
            Defect.QUOTA_USAGE,
            "charges " + who + " " + describe(found) + ", not " + describe(expected));
        tree.put(new Key.Charge(scope), expected.encode(false));
      }
    }
  }

  private static String describe(CountAndBytes tally) {
    return tally.count() + " inodes and " + tally.bytes() + " bytes";
  }
}
