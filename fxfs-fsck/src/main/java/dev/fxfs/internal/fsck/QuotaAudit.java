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

/** The charges of one volume. They are compared last, since other corrections change them. */
final class QuotaAudit {
  private final Draft tree;
  private final Map<Scope, Tally> stored = new HashMap<>();

  /** Without a limit or the volume's own charge, the others are what a crash left, and unused. */
  private boolean counting;

  private boolean hasProjectLimit;

  QuotaAudit(Draft tree) {
    this.tree = tree;
  }

  /** Says whether the record is about quotas, and throws if it is a bad one. */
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
    Map<Scope, Tally> due = Quotas.count(tree);
    Set<Scope> scopes = new TreeSet<>(Comparator.comparing(Scope::kind).thenComparing(Scope::id));
    scopes.addAll(due.keySet());
    scopes.addAll(stored.keySet());
    for (Scope scope : scopes) {
      Tally expected = due.getOrDefault(scope, Tally.NONE);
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
