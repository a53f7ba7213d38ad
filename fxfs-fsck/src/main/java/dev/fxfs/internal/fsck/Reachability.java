package dev.fxfs.internal.fsck;

import dev.fxfs.internal.store.format.Key;

/** Makes every object of a volume reachable from its root: breaks loops, and adopts orphans. */
final class Reachability {
  private static final int PARENT = 1;
  private static final int HASH = 2;
  private static final int WALK = 3;

  private final Draft tree;
  private final Names names;

  /** Each named directory, its parent, its name's hash, and the first walk that came through it. */
  private final FactTable directories;

  private final FactTable orphans;

  Reachability(Draft tree, Names names, Scratch scratch) {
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

  /** A walk ends at the root, at an orphan, on an earlier walk's trail, or in a loop on its own. */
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
