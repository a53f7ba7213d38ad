package dev.fxfs.internal.fsck;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Collects findings. Their paths are looked up last, when the link records have been corrected. */
final class Findings {
  /** Bounds memory when everything is wrong. Later findings of one kind are only counted. */
  static final int MAX_OF_A_KIND = 10_000;

  private final List<Pending> pending = new ArrayList<>();
  private final long[] counts = new long[Defect.values().length];

  private record Pending(Defect defect, String message, Supplier<@Nullable String> path) {}

  void add(Defect defect, String message) {
    add(defect, message, () -> null);
  }

  void add(Defect defect, String message, Supplier<@Nullable String> path) {
    if (++counts[defect.ordinal()] <= MAX_OF_A_KIND) {
      pending.add(new Pending(defect, message, path));
    }
  }

  boolean has(Defect defect) {
    return counts[defect.ordinal()] > 0;
  }

  boolean hasLoss() {
    return pending.stream().anyMatch(one -> one.defect.severity() == Severity.LOSS);
  }

  /** Whether any finding can only be corrected by writing new trees. */
  boolean needsRebuild() {
    return has(Defect.BAD_STRIPE)
        || pending.stream()
            .anyMatch(
                one -> one.defect.isCorrectable() && one.defect.severity() != Severity.NOTICE);
  }

  List<Finding> resolve() {
    List<Finding> all = new ArrayList<>();
    for (Pending one : pending) {
      all.add(new Finding(one.defect.label(), one.defect.severity(), one.message, one.path.get()));
    }
    for (Defect defect : Defect.values()) {
      long more = counts[defect.ordinal()] - MAX_OF_A_KIND;
      if (more > 0) {
        all.add(new Finding(defect.label(), defect.severity(), more + " more like these", null));
      }
    }
    return List.copyOf(all);
  }
}
