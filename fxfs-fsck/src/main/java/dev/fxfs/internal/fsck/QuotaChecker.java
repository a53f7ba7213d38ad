package dev.fxfs.internal.fsck;

import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.Marker;
import dev.fxfs.internal.store.format.Scope;
import dev.fxfs.internal.store.format.Tally;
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
  private final Map<Scope, Tally> stored = new HashMap<>();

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
      stored.put(charge.scope(), Tally.decode(value));
      counting |= charge.scope().equals(Scope.VOLUME);
      return true;
    }
    if (key instanceof Key.Quota quota) {
      hasProjectLimit |= quota.scope().kind() == Scope.Kind.PROJECT;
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
    Map<Scope, Tally> counted = Quotas.count(tree);
    Set<Scope> scopes = new TreeSet<>(Comparator.comparing(Scope::kind).thenComparing(Scope::id));
    scopes.addAll(counted.keySet());
    scopes.addAll(stored.keySet());
    for (Scope scope : scopes) {
      Tally expected = counted.getOrDefault(scope, Tally.NONE);
      Tally found = stored.getOrDefault(scope, Tally.NONE);
      if (!found.equals(expected)) {
        String who =
            scope.equals(Scope.VOLUME)
                ? "itself"
                : scope.kind().name().toLowerCase(Locale.ROOT) + " " + scope.id();
        tree.report(
            Defect.QUOTA_USAGE,
            "charges " + who + " " + describe(found) + ", not " + describe(expected));
        tree.put(new Key.Charge(scope), expected.encode(false));
      }
    }
  }

  private static String describe(Tally tally) {
    return tally.count() + " inodes and " + tally.bytes() + " bytes";
  }
}
