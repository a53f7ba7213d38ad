package dev.fxfs.internal.fsck;

import dev.fxfs.internal.fsck.scratch.ScratchSpace;
import dev.fxfs.internal.fsck.scratch.SpillableTable;
import dev.fxfs.internal.store.format.Key;

/** Makes every object of a volume reachable from its root: breaks loops, and adopts orphans. */
final class Reachability {
  private static final int PARENT = 1;
  private static final int HASH = 2;
  private static final int WALK = 3;

  private final CorrectedTree tree;
  private final DirectoryEditor names;

  /** Columns: directory, parent, hash of its name, number of the first walk that visited it. */
  private final SpillableTable directories;

  private final SpillableTable orphans;

  Reachability(CorrectedTree tree, DirectoryEditor names, ScratchSpace scratch) {
    this.tree = tree;
    this.names = names;
    directories = scratch.table(4);
    orphans = scratch.table(1);
  }

  void addDirectory(long id, long parent, long hash) {
    directories.add(id, parent, hash, 0);
  }

  void addOrphan(long id) {
    orphans.add(id);
  }

  void finish() {
    directories.sort();
    for (long row = 0; row < directories.rows(); row++) {
      walkUp(row, row + 1);
    }
    directories.close();
    orphans.sort();
    for (long row = 0; row < orphans.rows(); row++) {
      names.adopt(orphans.keyAt(row));
    }
    orphans.close();
  }

  /**
   * Follows parents until it reaches the root, an orphan, or a directory that was visited. If this
   * same walk visited it, that is a loop.
   */
  private void walkUp(long first, long walk) {
    long row = first;
    while (directories.get(row, WALK) == 0) {
      directories.set(row, WALK, walk);
      long parent = directories.get(row, PARENT);
      row = directories.find(parent);
      if (directories.keyAt(row) != parent) {
        return;
      }
    }
    if (directories.get(row, WALK) == walk) {
      long id = directories.keyAt(row);
      long parent = directories.get(row, PARENT);
      long hash = directories.get(row, HASH);
      tree.report(Defect.DIRECTORY_LOOP, id, "lies inside itself, and belongs in lost+found");
      names.remove(parent, hash);
      tree.delete(new Key.Link(id, parent, hash));
      orphans.add(id);
    }
  }
}
