package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvLimits;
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

/** Finds parents and paths for a check, as they are now. One thread. */
final class Ancestry {
  /** What is remembered of each kind before all is forgotten. */
  private static final int MAX_REMEMBERED = 1 << 16;

  private static final int MAX_PATH_NAMES = 256;

  private final Audit audit;
  private final Map<Long, Long> parents = new HashMap<>();
  private final Map<Long, Optional<Name>> names = new HashMap<>();

  Ancestry(Audit audit) {
    this.audit = audit;
  }

  /** The root for a directory that cannot be read. */
  long parentOf(long directory) {
    return remembered(
        parents,
        directory,
        () -> Records.transact(audit.store, records -> parentIn(records, directory)));
  }

  long parentIn(Records records, long directory) {
    Node node = audit.node(records, directory);
    return node == null ? Backend.ROOT : node.inode.parent();
  }

  /** Adds the path of the entry with this key, if it can be told. */
  Finding locate(Finding finding, byte @Nullable [] key) {
    if (key == null) {
      return finding;
    }
    Optional<Name> name =
        Records.transact(
            audit.store,
            records ->
                Optional.ofNullable(records.getIfWhole(key, in -> Entries.decode(key, in)))
                    .map(DirectoryEntry::name));
    long directory = Scope.ENTRY.first(key);
    String path = "";
    for (int depth = 0; depth < MAX_PATH_NAMES && name.isPresent(); depth++) {
      path = "/" + name.get() + path;
      if (directory == Backend.ROOT) {
        return new Finding(finding.name(), finding.severity(), finding.message(), path);
      }
      long child = directory;
      long parent = parentOf(child);
      name = remembered(names, child, () -> nameOf(child, parent));
      directory = parent;
    }
    return finding;
  }

  private Optional<Name> nameOf(long child, long parent) {
    List<Name> found = new ArrayList<>(1);
    audit.forEach(
        Scope.ENTRY.key(parent),
        Scope.ENTRY.end(parent),
        KvLimits.MAX_SCAN_ROWS,
        /* keysOnly= */ false,
        row -> {
          DirectoryEntry entry = Seal.decodeIfWhole(row, in -> Entries.decode(row.key(), in));
          if (entry != null && entry.inode() == child && found.isEmpty()) {
            found.add(entry.name());
          }
        });
    return found.stream().findFirst();
  }

  private static <T> T remembered(Map<Long, T> memory, long id, Supplier<T> reader) {
    if (memory.size() >= MAX_REMEMBERED) {
      memory.clear();
    }
    return memory.computeIfAbsent(id, key -> reader.get());
  }
}
