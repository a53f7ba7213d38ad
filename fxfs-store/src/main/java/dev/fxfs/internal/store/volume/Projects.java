package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.CountAndBytes;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.Marker;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.node.ObjectStore;
import dev.fxfs.internal.store.node.Quotas;
import dev.fxfs.internal.store.node.RerunSignal;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.tree.Tree;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Keeps each object's project in step with its names. A directory is the top of a project for as
 * long as it has a limit, so one transaction forms or ends a project. A {@link ProjectWalk} then
 * brings the records below it up to date. Until it is done, the records are out of date, and
 * changes to names find a directory's project by going up through its parents.
 *
 * <p>Thread-safe. Its monitor admits one change of a project at a time.
 */
public final class Projects {
  private static final byte[] VERIFIED = new Key.ProjectsVerified().encode();

  private final Tree tree;
  private final Quotas quotas;
  private final ObjectStore objects;
  private final ObjectStore unlimited;
  private final Transactions transactions;
  private final ProjectWalk walk;

  /** Work that relied on an up-to-date one is rerun if it is replaced before the commit. */
  private volatile ProjectMembership membership;

  /** {@code unlimited} is the same store as {@code objects}, but no limit refuses its changes. */
  public Projects(
      Quotas quotas, ObjectStore objects, ObjectStore unlimited, Transactions transactions) {
    this.tree = objects.tree();
    this.quotas = quotas;
    this.objects = objects;
    this.unlimited = unlimited;
    this.transactions = transactions;
    walk = new ProjectWalk(unlimited, transactions, new ProjectMembership(tree, quotas, false));
    membership = new ProjectMembership(tree, quotas, !hasWork());
  }

  /**
   * Stores an object that is new, or has gained or lost a name, in the project that is then due.
   * Fails with CROSS_DEVICE if other objects or names would have to follow it into another project.
   *
   * @param lost the name that it has lost, if any
   * @param enteredId the directory in which it was made or has gained a name, or 0
   */
  public void put(
      Transaction transaction,
      long objectId,
      @Nullable ObjectRecord old,
      ObjectRecord record,
      Key.@Nullable Link lost,
      long enteredId) {
    ProjectMembership now = membershipFor(transaction);
    if (enteredId == 0 && record.metadata().links() == 0) {
      objects.put(transaction, objectId, old, record);
      return;
    }
    if (now.isUpToDate() && !quotas.hasProjectLimits()) {
      objects.put(transaction, objectId, old, record.withProject(0));
      return;
    }
    long from = lost == null ? -1 : now.ofDirectory(lost.directoryId());
    long to = enteredId == 0 ? -1 : now.ofDirectory(enteredId);
    boolean crosses = enteredId != 0 && from != to;
    long project = to;
    if (record.kind() == ObjectKind.DIRECTORY) {
      project = now.isTop(objectId) ? objectId : to;
      refuseIf(crosses && project != objectId && record.size() > 0);
    } else if (enteredId == 0 || record.metadata().links() > 1) {
      refuseIf(crosses && now.ofNames(objectId, lost, to) != to);
      crosses = false;
      project = withOtherNames(now, objectId, record, lost, from, to);
    }
    // A limit applies only if this very change moves the object into the project.
    (crosses ? objects : unlimited).put(transaction, objectId, old, record.withProject(project));
    if (project != record.project()) {
      walk.listIfNeeded(transaction, objectId, record);
    }
  }

  /** Changes a project's limit, which may form or end the project. The volume is counting. */
  public synchronized void setLimit(long topId, Limit limit) {
    finish();
    QuotaScope scope = QuotaScope.project(topId);
    if (membership.isTop(topId) != limit.isUnlimited()) {
      transactions.run(transaction -> quotas.setLimit(transaction, scope, limit));
      return;
    }
    whileOutOfDate(
        () -> {
          transactions.run(
              transaction -> {
                transaction.lock(tree, WellKnown.RENAME_LOCK, true);
                quotas.setLimit(transaction, scope, limit);
                assignTop(transaction, topId, !limit.isUnlimited());
                transaction.put(tree, VERIFIED, Marker.encode());
              });
          walk.run(/* verified= */ true);
        });
  }

