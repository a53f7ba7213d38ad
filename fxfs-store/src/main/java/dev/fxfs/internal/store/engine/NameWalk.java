package dev.fxfs.internal.store.engine;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.node.Directories;
import dev.fxfs.internal.store.node.PathFinder;
import java.util.ArrayDeque;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Visits the names of a volume from its root down. An object's link records lie among its own
 * records, so when those are damaged, only its directory can still name it.
 */
final class NameWalk {
  /** How many records one cursor reads. A cursor keeps its layers from being freed. */
  private static final int BATCH_ENTRIES = 256;

  /** An object, and one path to it. */
  record Visited(long id, @Nullable Visited parent, byte[] name) {
    byte[] path() {
      ArrayDeque<byte[]> names = new ArrayDeque<>();
      for (Visited at = this; at.parent != null; at = at.parent) {
        names.addFirst(at.name);
      }
      return PathFinder.join(names);
    }
  }

  private NameWalk() {}

  /** Lists each directory as far as it can be read, and only once, even if damage made a loop. */
  static void run(Directories directories, Consumer<Visited> visitor) {
    Visited root = new Visited(WellKnown.ROOT_DIRECTORY, null, new byte[0]);
    Set<Long> seen = new HashSet<>(Set.of(root.id));
    ArrayDeque<Visited> pending = new ArrayDeque<>(List.of(root));
    visitor.accept(root);
    while (!pending.isEmpty()) {
      Visited directory = pending.removeLast();
      List<Directories.Listed> batch = list(directories, directory.id, 0);
      while (!batch.isEmpty()) {
        for (Directories.Listed listed : batch) {
          Visited child = new Visited(listed.entry().child(), directory, listed.entry().name());
          visitor.accept(child);
          if (listed.entry().kind() == ObjectKind.DIRECTORY && seen.add(child.id)) {
            pending.add(child);
          }
        }
        batch = list(directories, directory.id, batch.get(batch.size() - 1).hash());
      }
    }
  }

  private static List<Directories.Listed> list(Directories directories, long id, long afterHash) {
    for (int max = BATCH_ENTRIES; max > 0; max /= 16) {
      try {
        return directories.list(id, afterHash, max);
      } catch (FxfsException damaged) {
        // A smaller batch may end before the damage.
      }
    }
    return List.of();
  }
}
