package dev.fxfs.internal.store.mend;

import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.tree.Tree;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.Queue;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Finds the other places that have a shared block. The format has no references from blocks back to
 * files, so this scans trees. What it finds may be outdated by the time it is used. One thread.
 */
final class CloneFinder {
  /** 64 MiB. Damage comes in regions, so one scan serves many blocks. */
  private static final int WINDOW_BLOCKS = 1 << 14;

  /** Bounds the memory, where a block has been cloned very often. */
  private static final int MAX_PLACES = 1 << 16;

  /** How many records are read while a snapshot cannot be deleted. */
  private static final int BATCH_RECORDS = 1024;

  record Place(long objectId, Extent extent) {}

  private record Window(long treeId, long number) {}

  /** Passes a tree to a short read, unless the tree is gone. */
  private interface TreeAccess {
    void read(Consumer<Tree> reader);
  }

  private final Relatives relatives;
  private final Set<Long> common;
  private final List<Place> places = new ArrayList<>();
  private @Nullable Window scanned;

  /** {@code common} has the identities of the copy's snapshots. */
  CloneFinder(Relatives relatives, Set<Long> common) {
    this.relatives = relatives;
    this.common = common;
  }

  /** Searches the checked state, and on each side of it the nearest snapshot that the copy has. */
  List<Place> placesOf(ChunkCheck check, long deviceBlock) {
    Window window = new Window(check.tree().id(), deviceBlock / WINDOW_BLOCKS);
    if (!window.equals(scanned)) {
      scanned = window;
      places.clear();
      Comparator<ReplicationSnapshot> age = Comparator.comparingLong(ReplicationSnapshot::id);
      List<ReplicationSnapshot> shared =
          relatives.snapshots().stream().filter(one -> common.contains(one.identity())).toList();
      Stream.concat(
              shared.stream().filter(one -> one.id() < check.epoch()).max(age).stream(),
              shared.stream().filter(one -> one.id() > check.epoch()).min(age).stream())
          .forEach(
              snapshot -> scan(window, reader -> snapshot.readTree(check.part(), reader::accept)));
      scan(window, reader -> reader.accept(check.tree()));
    }
    return places.stream()
        .filter(
            place ->
                place.extent.deviceBlock() <= deviceBlock
                    && deviceBlock < place.extent.deviceRange().end())
        .toList();
  }

  private void scan(Window window, TreeAccess access) {
    Queue<byte[]> next = new ArrayDeque<>(List.of(new byte[0]));
    while (!next.isEmpty() && places.size() < MAX_PLACES) {
      byte[] from = next.remove();
      access.read(tree -> scanBatch(window, tree, from).ifPresent(next::add));
    }
  }

  /** Returns the key at which to go on. */
  private Optional<byte[]> scanBatch(Window window, Tree tree, byte[] from) {
    try (Cursor cursor = tree.scan(from, null)) {
      int count = 0;
      for (Item item = cursor.next(); item != null; item = cursor.next()) {
        if (count++ == BATCH_RECORDS) {
          return Optional.of(item.key());
        }
        if (Key.decode(item.key()) instanceof Key.Chunk chunk) {
          for (Extent extent : Chunks.decode(chunk.index(), item.value())) {
            if (extent.hasChecksums()
                && extent.deviceBlock() / WINDOW_BLOCKS <= window.number
                && window.number <= extent.deviceRange().end() / WINDOW_BLOCKS
                && !relatives.volumes().counts().isUnshared(extent.deviceRange())) {
              places.add(new Place(chunk.objectId(), extent));
            }
          }
        }
      }
      return Optional.empty();
    }
  }
}
