package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.commit.TransactionLog;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Manifest;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.TreeLoader;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Starts, resumes and discards {@link Draft}s. A volume has at most one. Thread-safe. */
public final class Drafts {
  /** All that a new volume holds. */
  private static final List<Key> FIRST_KEYS =
      List.of(new Key.Totals(), new Key.Node(WellKnown.ROOT_DIRECTORY));

  private final Volumes volumes;
  private final RootStore root;
  private final TransactionLog log;
  private final VolumeLifecycle lifecycle;
  private final Cleanup cleanup;

  /** Those that a transfer is filling, by the names of their volumes. */
  private final Map<String, Draft> active = new ConcurrentHashMap<>();

  public Drafts(
      Volumes volumes,
      RootStore root,
      TransactionLog log,
      VolumeLifecycle lifecycle,
      Cleanup cleanup) {
    this.volumes = volumes;
    this.root = root;
    this.log = log;
    this.lifecycle = lifecycle;
    this.cleanup = cleanup;
  }

  /** Whether a volume has never been used, so that a draft may take its place. */
  public static boolean isBlank(Volume volume) {
    boolean blank = volume.lineage().snapshots().isEmpty() && !volume.record().encrypted();
    try (Cursor cursor = volume.tree().scan(new byte[0], null)) {
      for (Item item = cursor.next(); blank && item != null; item = cursor.next()) {
        blank = FIRST_KEYS.contains(Key.decode(item.key()));
      }
    }
    return blank && volume.buckets().numbers().isEmpty();
  }

  /**
   * Opens the draft of a volume, which need not exist. One without snapshots must be blank.
   *
   * @param base a further snapshot of the volume that must stay until the draft is closed
   * @param resumes whether to go on with an earlier draft that has noted this progress
   */
  public Draft open(String name, @Nullable VolumeSnapshot base, Predicate<byte[]> resumes) {
    VolumeNames.check("volume", name);
    synchronized (volumes) {
      checkIdle(name);
      Volume volume = volumes.find(name);
      VolumeSnapshot origin = volume == null ? null : volume.lineage().newest();
      if (volume != null) {
        volumes.checkUnused(volume.tree().id(), "the volume " + name);
        if (origin == null && !isBlank(volume)) {
          throw new FxfsException(ErrorCode.EXISTS, "there is a volume named " + name + " already");
        }
      }
      Volume earlier = volumes.draftOf(name);
      byte[] progress = volumes.draftProgressOf(name);
      if (earlier == null
          || progress == null
          || !startsFrom(earlier, origin)
          || !resumes.test(progress)) {
        discard(name);
        earlier = create(name, origin);
      }
      Draft draft = new Draft(volumes, this, name, earlier, origin, base);
      // This comes before any transaction that may find the disk full, and delete idle drafts.
      active.put(name, draft);
      try {
        forgetProjectWalk(draft.volume().tree());
      } catch (RuntimeException e) {
        draft.discard();
        throw e;
      }
      return draft;
    }
  }

  /** Deletes the volume's draft, if it has one. Fails with BUSY during a transfer. */
  void discard(String name) {
    synchronized (volumes) {
      checkIdle(name);
      Volume draft = volumes.draftOf(name);
      if (draft == null) {
        return;
      }
      volumes.readGuard().countDeletionStep();
      List<Long> jobs =
          lifecycle.close(draft, () -> log.call(transaction -> bury(transaction, draft)));
      volumes.remove(draft);
      volumes.transactions().sync();
      jobs.forEach(cleanup.reclaimer()::start);
      volumes.readGuard().countDeletionStep();
      cleanup.wake();
    }
  }

  /** Deletes the drafts that no transfer is filling. Called under the volumes' lock. */
  void discardIdle() {
    volumes.namesWithDrafts().stream()
        .filter(name -> !active.containsKey(name))
        .forEach(this::discard);
  }

  /** Deletes a draft that started from this snapshot. Called under the volumes' lock. */
  void discardIfFrom(VolumeSnapshot snapshot) {
    for (String name : volumes.namesWithDrafts()) {
      if (startsFrom(Objects.requireNonNull(volumes.draftOf(name)), snapshot)) {
        discard(name);
      }
    }
  }

  /** Whether a transfer that is under way takes blocks from this snapshot. */
  boolean needs(VolumeSnapshot snapshot) {
    return active.values().stream().anyMatch(draft -> draft.needs(snapshot));
  }

  void release(Draft draft) {
    active.remove(draft.name(), draft);
  }

  /** Must come before a draft takes zstd data, which needs no library. */
  public void allowZstd() {
    lifecycle.allowZstd();
  }

  private void checkIdle(String name) {
    if (active.containsKey(name)) {
      throw new FxfsException(ErrorCode.BUSY, "the volume " + name + " is receiving a transfer");
    }
  }

  private static boolean startsFrom(Volume draft, @Nullable VolumeSnapshot snapshot) {
    VolumeRecord record = draft.record();
    return snapshot == null
        ? record.origin() == 0
        : record.origin() == snapshot.volumeId() && record.firstEpoch() == snapshot.epoch() + 1;
  }

  /** A draft has no key, since nothing in it is decrypted. */
  private Volume create(String name, @Nullable VolumeSnapshot origin) {
    long id = root.objects().newObjectId();
    VolumeRecord empty = new VolumeRecord(VolumeRecord.draftNameOf(name), 0);
    VolumeRecord record =
        origin == null ? empty : empty.clonedFrom(origin.volumeId(), origin.epoch());
    StoredTree tree =
        origin == null
            ? TreeLoader.empty(id)
            : volumes.forest().openAs(origin.record().treeId(), id);
    Volume draft =
        lifecycle.open(
            tree,
            transaction -> {
              if (origin == null) {
                transaction.put(root.tree(), new Key.Child(id).encode(), Manifest.EMPTY.encode());
              } else {
                root.layers().shareAll(transaction, origin.record().treeId(), id, false);
              }
              root.objects().keepId(transaction, id);
              root.putVolume(transaction, id, record);
              return record;
            });
    draft.start();
    return draft;
  }

  /** These records are not portable. Without them the volume checks all its projects. */
  private void forgetProjectWalk(StoredTree tree) {
    byte[] end = new Key.Rollback(0, 0).encode();
    tree.scan(new Key.PendingDirectory(0).encode(), end)
        .consume(
            item ->
                volumes.transactions().run(transaction -> transaction.delete(tree, item.key())));
  }

  private List<Long> bury(Transaction transaction, Volume draft) {
    long id = draft.tree().id();
    root.removeVolume(transaction, volumes, id);
    return root.scheduleRelease(transaction, id, id, draft.record().firstEpoch());
  }
}
