package dev.fxfs.internal.fsck.salvage;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.journal.JournalRecord;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.BucketId;
import dev.fxfs.internal.store.format.JobRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Manifest;
import dev.fxfs.internal.store.format.Mutation;
import dev.fxfs.internal.store.format.SnapshotRecord;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.TreeLoader;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * Works out which trees have written which part of a tree's history. A snapshot has its volume's
 * changes up to a point, a clone those of its origin too, and nothing has what a rollback undid.
 */
final class Ancestry {
  private final SalvagedTree root;
  private final Map<Long, VolumeRecord> volumes = new HashMap<>();

  /** The tree of each snapshot, and the reverse. */
  private final Map<Key.Snapshot, Long> snapshotTrees = new HashMap<>();

  private final Map<Long, Key.Snapshot> snapshots = new HashMap<>();

  /** Where the journal shows a snapshot to have been taken, even one that is deleted by now. */
  private final Map<Key.Snapshot, Long> takenAt = new HashMap<>();

  /** For each tree, the spans of the journal whose changes to it were rolled back. */
  private final Map<Long, List<Span>> undone = new HashMap<>();

  private final Map<Long, Long> maxSequences = new HashMap<>();

  /** For each volume, the drafts and the origins whose histories it has taken over. */
  private final Map<Long, List<Predecessor>> predecessors = new HashMap<>();

  private record Span(long from, long toExclusive) {}

  /** A volume took over this owner's changes below {@code end}, at the position {@code at}. */
  private record Predecessor(long ownerId, long end, long at) {}

  /** Tells the changes that led to one tree from all others. */
  static final class History {
    private final Map<Long, Long> limits;
    private final Map<Long, List<Span>> undone;

    private History(Map<Long, Long> limits, Map<Long, List<Span>> undone) {
      this.limits = limits;
      this.undone = undone;
    }

    /** The history of a tree that has no snapshots, up to a position. */
    static History of(long treeId, long limit) {
      return new History(Map.of(treeId, limit), Map.of());
    }

    /** A tree's changes count only below this position, which is 0 for an unrelated tree. */
    long limitOf(long treeId) {
      return limits.getOrDefault(treeId, 0L);
    }

    /**
     * Whether a change counts that a tree had at the position {@code heldAt}. After an adoption it
     * has its draft's changes from the very span in which its own were undone.
     */
    boolean includes(long treeId, long sequence, long heldAt) {
      return lastIncluded(treeId, sequence, heldAt) == sequence;
    }

    /** The highest position up to {@code sequence} that it {@link #includes}. */
    long lastIncluded(long treeId, long sequence, long heldAt) {
      long last = Math.min(sequence, limitOf(treeId) - 1);
      List<Span> spans = undone.getOrDefault(treeId, List.of());
      for (int i = spans.size() - 1; i >= 0; i--) {
        Span span = spans.get(i);
        if (heldAt < span.toExclusive && last >= span.from && last < span.toExclusive) {
          last = span.from - 1;
        }
      }
      return last;
    }
  }

  /** Only the journal tells of a rollback, so one whose record is overwritten goes unnoticed. */
  Ancestry(SalvagedTree root, DeviceScan.Remains remains) {
    this.root = root;
    root.scan(new Key.Volume(0).encode(), new Key.Volume(-1).encode()).consume(this::learn);
    root.scan(new Key.Snapshot(0, 0).encode(), new Key.Snapshot(-1, -1).encode())
        .consume(this::learn);
    remains.descriptors().stream()
        .filter(descriptor -> descriptor.treeId() != WellKnown.ROOT_TREE)
        .forEach(descriptor -> maxSequences.put(descriptor.layerId(), descriptor.maxSequence()));
    remains.readJournal(0, Long.MAX_VALUE, this::learn);
  }

  /** The history of a child of the root store, up to the end of its layers. */
  History of(long treeId, long flushedThrough) {
    Map<Long, Long> limits = new HashMap<>();
    long owner = BucketId.ownerOf(treeId);
    long volume = snapshots.containsKey(owner) ? snapshots.get(owner).volumeId() : owner;
    long limit = flushedThrough;
    Set<Long> visited = new HashSet<>();
    while (true) {
      addWriters(limits, treeId, new Predecessor(volume, limit, Long.MAX_VALUE));
      for (Map.Entry<Key.Snapshot, Long> snapshot : snapshotTrees.entrySet()) {
        if (snapshot.getKey().volumeId() == volume) {
          long tree = counterpart(treeId, snapshot.getValue());
          limits.put(tree, Math.min(limit, flushedThrough(tree)));
        }
      }
      VolumeRecord record = volumes.get(volume);
      Long origin =
          record == null || !visited.add(volume)
              ? null
              : snapshotTrees.get(new Key.Snapshot(record.origin(), record.firstEpoch() - 1));
      if (record == null || origin == null) {
        return new History(limits, undone);
      }
      limit = Math.min(limit, flushedThrough(counterpart(treeId, origin)));
      volume = record.origin();
    }
  }

  /** Adds the tree of an owner, and of all that it had taken over by then. */
  private void addWriters(Map<Long, Long> limits, long treeId, Predecessor last) {
    Deque<Predecessor> waiting = new ArrayDeque<>(List.of(last));
    Set<Predecessor> seen = new HashSet<>();
    while (!waiting.isEmpty()) {
      Predecessor owner = waiting.remove();
      limits.merge(counterpart(treeId, owner.ownerId), owner.end, Math::max);
      List<Span> spans = undone.getOrDefault(owner.ownerId, List.of());
      for (Predecessor earlier : predecessors.getOrDefault(owner.ownerId, List.of())) {
        // The span that an adoption itself undoes ends at the adoption.
        long end =
            spans.stream()
                .filter(rollback -> rollback.toExclusive > earlier.at)
                .mapToLong(Span::from)
                .reduce(Math.min(earlier.end, owner.end), Math::min);
        if (earlier.at < owner.at && seen.add(earlier)) {
          waiting.add(new Predecessor(earlier.ownerId, end, earlier.at));
        }
      }
    }
  }

