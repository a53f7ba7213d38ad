package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.EntryRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Marker;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.node.ObjectStore;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.tree.Tree;
import java.util.ArrayList;
import java.util.List;

/**
 * Propagates a change of project down the directory tree. Whoever gives a directory another project
 * also lists it as pending, in the same transaction. The list holds ids, so neither a rename nor a
 * crash can take a directory out of the walk's reach. It needs no key.
 */
final class ProjectWalk {
  /** A step locks this many inodes, and writers to them wait for it. */
  private static final int ENTRIES_PER_STEP = 32;

  private static final int DIRECTORIES_PER_TRANSACTION = 128;
  private static final long DONE = -1;

  private final Tree tree;
  private final ObjectStore objects;
  private final Transactions transactions;
  private final ProjectMembership membership;

  /** No limit refuses a change to {@code objects}, and {@code membership} is not up to date. */
  ProjectWalk(ObjectStore objects, Transactions transactions, ProjectMembership membership) {
    this.tree = objects.tree();
    this.objects = objects;
    this.transactions = transactions;
    this.membership = membership;
  }

  boolean hasWork() {
    return nextPending(0) != DONE;
  }

  /** The caller has locked the object. */
  void assign(Transaction transaction, long objectId, ObjectRecord record, long project) {
    if (record.project() != project) {
      objects.put(transaction, objectId, record, record.withProject(project));
      listIfNeeded(transaction, objectId, record);
    }
  }

  /** Lists an object as pending if it has entries. */
  void listIfNeeded(Transaction transaction, long objectId, ObjectRecord record) {
    if (hasEntries(record)) {
      list(transaction, objectId);
    }
  }

  /** Lists every directory, for a volume in which any record may give the wrong project. */
  void listAll() {
    long root = WellKnown.ROOT_DIRECTORY;
    transactions.run(
        transaction -> {
          transaction.space().returnsSpace();
          transaction.lock(tree, root, true);
          assign(transaction, root, objects.get(transaction, root), membership.ofDirectory(root));
        });
    for (List<Long> ids = directoriesFrom(root);
        !ids.isEmpty();
        ids = directoriesFrom(ids.get(ids.size() - 1) + 1)) {
      List<Long> some = ids;
      transactions.run(
          transaction -> {
            transaction.space().returnsSpace();
            some.forEach(id -> list(transaction, id));
          });
    }
  }

  /**
   * Visits directories until none is pending. If the volume is {@code verified}, the record of a
   * pending directory gives its project.
   */
  void run(boolean verified) {
    long id = nextPending(0);
    while (id != DONE) {
      long directoryId = id;
      for (long hash = 0; hash != DONE; ) {
        long fromHash = hash;
        hash = transactions.call(transaction -> step(transaction, directoryId, fromHash, verified));
      }
      long later = nextPending(id + 1);
      id = later == DONE ? nextPending(0) : later;
    }
  }

  /** Returns the hash at which the directory's entries continue. */
  private long step(Transaction transaction, long directoryId, long fromHash, boolean verified) {
    transaction.space().returnsSpace();
    transaction.lock(tree, WellKnown.RENAME_LOCK, false);
    transaction.lock(tree, directoryId, false);
    ObjectRecord directory = objects.find(transaction, directoryId);
    long project =
        verified && directory != null ? directory.project() : membership.ofDirectory(directoryId);
    Key.Entry from = new Key.Entry(directoryId, fromHash);
    int count = 0;
    for (var entry : tree.list(from, new Key.Entry(directoryId, -1), ENTRIES_PER_STEP + 1)) {
      if (count++ == ENTRIES_PER_STEP) {
        return entry.key().nameHash();
      }
      visit(transaction, directoryId, EntryRecord.decode(entry.value()).child(), project);
    }
    transaction.delete(tree, new Key.PendingDirectory(directoryId).encode());
    return DONE;
  }

  private void visit(
      Transaction transaction, long directoryId, long childId, long directoryProject) {
    transaction.lock(tree, childId, true);
    ObjectRecord child = objects.find(transaction, childId);
    // Damaged directories that list each other would keep the walk going for ever.
    if (child == null
        || (child.kind() == ObjectKind.DIRECTORY && child.metadata().parent() != directoryId)) {
      return;
    }
    long project = directoryProject;
    if (child.kind() == ObjectKind.DIRECTORY) {
      project = membership.isTop(childId) ? childId : directoryProject;
    } else if (child.metadata().links() > 1 && child.project() != directoryProject) {
      project = membership.ofFile(childId);
    }
    assign(transaction, childId, child, project);
  }

  private void list(Transaction transaction, long directoryId) {
    transaction.put(tree, new Key.PendingDirectory(directoryId).encode(), Marker.encode());
  }

  private long nextPending(long fromId) {
    Key.PendingDirectory next =
        tree.firstKey(new Key.PendingDirectory(fromId), new Key.PendingDirectory(-1));
    return next == null ? DONE : next.directoryId();
  }

  private List<Long> directoriesFrom(long fromId) {
    List<Long> ids = new ArrayList<>();
    try (Cursor cursor = tree.scan(new Key.Node(fromId).encode(), null)) {
      for (Item item = cursor.next();
          item != null && ids.size() < DIRECTORIES_PER_TRANSACTION;
          item = cursor.next()) {
        if (Key.decode(item.key()) instanceof Key.Node node
            && hasEntries(ObjectRecord.decode(item.value()))) {
          ids.add(node.objectId());
        }
      }
    }
    return ids;
  }

  private static boolean hasEntries(ObjectRecord record) {
    return record.kind() == ObjectKind.DIRECTORY && record.size() > 0;
  }
}
