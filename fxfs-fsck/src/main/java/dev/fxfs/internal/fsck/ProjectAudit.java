package dev.fxfs.internal.fsck;

import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.Scope;
import dev.fxfs.internal.store.format.WellKnown;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Whether each object of a volume is in the project that its names put it in. It reads the draft
 * once the names are corrected, and passes over what a walk that a crash cut short has yet to
 * reach.
 */
final class ProjectAudit {
  private static final int PARENT = 1;
  private static final int STORED = 2;
  private static final int DUE = 3;
  private static final int PENDING = 4;
  private static final long UNKNOWN = -1;

  private final Draft tree;

  /** Id, parent, stored project, due project, and 1 if the next mount visits its entries. */
  private final FactTable directories;

  /** The object whose names are being read, and what those say. */
  private long id;

  private @Nullable ObjectRecord record;
  private long highest;
  private boolean reachedLater;

  private ProjectAudit(Draft tree, FactTable directories) {
    this.tree = tree;
    this.directories = directories;
  }

  static void run(Draft tree, Scratch scratch) {
    // No one can be charged in a snapshot, and a volume that gets its records checks them itself.
    if (tree.traits().frozen() && tree.get(new Key.ProjectsVerified().encode()) == null) {
      return;
    }
    try (FactTable directories = scratch.table(5)) {
      ProjectAudit audit = new ProjectAudit(tree, directories);
      audit.scan(audit::addDirectory);
      directories.sort();
      audit.scan(audit::accept);
      audit.judge();
    }
  }

  private void scan(BiConsumer<Key, byte[]> each) {
    try (Cursor cursor = tree.scan(new Key.Node(WellKnown.ROOT_DIRECTORY).encode(), null)) {
      for (Item item = cursor.next(); item != null; item = cursor.next()) {
        each.accept(Key.decode(item.key()), item.value());
      }
    }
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
      judge();
      id = node.objectId();
      record = ObjectRecord.decode(value);
      highest = id == WellKnown.ROOT_DIRECTORY ? 0 : UNKNOWN;
      reachedLater = false;
    } else if (key instanceof Key.Link link) {
      long row = resolve(link.directoryId());
      highest = Math.max(highest, directories.get(row, DUE));
      reachedLater |= directories.get(row, PENDING) == 1 && !isSkipped(directories.get(row, DUE));
    }
  }

  /** The walk leaves a file that has its directory's project, and reads none of its other names. */
  private boolean isSkipped(long directoryProject) {
    return record != null
        && record.kind() != ObjectKind.DIRECTORY
        && record.project() == directoryProject;
  }

  /** An object without a name stays in whichever project it was. */
  private void judge() {
    if (record == null || highest == UNKNOWN) {
      return;
    }
    long due = record.kind() == ObjectKind.DIRECTORY && isTop(id) ? id : highest;
    if (record.project() != due && (!reachedLater || isListed(id))) {
      tree.report(
          Defect.PROJECT_MEMBERSHIP,
          id,
          "is in " + describe(record.project()) + ", but belongs in " + describe(due));
      tree.put(new Key.Node(id), record.withProject(due).encode());
    }
  }

  /** Fills in the rows of a directory that has a name, and of those above it. Returns its row. */
  private long resolve(long directoryId) {
    Deque<Long> below = new ArrayDeque<>();
    long row = directories.find(directoryId);
    while (directories.get(row, DUE) == UNKNOWN) {
      if (directories.keyAt(row) == WellKnown.ROOT_DIRECTORY) {
        fillIn(row, 0, false);
      } else {
        below.push(row);
        row = directories.find(directories.get(row, PARENT));
      }
    }
    for (long child : below) {
      fillIn(child, directories.get(row, DUE), directories.get(row, PENDING) == 1);
      row = child;
    }
    return row;
  }

  private void fillIn(long row, long projectAbove, boolean parentPending) {
    long directoryId = directories.keyAt(row);
    long due = isTop(directoryId) ? directoryId : projectAbove;
    boolean pending =
        isListed(directoryId) || (parentPending && directories.get(row, STORED) != due);
    directories.set(row, DUE, due);
    directories.set(row, PENDING, pending ? 1 : 0);
  }

  private boolean isTop(long directoryId) {
    byte[] limit = tree.get(new Key.Quota(Scope.project(directoryId)).encode());
    return limit != null && !Limit.decode(limit).isUnlimited();
  }

  private boolean isListed(long directoryId) {
    return tree.get(new Key.PendingDirectory(directoryId).encode()) != null;
  }

  private static String describe(long project) {
    return project == 0 ? "no project" : "project " + project;
  }
}
