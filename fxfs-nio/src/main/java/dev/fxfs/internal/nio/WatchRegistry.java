package dev.fxfs.internal.nio;

import dev.fxfs.internal.posix.EntryKey;
import java.nio.file.Path;
import java.nio.file.WatchEvent;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The watch keys of one file system, by directory. Nothing else changes the volume, so each call
 * reports its own change and nothing is polled. Thread-safe.
 */
final class WatchRegistry {
  /** The lists are immutable. */
  private final Map<Long, List<FxfsWatchKey>> keys = new ConcurrentHashMap<>();

  void add(FxfsWatchKey key) {
    keys.merge(
        key.directory(),
        List.of(key),
        (old, added) -> Stream.concat(old.stream(), added.stream()).toList());
  }

  void remove(FxfsWatchKey key) {
    keys.computeIfPresent(
        key.directory(),
        (id, old) -> {
          List<FxfsWatchKey> rest = old.stream().filter(other -> !other.equals(key)).toList();
          return rest.isEmpty() ? null : rest;
        });
  }

  void post(@Nullable EntryKey entry, WatchEvent.Kind<Path> kind) {
    if (entry != null) {
      for (FxfsWatchKey key : keys.getOrDefault(entry.directory(), List.of())) {
        key.post(kind, entry.name());
      }
    }
  }

  void directoryDeleted(long directory) {
    keys.getOrDefault(directory, List.of()).forEach(FxfsWatchKey::expire);
  }
}
