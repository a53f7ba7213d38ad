package dev.fxfs.internal.shared;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvLimits;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import java.util.function.BooleanSupplier;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * A mount's background work on objects: moves, merges and deletions. Each is asked for by a key,
 * which is deleted last, so any mount can finish it. Time only decides when work is done, never
 * whether it is safe. A task that fails is left to the next scan, and the others go on.
 */
final class ObjectUpkeep {
  /** A range that keeps being written is moved after this many rounds all the same. */
  private static final int MAX_WAITING_ROUNDS = 30;

  private static final List<KeyKind> KINDS =
      List.of(KeyKind.MOVE, KeyKind.REVIEW, KeyKind.UPLOADER);

  private record Sighting(ObjectTask task, int rounds) {}

  private final MountState mount;
  private final MountObjects shared;
  private final ObjectMover mover;

  /** What the last round left for later, by key. */
  @GuardedBy("this")
  private Map<byte[], Sighting> waiting = new TreeMap<>(KvKeys.ORDER);

  /** By lease, those that are reading the blocks. */
  @GuardedBy("this")
  private final Map<Long, UnnamedUploads> searches = new HashMap<>();

  ObjectUpkeep(MountState mount, MountObjects shared) {
    this.mount = mount;
    this.shared = shared;
    mover = new ObjectMover(mount, shared);
  }

  /** Does the tasks that have not changed since the last round. */
  synchronized void runRound(BooleanSupplier stop) {
    Map<byte[], Sighting> earlier = waiting;
    Map<byte[], Sighting> later = new TreeMap<>(KvKeys.ORDER);
    waiting = later;
    FirstFailure failure = new FirstFailure();
    failure.attempt(shared.uploads()::deleteSpares);
    BiConsumer<byte[], ObjectTask> visitor =
        (key, task) -> {
          Sighting seen = earlier.get(key);
          Sighting now = new Sighting(task, seen == null ? 1 : seen.rounds() + 1);
          boolean due =
              seen != null && (seen.task().equals(task) || seen.rounds() >= MAX_WAITING_ROUNDS);
          if (!due && later.size() < KvLimits.MAX_SCAN_ROWS) {
            later.put(key, now);
          } else {
            failure.attempt(
                () -> {
                  if (!perform(key, task, stop) && later.size() < KvLimits.MAX_SCAN_ROWS) {
                    later.put(key, now);
                  }
                });
            if (isSearching(key)) {
              // Whatever has failed, a long search must not start over.
              later.put(key, now);
            }
          }
        };
    visitKnown(earlier.keySet(), stop, visitor);
    searches.keySet().removeIf(lease -> !later.containsKey(KeyKind.UPLOADER.key(lease)));
    failure.throwIfAny();
  }

  /**
   * Does all that can be done now. Without a lease, that is only the deletions. A search through
   * all blocks gets one step, so that it does not hold up each unmount.
   */
  synchronized void drain(BooleanSupplier stop) {
    FirstFailure failure = new FirstFailure();
    BiConsumer<byte[], ObjectTask> visitor =
        (key, task) -> failure.attempt(() -> perform(key, task, stop));
    // A merge leaves an object to delete, hence the second review.
    for (KeyKind kind : List.of(KeyKind.MOVE, KeyKind.REVIEW, KeyKind.REVIEW)) {
      if (kind != KeyKind.MOVE || mount.lease.id() != OwnLease.NONE) {
        scan(kind.key(), kind.end(), stop, visitor);
      }
    }
    // A spare that was left to the next step would cost a read of all blocks.
    failure.attempt(shared.uploads()::deleteSpares);
    scan(KeyKind.UPLOADER.key(), KeyKind.UPLOADER.end(), stop, visitor);
    failure.throwIfAny();
  }

  /** Visits the tasks that wait or have been queued since, or all if a scan is due. */
  private void visitKnown(
      Set<byte[]> left, BooleanSupplier stop, BiConsumer<byte[], ObjectTask> visitor) {
    List<byte[]> keys = new ArrayList<>(left);
    keys.addAll(mount.objectQueue.takeAll());
    try {
      if (mount.objectQueue.takeScan()) {
        // The three kinds are neighbours.
        scan(KeyKind.MOVE.key(), KeyKind.UPLOADER.end(), stop, visitor);
      } else {
        visit(
            mount.store.transact(kv -> kv.getAll(keys)).entrySet().stream()
                .map(row -> new KvEntry(row.getKey(), row.getValue()))
                .toList(),
            stop,
            visitor);
      }
    } catch (RuntimeException e) {
      mount.objectQueue.requestScan();
      throw e;
    }
  }

  private void scan(
      byte[] from, byte[] to, BooleanSupplier stop, BiConsumer<byte[], ObjectTask> visitor) {
    KvRecords.forEachPage(
        mount.store,
        from,
        to,
        KvLimits.MAX_SCAN_ROWS,
        /* keysOnly= */ false,
        page -> visit(page, stop, visitor));
  }