  /**
   * Does what a crash, a snapshot or a failure left undone. In a volume whose projects are not
   * known to be right, such as one from the first release, it checks them all once.
   */
  public synchronized void finish() {
    if (!hasWork()) {
      return;
    }
    boolean verified = tree.get(VERIFIED) != null;
    whileOutOfDate(
        () -> {
          if (!verified) {
            walk.listAll();
          }
          walk.run(verified);
          transactions.run(
              transaction -> {
                transaction.space().returnsSpace();
                transaction.put(tree, VERIFIED, Marker.encode());
              });
        });
  }

  /**
   * What {@link Quotas#report} gives once the records are up to date, without projects that have
   * ended. Reads every object if they are not.
   */
  public List<Quotas.Line> report() {
    ProjectMembership now = membership;
    Map<Long, CountAndBytes> due = now.isUpToDate() ? null : count(now);
    List<Quotas.Line> lines = new ArrayList<>();
    for (Quotas.Line line : quotas.report()) {
      boolean isProject = line.scope().kind() == QuotaScope.Kind.PROJECT;
      if (isProject && line.limit().isUnlimited()) {
        continue;
      }
      if (isProject && due != null) {
        CountAndBytes used = due.getOrDefault(line.scope().id(), CountAndBytes.NONE);
        lines.add(new Quotas.Line(line.scope(), used.bytes(), used.count(), line.limit()));
      } else {
        lines.add(line);
      }
    }
    return lines;
  }

  private ProjectMembership membershipFor(Transaction transaction) {
    ProjectMembership now = membership;
    if (now.isUpToDate()) {
      transaction.beforeCommit(
          () -> {
            if (!membership.equals(now)) {
              throw new RerunSignal();
            }
          });
      return now;
    }
    transaction.lock(tree, WellKnown.RENAME_LOCK, false);
    return now;
  }

  /** The project of a file that keeps some name. A project of -1 stands for no directory. */
  private static long withOtherNames(
      ProjectMembership now,
      long fileId,
      ObjectRecord record,
      Key.@Nullable Link lost,
      long from,
      long to) {
    long highest = record.project();
    if (now.isUpToDate() && (from != highest || to == highest)) {
      return highest;
    }
    long rest = now.ofNames(fileId, lost, now.isUpToDate() ? highest : Long.MAX_VALUE);
    return Math.max(0, Math.max(rest, to));
  }

  private void assignTop(Transaction transaction, long topId, boolean forms) {
    transaction.lock(tree, topId, true);
    ObjectRecord top = objects.find(transaction, topId);
    if (top == null || top.kind() != ObjectKind.DIRECTORY) {
      if (forms) {
        throw new FxfsException(ErrorCode.NOT_DIRECTORY, "only a directory can be a project");
      }
    } else if (forms) {
      walk.assign(transaction, topId, top, topId);
    } else {
      boolean isRoot = topId == WellKnown.ROOT_DIRECTORY;
      long above = isRoot ? 0 : membership.ofDirectory(top.metadata().parent());
      walk.assign(transaction, topId, top, above);
    }
  }

  private void whileOutOfDate(Runnable work) {
    membership = new ProjectMembership(tree, quotas, false);
    try {
      work.run();
    } finally {
      membership = new ProjectMembership(tree, quotas, !hasWork());
    }
  }

  private boolean hasWork() {
    return quotas.isCounting()
        && (walk.hasWork() || (tree.get(VERIFIED) == null && quotas.hasAnyProject()));
  }

  private Map<Long, CountAndBytes> count(ProjectMembership now) {
    Map<Long, CountAndBytes> due = new HashMap<>();
    try (Cursor cursor = tree.scan(new Key.Node(WellKnown.ROOT_DIRECTORY).encode(), null)) {
      for (Item item = cursor.next(); item != null; item = cursor.next()) {
        if (Key.decode(item.key()) instanceof Key.Node node) {
          ObjectRecord record = ObjectRecord.decode(item.value());
          long project = record.project();
          if (record.metadata().links() > 0) {
            boolean isDirectory = record.kind() == ObjectKind.DIRECTORY;
            project = isDirectory ? now.ofDirectory(node.objectId()) : now.ofFile(node.objectId());
          }
          due.merge(project, new CountAndBytes(1, record.usedBytes()), CountAndBytes::plus);
        }
      }
    }
    return due;
  }

  private static void refuseIf(boolean crosses) {
    if (crosses) {
      throw new FxfsException(
          ErrorCode.CROSS_DEVICE, "the two directories are in different projects");
    }
  }
}