  /** An owner's main tree, or its bucket with the same number as {@code treeId}. */
  private static long counterpart(long treeId, long ownerId) {
    BucketId bucket = BucketId.of(treeId);
    return bucket == null ? ownerId : bucket.in(ownerId).treeId();
  }

  private long flushedThrough(long treeId) {
    try {
      return TreeLoader.manifestOf(root.get(new Key.Child(treeId).encode())).flushedThrough();
    } catch (FxfsException missing) {
      return 0;
    }
  }

  private void learn(Item item) {
    Salvage.skipIfCorrupt(
        () -> {
          Key key = Key.decode(item.key());
          if (key instanceof Key.Volume volume) {
            volumes.put(volume.treeId(), VolumeRecord.decode(item.value()));
          } else if (key instanceof Key.Snapshot snapshot) {
            long treeId = SnapshotRecord.decode(item.value()).treeId();
            snapshotTrees.put(snapshot, treeId);
            snapshots.put(treeId, snapshot);
          }
        });
  }

  private void learn(JournalRecord record) {
    Salvage.skipIfCorrupt(
        () -> {
          List<Mutation> transaction = Mutation.decodeAll(record.payload());
          learnPredecessors(transaction, record.position());
          learn(transaction, record.position());
        });
  }

  /**
   * An adoption stores a volume, and deletes its draft together with the manifest. A promotion
   * stores snapshots, and deletes them under another volume.
   */
  private void learnPredecessors(List<Mutation> transaction, long position) {
    Set<Key> deleted = new HashSet<>();
    Map<Key, byte[]> stored = new HashMap<>();
    for (Mutation mutation : transaction) {
      if (mutation.treeId() == WellKnown.ROOT_TREE && mutation.value().length == 0) {
        deleted.add(Key.decode(mutation.key()));
      } else if (mutation.treeId() == WellKnown.ROOT_TREE) {
        stored.put(Key.decode(mutation.key()), mutation.value());
      }
    }
    for (Key key : stored.keySet()) {
      if (key instanceof Key.Volume volume) {
        for (Key gone : deleted) {
          Predecessor found = null;
          if (gone instanceof Key.Volume draft && deleted.contains(new Key.Child(draft.treeId()))) {
            found = new Predecessor(draft.treeId(), position, position);
          } else if (gone instanceof Key.Snapshot old) {
            byte[] moved = stored.get(new Key.Snapshot(volume.treeId(), old.epoch()));
            found =
                moved == null ? null : new Predecessor(old.volumeId(), endOf(old, moved), position);
          }
          if (found != null) {
            predecessors.computeIfAbsent(volume.treeId(), unused -> new ArrayList<>()).add(found);
          }
        }
      }
    }
  }

  /**
   * A rollback or an adoption is the transaction that adds a cancelling sweep and replaces the
   * manifests.
   */
  private void learn(List<Mutation> transaction, long position) {
    Map<Long, Manifest> manifests = new HashMap<>();
    Key.Snapshot target = null;
    for (Mutation mutation : transaction) {
      byte[] value = mutation.value();
      if (mutation.treeId() != WellKnown.ROOT_TREE || value.length == 0) {
        continue;
      }
      Key key = Key.decode(mutation.key());
      if (key instanceof Key.Snapshot snapshot) {
        long sequence = SnapshotRecord.decode(value).sequence();
        if (sequence != SnapshotRecord.UNKNOWN_SEQUENCE) {
          takenAt.put(snapshot, sequence);
        }
      } else if (key instanceof Key.Child child) {
        manifests.put(child.treeId(), Manifest.decode(value));
      } else if (key instanceof Key.Job
          && JobRecord.decode(value) instanceof JobRecord.Sweep sweep
          && sweep.cancel()) {
        // The sweep starts at the first epoch that is undone, and an epoch of 0 takes one byte.
        ByteReader from = new ByteReader(sweep.from());
        from.skip(Key.Dead.first(sweep.volumeId(), 0).length - 1);
        target = new Key.Snapshot(sweep.volumeId(), from.ordered() - 1);
      }
    }
    for (Map.Entry<Long, Manifest> restored : manifests.entrySet()) {
      long treeId = restored.getKey();
      if (target != null && BucketId.ownerOf(treeId) == target.volumeId()) {
        undone
            .computeIfAbsent(treeId, unused -> new ArrayList<>())
            .add(new Span(endOf(target, treeId, restored.getValue()), position));
      }
    }
  }

  /** Above each change to a volume's tree that a snapshot has in the layers of this manifest. */
  private long endOf(Key.Snapshot snapshot, long treeId, Manifest manifest) {
    Long position = takenAt.get(snapshot);
    Long owner = snapshotTrees.get(snapshot);
    if (position != null) {
      return position;
    } else if (owner != null) {
      return flushedThrough(counterpart(treeId, owner));
    }
    return manifest.layerIds().stream()
        .mapToLong(id -> maxSequences.getOrDefault(id, -1L) + 1)
        .max()
        .orElse(0);
  }

  /** Above each change that the snapshot with this key and record has. */
  private long endOf(Key.Snapshot snapshot, byte[] record) {
    return takenAt.getOrDefault(snapshot, flushedThrough(SnapshotRecord.decode(record).treeId()));
  }
}
