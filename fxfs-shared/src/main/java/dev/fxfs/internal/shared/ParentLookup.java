package dev.fxfs.internal.shared;

import dev.fxfs.internal.fsck.Finding;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.Name;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Looks up the current parents and paths of inodes for a check. One thread. */
final class ParentLookup {
  /** A cache that reaches this size is cleared. */
  private static final int MAX_CACHED = 1 << 16;

  private static final int MAX_PATH_NAMES = 256;

  private final CheckRun run;
  private final Map<Long, Long> parents = new HashMap<>();
  private final Map<Long, Optional<Name>> names = new HashMap<>();

  ParentLookup(CheckRun run) {
    this.run = run;
  }

  /** Returns the root if the directory cannot be read. */
  long parentOf(long directory) {
    return cached(
        parents,
        directory,
        () -> KvRecords.transact(run.store, records -> parentIn(records, directory)));
  }

  long parentIn(KvRecords records, long directory) {
    KvInode node = run.node(records, directory);
    return node == null ? Backend.ROOT : node.inode.parent();
  }

  /** Adds the path of the entry with this key to the finding, if the path can be found. */
  Finding addPath(Finding finding, byte @Nullable [] key) {
    if (key == null) {
      return finding;
    }
    Optional<Name> name =
        KvRecords.transact(
                run.store, records -> Optional.ofNullable(Dirents.readIfIntact(records, key)))
            .map(DirectoryEntry::name);
    long directory = KeyKind.ENTRY.first(key);
    String path = "";
    for (int depth = 0; depth < MAX_PATH_NAMES && name.isPresent(); depth++) {
      path = "/" + name.get() + path;
      if (directory == Backend.ROOT) {
        return new Finding(finding.name(), finding.severity(), finding.message(), path);
      }
      long child = directory;
      long parent = parentOf(child);
      name = cached(names, child, () -> nameOf(child, parent));
      directory = parent;
    }
    return finding;
  }

  private Optional<Name> nameOf(long child, long parent) {
    List<Name> found = new ArrayList<>(1);
    run.forEachEntry(
        (key, entry) -> {
          if (entry != null && entry.inode() == child && found.isEmpty()) {
            found.add(entry.name());
          }
        },
        parent);
    return found.stream().findFirst();
  }

  private static <T> T cached(Map<Long, T> memory, long id, Supplier<T> reader) {
    if (memory.size() >= MAX_CACHED) {
      memory.clear();
    }
    return memory.computeIfAbsent(id, key -> reader.get());
  }
}