  /** Visits the tasks of this mount, and of leases that have ended. */
  private void visit(
      List<KvEntry> rows, BooleanSupplier stop, BiConsumer<byte[], ObjectTask> visitor) {
    KvRecords.transact(mount.store, records -> mine(records, rows))
        .forEach(
            (key, task) -> {
              if (!stop.getAsBoolean()) {
                visitor.accept(key, task);
              }
            });
  }

  private Map<byte[], ObjectTask> mine(KvRecords records, List<KvEntry> page) {
    Map<byte[], ObjectTask> tasks = new TreeMap<>(KvKeys.ORDER);
    for (KvEntry row : page) {
      if (KINDS.stream().anyMatch(kind -> kind.matches(row.key()))) {
        ObjectTask task = ValueChecksum.decodeIfIntact(row, ObjectTask::decode);
        tasks.put(row.key(), task == null ? ObjectTask.ANYONES : task);
      }
    }
    long own = mount.lease.id();
    tasks.remove(KeyKind.UPLOADER.key(own));
    tasks.values().stream()
        .filter(task -> task.lease() != own)
        .forEach(task -> records.prefetch(KeyKind.LEASE.key(task.lease())));
    tasks
        .values()
        .removeIf(task -> task.lease() != own && MountLease.isAlive(records, task.lease()));
    return tasks;
  }

  /** Returns false if the next round is to go on with it. */
  private boolean perform(byte[] key, ObjectTask task, BooleanSupplier stop) {
    if (KeyKind.REVIEW.matches(key)) {
      return review(ObjectId.in(KeyKind.REVIEW, key));
    } else if (KeyKind.UPLOADER.matches(key)) {
      return deleteUnnamed(KeyKind.UPLOADER.first(key), stop);
    }
    int span = ObjectMover.groupBlocks(mount.layout);
    boolean moved = mover.move(KeyKind.MOVE.first(key), KeyKind.MOVE.second(key), span);
    if (moved) {
      finishIf(
          key,
          records -> records.getOrElse(key, ObjectTask::decode, ObjectTask.ANYONES).equals(task));
    }
    return moved;
  }

  private boolean review(ObjectId object) {
    if (KvRecords.transact(mount.store, records -> isReleased(records, object))) {
      shared.objects().delete(object);
      finishIf(object.key(KeyKind.REVIEW), records -> true);
      return true;
    }
    ObjectUse use =
        KvRecords.<@Nullable ObjectUse>transact(
            mount.store, records -> ObjectUse.read(records, object));
    boolean done =
        use == null
            || !use.isMostlyUnused()
            || mover.move(use.inode(), use.firstIndex(), use.span());
    if (done) {
      finishIf(object.key(KeyKind.REVIEW), records -> !isReleased(records, object));
    }
    return done;
  }

  /** Whether its last reference has been dropped, after which it never gets another. */
  private static boolean isReleased(KvRecords records, ObjectId object) {
    records.prefetch(object.key(KeyKind.OBJECT));
    ObjectTask task = records.getIfIntact(object.key(KeyKind.REVIEW), ObjectTask::decode);
    return task != null
        && task.revision() == ObjectTask.DELETE
        && !records.exists(object.key(KeyKind.OBJECT));
  }

  private synchronized boolean isSearching(byte[] key) {
    return KeyKind.UPLOADER.matches(key) && searches.containsKey(KeyKind.UPLOADER.first(key));
  }

  private synchronized boolean deleteUnnamed(long lease, BooleanSupplier stop) {
    if (KvRecords.transact(mount.store, records -> MountLease.isAlive(records, lease))) {
      return true;
    }
    UnnamedUploads search =
        searches.computeIfAbsent(lease, id -> new UnnamedUploads(mount, shared.objects(), id));
    if (!search.advance(stop)) {
      return false;
    }
    searches.remove(lease);
    finishIf(KeyKind.UPLOADER.key(lease), records -> true);
    return true;
  }

  /** Reads the key, and so conflicts with whoever asks for the work again. */
  private void finishIf(byte[] key, Predicate<KvRecords> isDone) {
    KvRecords.run(
        mount.store,
        records -> {
          records.prefetch(key);
          if (isDone.test(records) && records.exists(key)) {
            records.delete(key);
          }
        });
  }

  /** Lets the other tasks run before a failure is reported. */
  private static final class FirstFailure {
    private @Nullable RuntimeException first;

    void attempt(Runnable task) {
      try {
        task.run();
      } catch (RuntimeException e) {
        first = first == null ? e : first;
      }
    }

    void throwIfAny() {
      if (first != null) {
        throw first;
      }
    }
  }
}
