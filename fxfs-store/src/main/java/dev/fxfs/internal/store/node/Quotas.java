package dev.fxfs.internal.store.node;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.CountAndBytes;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.space.SizePolicy;
import dev.fxfs.internal.store.tree.RecordSource;
import dev.fxfs.internal.store.tree.Tree;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** The quota usage (<em>charges</em>) and limits of one volume. Thread-safe. */
public final class Quotas {
  private static final byte[] VOLUME_CHARGE = new Key.Charge(QuotaScope.VOLUME).encode();
  private static final byte[] BLOB_CHARGE = new Key.BlobCharge().encode();

  private final Tree tree;
  private final Map<QuotaScope, Limit> limits = new ConcurrentHashMap<>();

  /** Whether charges are being tracked. Set under the commit lock. */
  private volatile boolean counting;

  /** The scan that is under way, if any. Set under the commit lock. */
  private volatile @Nullable QuotaScan scan;

  private final AtomicInteger projectLimits = new AtomicInteger();

  /** How the changes to a store's objects are charged. */
  public enum Charging {
    LIMITED,
    /** The same charges, but nothing is refused: for work that must not stop half-way. */
    UNLIMITED,
    /** Charged to the volume only. The sum is always tracked, so a quota scan skips the blobs. */
    BLOB
  }

  /** What one scope uses, and may use. */
  public record Line(QuotaScope scope, long bytes, long inodes, Limit limit) {}

  public Quotas(Tree tree, Limit volumeLimit) {
    this.tree = tree;
    // The root directory is always charged, so this record exists whenever charges are tracked.
    counting = tree.get(VOLUME_CHARGE) != null;
    if (counting) {
      for (var quota :
          tree.list(new Key.Quota(QuotaScope.VOLUME), new Key.Quota(QuotaScope.project(-1)))) {
        remember(quota.key().scope(), Limit.decode(quota.value()));
      }
    }
    setVolumeLimit(volumeLimit);
  }

  /** Adds up the charges of every object in {@code records}, and the blobs' charge. */
  public static Map<QuotaScope, CountAndBytes> count(RecordSource records) {
    Map<QuotaScope, CountAndBytes> charges = new HashMap<>();
    charges.put(QuotaScope.VOLUME, CountAndBytes.decode(records.get(BLOB_CHARGE)));
    try (Cursor cursor = records.scan(new Key.Node(1).encode(), null)) {
      for (Item item = cursor.next(); item != null; item = cursor.next()) {
        if (Key.decode(item.key()) instanceof Key.Node) {
          add(charges, ObjectRecord.decode(item.value()), 1);
        }
      }
    }
    return charges;
  }

  public boolean isCounting() {
    return counting;
  }

  /** The scopes that have a charge. Unless the volume is counting, those are left from a crash. */
  public List<QuotaScope> chargedScopes() {
    return List.copyOf(stored().keySet());
  }

  /** Sets the scan that changes must be reported to, or null for none. Called between commits. */
  public void setScan(@Nullable QuotaScan count) {
    scan = count;
  }

  /** Adopts a finished scan's charges, and tracks them from then on. Called between commits. */
  public void startCounting(Transaction transaction) {
    transaction.put(tree, VOLUME_CHARGE, countedTotal().encode(false));
    transaction.delete(tree, new Key.Charge(QuotaScan.VOLUME_SO_FAR).encode());
    transaction.onCommit(() -> counting = true);
  }

  public Limit limitOf(QuotaScope scope) {
    return limits.getOrDefault(scope, Limit.UNLIMITED);
  }

  /** The volume's own limit is stored with the volume, so that no rollback changes it. */
  public void setVolumeLimit(Limit limit) {
    remember(QuotaScope.VOLUME, limit);
  }

  /** Limits a user, a group or a project, once the volume is counting. */
  public void setLimit(Transaction transaction, QuotaScope scope, Limit limit) {
    if (!counting || scope.equals(QuotaScope.VOLUME)) {
      throw new IllegalStateException("cannot limit " + scope);
    }
    transaction.lock(tree, WellKnown.ROOT_DIRECTORY, true);
    transaction.space().returnsSpace();
    transaction.put(
        tree,
        new Key.Quota(scope).encode(),
        limit.isUnlimited() ? Item.tombstone() : limit.encode());
    transaction.onCommit(() -> remember(scope, limit));
  }

  /** What a scope uses, if the volume is counting. */
  public CountAndBytes chargeOf(QuotaScope scope) {
    return CountAndBytes.decode(tree.get(new Key.Charge(scope).encode()));
  }

  /** Each scope with a charge or a limit. Reads every object unless charges are tracked. */
  public List<Line> report() {
    Map<QuotaScope, CountAndBytes> charges = counting ? stored() : count(tree);
    limits.keySet().forEach(scope -> charges.putIfAbsent(scope, CountAndBytes.NONE));
    List<Line> lines = new ArrayList<>();
    charges.forEach(
        (scope, used) -> lines.add(new Line(scope, used.bytes(), used.count(), limitOf(scope))));
    lines.sort(
        Comparator.comparing((Line line) -> line.scope.kind())
            .thenComparing(line -> line.scope.id()));
    return lines;
  }

  /** {@code old} is null for a new object, and {@code record} for a deleted one. */
  void changed(
      Transaction transaction,
      Charging charging,
      long objectId,
      @Nullable ObjectRecord old,
      @Nullable ObjectRecord record) {
    if (charging != Charging.BLOB) {
      charge(transaction, objectId, old, record, charging == Charging.LIMITED);
      return;
    }
    CountAndBytes change = tallyOf(old, -1).plus(tallyOf(record, 1));
    if (!change.equals(CountAndBytes.NONE)) {
      transaction.put(tree, BLOB_CHARGE, change.encode(true));
      if (counts(transaction)) {
        apply(transaction, Map.of(QuotaScope.VOLUME, change), /* limited= */ true);
      }
    }
  }

