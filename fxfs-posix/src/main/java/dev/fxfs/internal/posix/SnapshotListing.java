package dev.fxfs.internal.posix;

import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.Snapshots;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** The entries of {@code .fxfs/snapshots} at one moment, and when they were first seen. */
final class SnapshotListing {
  /** Gives cookies that differ in their top 30 bits, which is all that a listing's offset holds. */
  private static final int COOKIE_SHIFT = 33;

  private final List<Snapshots.Entry> source;
  private final Timestamp time;
  private final NavigableMap<Long, DirectoryEntry> byCookie = new TreeMap<>();
  private final Map<Name, DirectoryEntry> byName = new HashMap<>();

  SnapshotListing(List<Snapshots.Entry> source, Timestamp time) {
    this.source = source;
    this.time = time;
    for (Snapshots.Entry snapshot : source) {
      if (snapshot.number() <= SnapshotIds.MAX_NUMBER) {
        DirectoryEntry entry =
            new DirectoryEntry(
                snapshot.name(),
                SnapshotIds.of(snapshot.number(), Backend.ROOT),
                FileType.DIRECTORY,
                (snapshot.number() + 1) << COOKIE_SHIFT);
        byCookie.put(entry.cookie(), entry);
        byName.put(entry.name(), entry);
      }
    }
  }

  @SuppressWarnings("ReferenceEquality") // Comparing the elements would cost each call.
  boolean isOf(List<Snapshots.Entry> snapshots) {
    return source == snapshots;
  }

  Timestamp time() {
    return time;
  }

  int size() {
    return byName.size();
  }

  @Nullable DirectoryEntry find(Name name) {
    return byName.get(name);
  }

  List<DirectoryEntry> after(long cookie, int max) {
    List<DirectoryEntry> entries = new ArrayList<>();
    Iterator<DirectoryEntry> rest = byCookie.tailMap(cookie, false).values().iterator();
    while (entries.size() < max && rest.hasNext()) {
      entries.add(rest.next());
    }
    return entries;
  }
}
