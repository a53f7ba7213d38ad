package dev.fxfs.internal.shared;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvLimits;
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
 * whether it is safe.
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
    shared.uploads().deleteSpares();
    forEachTask(
        // The three kinds are neighbours, so an idle round takes one request.
        KeyKind.MOVE.key(),
        KeyKind.UPLOADER.end(),
        stop,
        (key, task) -> {
          Sighting seen = earlier.get(key);
          boolean due =
              seen != null && (seen.task().equals(task) || seen.rounds() >= MAX_WAITING_ROUNDS);
          if (due || later.size() >= KvLimits.MAX_SCAN_ROWS) {
            perform(key, task);
          } else {
            later.put(key, new Sighting(task, seen == null ? 1 : seen.rounds() + 1));
          }
        });
  }

  /** Does all that can be done now. Without a lease, that is only the deletions. */
  synchronized void drain(BooleanSupplier stop) {
    // A merge leaves an object to delete, hence the second review.
    for (KeyKind kind : List.of(KeyKind.MOVE, KeyKind.REVIEW, KeyKind.REVIEW, KeyKind.UPLOADER)) {
      if (kind != KeyKind.MOVE || mount.lease.id() != OwnLease.NONE) {
        forEachTask(kind.key(), kind.end(), stop, this::perform);
      }
    }
    shared.uploads().deleteSpares();
  }

  /** Visits the tasks of this mount, and of leases that have ended. */
  private void forEachTask(
      byte[] from, byte[] to, BooleanSupplier stop, BiConsumer<byte[], ObjectTask> visitor) {
    KvRecords.forEachPage(
        mount.store,
        from,
        to,
        KvLimits.MAX_SCAN_ROWS,
        /* keysOnly= */ false,
        page -> {
          Map<byte[], ObjectTask> mine =
              KvRecords.transact(mount.store, records -> mine(records, page));
          mine.forEach(
              (key, task) -> {
                if (!stop.getAsBoolean()) {
                  visitor.accept(key, task);
                }
              });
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

  private void perform(byte[] key, ObjectTask task) {
    if (KeyKind.REVIEW.matches(key)) {
      review(ObjectId.in(KeyKind.REVIEW, key));
    } else if (KeyKind.UPLOADER.matches(key)) {
      deleteUnnamed(KeyKind.UPLOADER.first(key));
    } else if (mover.move(
        KeyKind.MOVE.first(key), KeyKind.MOVE.second(key), ObjectMover.groupBlocks(mount.layout))) {
      finishIf(
          key,
          records -> records.getOrElse(key, ObjectTask::decode, ObjectTask.ANYONES).equals(task));
    }
  }

  /** An object that has lost its record never gets another, so it can go. */
  private void review(ObjectId object) {
    byte[] record = object.key(KeyKind.OBJECT);
    if (!KvRecords.transact(mount.store, records -> records.exists(record))) {
      shared.objects().delete(object);
      finishIf(object.key(KeyKind.REVIEW), records -> true);
      return;
    }
    ObjectUse use =
        KvRecords.<@Nullable ObjectUse>transact(
            mount.store, records -> ObjectUse.read(records, object));
    if (use == null
        || !use.isMostlyUnused()
        || mover.move(use.inode(), use.firstIndex(), use.span())) {
      finishIf(object.key(KeyKind.REVIEW), records -> records.exists(record));
    }
  }

  /** Deletes what a lease's mount uploaded and did not get to name. */
  private void deleteUnnamed(long lease) {
    if (KvRecords.transact(mount.store, records -> MountLease.isAlive(records, lease))) {
      return;
    }
    shared
        .objects()
        .forEachPageOf(
            lease,
            page ->
                KvRecords.transact(mount.store, records -> unnamed(records, page.keySet()))
                    .forEach(shared.objects()::delete));
    finishIf(KeyKind.UPLOADER.key(lease), records -> true);
  }

  private static List<ObjectId> unnamed(KvRecords records, Set<ObjectId> objects) {
    objects.forEach(object -> records.prefetch(object.key(KeyKind.OBJECT)));
    return objects.stream().filter(object -> !records.exists(object.key(KeyKind.OBJECT))).toList();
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
}
