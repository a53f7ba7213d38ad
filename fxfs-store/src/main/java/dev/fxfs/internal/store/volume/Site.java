package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.crypto.WrappedKey;
import dev.fxfs.internal.store.forest.Forest;
import dev.fxfs.internal.store.forest.StoredTree;
import dev.fxfs.internal.store.forest.TreeLoader;
import dev.fxfs.internal.store.record.BucketId;
import dev.fxfs.internal.store.record.Key;
import dev.fxfs.internal.store.record.Limit;
import dev.fxfs.internal.store.record.Manifest;
import dev.fxfs.internal.store.record.VolumeRecord;
import dev.fxfs.internal.store.record.WellKnown;
import dev.fxfs.internal.store.transaction.Transaction;
import dev.fxfs.internal.store.transaction.Transactions;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A volume whose records are being written from outside. Until it is finished it is not in service,
 * and the device knows it by another name. One thread.
 */
public final class Site {
  private static final String UNFINISHED = "unfinished-";

  /** All that a new volume holds. */
  private static final List<Key> FIRST_KEYS =
      List.of(new Key.Totals(), new Key.Node(WellKnown.ROOT_DIRECTORY));

  private final Volumes volumes;
  private final Workshop workshop;
  private final Roster roster;
  private final Forest forest;
  private final StoredTree tree;
  private final VolumeRecord record;

  /**
   * Starts with no records at all. A volume that has the name of {@code wanted} gives way if it is
   * plain and as new.
   */
  public Site(Volumes volumes, Workshop workshop, VolumeRecord wanted, @Nullable WrappedKey key) {
    this.volumes = volumes;
    this.workshop = workshop;
    roster = new Roster(volumes, workshop);
    forest = volumes.grounds().forest();
    synchronized (volumes) {
      if (volumes.find(wanted.name()) == null) {
        new VolumeAdmin(volumes, workshop)
            .create(new VolumeSpec(wanted.name(), false, Limit.UNLIMITED, null, 0, 0));
      }
      Volume blank = volumes.get(wanted.name());
      checkBlank(blank);
      tree = roster.close(blank, blank::tree);
      volumes.remove(blank);
      forest.add(tree);
      record = workshop.log().transactions().call(transaction -> clear(transaction, wanted, key));
    }
  }

  public StoredTree tree() {
    return tree;
  }

  public Transactions transactions() {
    return volumes.grounds().backing().transactions();
  }

  /** Makes the tree of a bucket, once. */
  public StoredTree addBucket(int number) {
    StoredTree bucket = TreeLoader.empty(new BucketId(tree.id(), number).treeId());
    forest.add(bucket);
    byte[] key = new Key.Child(bucket.id()).encode();
    transactions().run(transaction -> transaction.put(forest.root(), key, Manifest.EMPTY.encode()));
    return bucket;
  }

  /** Gives the volume its name, durably, and runs {@code first} before anything changes it. */
  public void finish(Runnable first) {
    synchronized (volumes) {
      workshop
          .housekeeper()
          .whileStill(
              tree,
              () -> {
                // The volume opens them again from their manifests.
                forest.treesOf(tree.id()).stream()
                    .filter(StoredTree::isBucket)
                    .forEach(forest::remove);
                return true;
              });
      workshop
          .log()
          .transactions()
          .run(transaction -> workshop.putVolume(transaction, tree.id(), record));
      Volume volume = roster.orFail(() -> volumes.add(tree, record));
      try {
        first.run();
      } finally {
        roster.enlist(volume);
      }
      workshop.maintenance().sync();
      workshop.maintenance().graveyardHasWork();
    }
  }

  private VolumeRecord clear(
      Transaction transaction, VolumeRecord wanted, @Nullable WrappedKey key) {
    FIRST_KEYS.forEach(first -> transaction.delete(tree, first.encode()));
    long keyObject =
        key == null
            ? 0
            : KeySlots.create(transaction, volumes.grounds().data(), workshop.root(), key);
    workshop.putVolume(transaction, tree.id(), wanted.as(UNFINISHED + tree.id(), keyObject));
    return wanted.as(wanted.name(), keyObject);
  }

  private static void checkBlank(Volume volume) {
    boolean blank = volume.record().epoch() == 0 && !volume.record().encrypted();
    try (Cursor cursor = volume.tree().scan(new byte[0], null)) {
      for (Item item = cursor.next(); blank && item != null; item = cursor.next()) {
        blank = FIRST_KEYS.contains(Key.decode(item.key()));
      }
    }
    if (!blank || !volume.blobs().buckets().numbers().isEmpty()) {
      throw new FxfsException(
          ErrorCode.EXISTS, "there is a volume named " + volume.name() + " already");
    }
  }
}
