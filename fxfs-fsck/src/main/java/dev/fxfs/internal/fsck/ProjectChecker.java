package dev.fxfs.internal.fsck;

import dev.fxfs.internal.fsck.scratch.ScratchSpace;
import dev.fxfs.internal.fsck.scratch.SpillableTable;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.format.WellKnown;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Checks that each object of a volume is in the project that its directories imply. It runs after
 * the names are corrected. If a crash interrupted the walk that assigns projects, it skips the
 * objects that the walk has yet to reach.
 */
final class ProjectChecker {
  private static final int PARENT = 1;
  private static final int STORED = 2;
  private static final int EXPECTED = 3;
  private static final int PENDING = 4;
  private static final long UNKNOWN = -1;

  private final CorrectedTree tree;

  /** Columns: id, parent, stored and expected project, and 1 if the walk has yet to visit it. */
  private final SpillableTable directories;

  /** The object whose link records are being read. The next fields sum those up. */
  private long id;

  private @Nullable ObjectRecord record;
  private long highest;
  private boolean reachedLater;

  private ProjectChecker(CorrectedTree tree, SpillableTable directories) {
    this.tree = tree;
    this.directories = directories;
  }

  static void run(CorrectedTree tree, ScratchSpace scratch) {
    // A snapshot has no charges. A volume that is restored from one checks its projects itself,
    // unless they are marked as verified.
    if (tree.properties().snapshot() && tree.get(new Key.ProjectsVerified().encode()) == null) {
      return;
    }
    try (SpillableTable directories = scratch.table(5)) {
      ProjectChecker checker = new ProjectChecker(tree, directories);
      checker.scan(checker::addDirectory);
      directories.sort();
      checker.scan(checker::accept);
      checker.checkObject();
    }
  }

  private void scan(BiConsumer<Key, byte[]> each) {
    tree.scan(new Key.Node(WellKnown.ROOT_DIRECTORY).encode(), null)
        .consume(item -> each.accept(Key.decode(item.key()), item.value()));
  }

  private void addDirectory(Key key, byte[] value) {
    if (key instanceof Key.Node node) {
      ObjectRecord object = ObjectRecord.decode(value);
      if (object.kind() == ObjectKind.DIRECTORY) {
        directories.add(node.objectId(), object.metadata().parent(), object.project(), UNKNOWN, 0);
      }
    }
  }

  private void accept(Key key, byte[] value) {
    if (key instanceof Key.Node node) {
      checkObject();
      id = node.objectId();
      record = ObjectRecord.decode(value);
      highest = id == WellKnown.ROOT_DIRECTORY ? 0 : UNKNOWN;
      reachedLater = false;
    } else if (key instanceof Key.Link link) {
      long row = resolve(link.directoryId());
      highest = Math.max(highest, directories.get(row, EXPECTED));
      reachedLater |=
          directories.get(row, PENDING) == 1 && !isSkipped(directories.get(row, EXPECTED));
    }
  }

  /** The walk skips a file that has its directory's project, and reads none of its other names. */
  private boolean isSkipped(long directoryProject) {
    return record != null
        && record.kind() != ObjectKind.DIRECTORY
        && record.project() == directoryProject;
  }

  /** An object without a name stays in whichever project it was. */
  private void checkObject() {
    if (record == null || highest == UNKNOWN) {
      return;
    }
    long expected = record.kind() == ObjectKind.DIRECTORY && isProjectRoot(id) ? id : highest;
    if (record.project() != expected && (!reachedLater || hasPendingRecord(id))) {
      tree.report(
          Defect.PROJECT_MEMBERSHIP,
          id,
          "is in " + describe(record.project()) + ", but belongs in " + describe(expected));
      tree.put(new Key.Node(id), record.withProject(expected).encode());
    }
  }

  /** Fills in the rows of a directory that has a name, and of those above it. Returns its row. */
  private long resolve(long directoryId) {
    Deque<Long> below = new ArrayDeque<>();
    long row = directories.find(directoryId);
    while (directories.get(row, EXPECTED) == UNKNOWN) {
      if (directories.keyAt(row) == WellKnown.ROOT_DIRECTORY) {
        fillIn(row, 0, false);
      } else {
        below.push(row);
        row = directories.find(directories.get(row, PARENT));
      }
    }
    for (long child : below) {
      fillIn(child, directories.get(row, EXPECTED), directories.get(row, PENDING) == 1);
      row = child;
    }
    return row;
  }

  private void fillIn(long row, long projectAbove, boolean parentPending) {
    long directoryId = directories.keyAt(row);
    long expected = isProjectRoot(directoryId) ? directoryId : projectAbove;
    boolean pending =
        hasPendingRecord(directoryId)
            || (parentPending && directories.get(row, STORED) != expected);
    directories.set(row, EXPECTED, expected);
    directories.set(row, PENDING, pending ? 1 : 0);
  }

  private boolean isProjectRoot(long directoryId) {
    byte[] limit = tree.get(new Key.Quota(QuotaScope.project(directoryId)).encode());
    return limit != null && !Limit.decode(limit).isUnlimited();
  }

  private boolean hasPendingRecord(long directoryId) {
    return tree.get(new Key.PendingDirectory(directoryId).encode()) != null;
  }

  private static String describe(long project) {
    return project == 0 ? "no project" : "project " + project;
  }
}
