package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.node.Quotas;
import dev.fxfs.internal.store.tree.Tree;
import org.jspecify.annotations.Nullable;

/**
 * Computes an object's project from its committed names. A directory belongs to the nearest project
 * directory at or above it. A file belongs to the project with the highest id among those of its
 * directories. No project counts as id 0. Thread-safe.
 */
final class ProjectMembership {
  private final Tree tree;
  private final Quotas quotas;
  private final boolean upToDate;

  /** If it is {@code upToDate}, the record of each object that has a name gives its project. */
  ProjectMembership(Tree tree, Quotas quotas, boolean upToDate) {
    this.tree = tree;
    this.quotas = quotas;
    this.upToDate = upToDate;
  }

  boolean isUpToDate() {
    return upToDate;
  }

  boolean isTop(long directoryId) {
    return !quotas.limitOf(QuotaScope.project(directoryId)).isUnlimited();
  }

  /** Unless the records are up to date, the answer is reliable only under the rename lock. */
  long ofDirectory(long directoryId) {
    // Damaged parent pointers may form a loop. Brent's algorithm finds it: the mark moves at every
    // power of two.
    long mark = 0;
    long id = directoryId;
    for (long steps = 1; !isTop(id); steps++) {
      ObjectRecord record = tree.findObject(id);
      if (record != null && upToDate) {
        return record.project();
      }
      if (record == null || id == WellKnown.ROOT_DIRECTORY) {
        return 0;
      }
      if (id == mark) {
        throw FxfsException.corrupt("directory " + id + " is its own ancestor");
      }
      if (Long.bitCount(steps) == 1) {
        mark = id;
      }
      id = record.metadata().parent();
    }
    return id;
  }

  /**
   * The highest project among the names of a file other than {@code lost}. The search ends early at
   * a name in the project {@code wanted}, and then gives that.
   */
  long ofNames(long fileId, Key.@Nullable Link lost, long wanted) {
    byte[] first = new Key.Link(fileId, 0, 0).encode();
    byte[] end = new Key.Link(fileId, -1, -1).encode();
    if (lost == null) {
      return ofNames(first, end, wanted);
    }
    // Names tend to be removed in their order, so those before this one are mostly tombstones.
    byte[] next = new Key.Link(fileId, lost.directoryId(), lost.nameHash() + 1).encode();
    long later = ofNames(next, end, wanted);
    long earlier = later == wanted ? wanted : ofNames(first, lost.encode(), wanted);
    return earlier == wanted ? wanted : Math.max(earlier, later);
  }

  long ofFile(long fileId) {
    return Math.max(0, ofNames(fileId, null, Long.MAX_VALUE));
  }

  /** Gives -1 if there is no name in the range. */
  private long ofNames(byte[] from, byte[] to, long wanted) {
    long highest = -1;
    long lastDirectoryId = 0;
    try (Cursor links = tree.scan(from, to)) {
      for (Item item = links.next(); item != null; item = links.next()) {
        long directoryId = ((Key.Link) Key.decode(item.key())).directoryId();
        if (directoryId != lastDirectoryId) {
          lastDirectoryId = directoryId;
          long project = ofDirectory(directoryId);
          if (project == wanted) {
            return wanted;
          }
          highest = Math.max(highest, project);
        }
      }
    }
    return highest;
  }
}