  public boolean hasProjectLimits() {
    return projectLimits.get() > 0;
  }

  /** Whether any project has a limit or a charge. */
  public boolean hasAnyProject() {
    return hasProjectLimits()
        || tree.firstKey(
                new Key.Charge(QuotaScope.project(0)), new Key.Charge(QuotaScope.project(-1)))
            != null;
  }

  /** What the scan has added up so far. */
  @CanIgnoreReturnValue
  public CountAndBytes countedTotal() {
    return chargeOf(QuotaScan.VOLUME_SO_FAR).plus(CountAndBytes.decode(tree.get(BLOB_CHARGE)));
  }

  private void charge(
      Transaction transaction,
      long objectId,
      @Nullable ObjectRecord old,
      @Nullable ObjectRecord record,
      boolean limited) {
    if (old != null && record != null && isChargedAlike(old, record)) {
      return;
    }
    if (counting) {
      apply(transaction, difference(old, record), limited);
      return;
    }
    QuotaScan chargedBy = scanThatCounted(objectId);
    if (chargedBy != null) {
      chargedBy.charge(transaction, difference(old, record));
    }
    transaction.beforeCommit(
        () -> {
          if (counting || !Objects.equals(chargedBy, scanThatCounted(objectId))) {
            throw new RerunSignal();
          }
          QuotaScan count = scan;
          if (count != null && chargedBy == null) {
            count.noteChange(objectId);
          }
        });
  }

  /** The scan that is under way, if it has counted this object. */
  private @Nullable QuotaScan scanThatCounted(long objectId) {
    QuotaScan count = scan;
    return count != null && count.hasCounted(objectId) ? count : null;
  }

  /** Whether charges are tracked. If tracking starts before the commit, the work is rerun. */
  private boolean counts(Transaction transaction) {
    if (counting) {
      return true;
    }
    transaction.beforeCommit(
        () -> {
          if (counting) {
            throw new RerunSignal();
          }
        });
    return false;
  }

  private void apply(
      Transaction transaction, Map<QuotaScope, CountAndBytes> changes, boolean limited) {
    changes.forEach(
        (scope, change) -> {
          if (!change.equals(CountAndBytes.NONE)) {
            transaction.put(tree, new Key.Charge(scope).encode(), change.encode(true));
          }
          if (limited && (change.bytes() > 0 || change.count() > 0)) {
            transaction.beforeCommit(() -> check(transaction, scope));
          }
        });
  }

  /** A scope that is over its limit may still shrink. */
  private void check(Transaction transaction, QuotaScope scope) {
    Limit limit = limits.get(scope);
    if (limit == null) {
      return;
    }
    CountAndBytes after =
        CountAndBytes.decode(transaction.get(tree, new Key.Charge(scope).encode()));
    long graceBytes =
        transaction.space().isWriteBack() ? SizePolicy.writeBackBytes(limit.bytes()) : 0;
    boolean bytes =
        after.bytes() - graceBytes > limit.bytes() && after.bytes() > chargeOf(scope).bytes();
    if (bytes || (after.count() > limit.inodes() && after.count() > chargeOf(scope).count())) {
      String who =
          scope.equals(QuotaScope.VOLUME)
              ? "the volume"
              : scope.kind().name().toLowerCase(Locale.ROOT) + " " + scope.id();
      throw new FxfsException(
          ErrorCode.QUOTA,
          who
              + " would pass its limit of "
              + (bytes ? limit.bytes() + " bytes" : limit.inodes() + " inodes"));
    }
  }

  private Map<QuotaScope, CountAndBytes> stored() {
    Map<QuotaScope, CountAndBytes> charges = new HashMap<>();
    for (var charge :
        tree.list(new Key.Charge(QuotaScope.VOLUME), new Key.Charge(QuotaScope.project(-1)))) {
      charges.put(charge.key().scope(), CountAndBytes.decode(charge.value()));
    }
    return charges;
  }

  private void remember(QuotaScope scope, Limit limit) {
    Limit old = limit.isUnlimited() ? limits.remove(scope) : limits.put(scope, limit);
    if (scope.kind() == QuotaScope.Kind.PROJECT) {
      projectLimits.addAndGet((limit.isUnlimited() ? 0 : 1) - (old == null ? 0 : 1));
    }
  }

  private static Map<QuotaScope, CountAndBytes> difference(
      @Nullable ObjectRecord old, @Nullable ObjectRecord record) {
    Map<QuotaScope, CountAndBytes> changes = new LinkedHashMap<>();
    add(changes, old, -1);
    add(changes, record, 1);
    return changes;
  }

  private static boolean isChargedAlike(ObjectRecord old, ObjectRecord record) {
    return old.usedBytes() == record.usedBytes()
        && old.project() == record.project()
        && old.metadata().uid() == record.metadata().uid()
        && old.metadata().gid() == record.metadata().gid();
  }

  static void add(Map<QuotaScope, CountAndBytes> charges, @Nullable ObjectRecord record, int sign) {
    if (record != null) {
      for (QuotaScope scope : QuotaScope.of(record)) {
        charges.merge(scope, tallyOf(record, sign), CountAndBytes::plus);
      }
    }
  }

  private static CountAndBytes tallyOf(@Nullable ObjectRecord record, int sign) {
    return record == null ? CountAndBytes.NONE : new CountAndBytes(sign, sign * record.usedBytes());
  }
}
