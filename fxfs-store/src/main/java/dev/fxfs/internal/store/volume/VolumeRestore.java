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
import dev.fxfs.internal.store.format.WrappedKey;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.tree.Forest;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.TreeLoader;
import dev.fxfs.internal.store.tree.VolumeTrees;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A volume whose records are being written from outside. Until it is finished it is not in service,
 * and is stored under a temporary name. One thread.
 */
public final class VolumeRestore {
  private static final String UNFINISHED = "unfinished-";

  /** All that a new volume holds. */
  private static final List<Key> FIRST_KEYS =
      List.of(new Key.Totals(), new Key.Node(WellKnown.ROOT_DIRECTORY));

  private final Volumes volumes;
  private final RootStore root;
  private final TransactionLog log;
  private final VolumeLifecycle lifecycle;
  private final Forest forest;
  private final StoredTree tree;
  private final VolumeRecord record;

  /** Starts with no records at all, in place of the volume that has the name of {@code wanted}. */
  VolumeRestore(
      Volumes volumes,
      RootStore root,
      TransactionLog log,
      VolumeLifecycle lifecycle,
      VolumeRecord wanted,
      @Nullable WrappedKey key) {
    this.volumes = volumes;
    this.root = root;
    this.log = log;
    this.lifecycle = lifecycle;
    forest = volumes.forest();
    Volume blank = volumes.get(wanted.name());
    checkBlank(blank);
    tree = lifecycle.close(blank, blank::tree);
    volumes.remove(blank);
    forest.add(tree);
    record = log.call(transaction -> clear(transaction, wanted, key));
  }

  public StoredTree tree() {
    return tree;
  }

  public Transactions transactions() {
    return volumes.transactions();
  }

  /** Makes another of the volume's {@link VolumeTrees}. Call it once for each index. */
  public StoredTree addTree(int index) {
    StoredTree added = TreeLoader.empty(VolumeTrees.idAt(tree.id(), index));
    forest.add(added);
    byte[] key = new Key.Child(added.id()).encode();
    transactions().run(transaction -> transaction.put(forest.root(), key, Manifest.EMPTY.encode()));
    return added;
  }

  /** Gives the volume its name, durably, and runs {@code first} before anything changes it. */
  public void finish(Runnable first) {
    synchronized (volumes) {
      lifecycle.closeAllBut(tree);
      log.run(transaction -> root.putVolume(transaction, tree.id(), record));
      Volume volume = lifecycle.add(tree, record);
      try {
        first.run();
      } finally {
        lifecycle.start(volume);
      }
      lifecycle.syncAndClean();
    }
  }

  private VolumeRecord clear(
      Transaction transaction, VolumeRecord wanted, @Nullable WrappedKey key) {
    FIRST_KEYS.forEach(first -> transaction.delete(tree, first.encode()));
    long keyObject =
        key == null ? 0 : KeySlots.create(transaction, volumes.device(), root.objects(), key);
    root.putVolume(transaction, tree.id(), wanted.as(UNFINISHED + tree.id(), keyObject));
    return wanted.as(wanted.name(), keyObject);
  }

  private void checkBlank(Volume volume) {
    boolean blank = volume.record().epoch() == 0 && !volume.record().encrypted();
    try (Cursor cursor = volume.tree().scan(new byte[0], null)) {
      for (Item item = cursor.next(); blank && item != null; item = cursor.next()) {
        blank = FIRST_KEYS.contains(Key.decode(item.key()));
      }
    }
    if (!blank || VolumeTrees.idsOf(forest.root(), volume.tree().id()).size() > 1) {
      throw new FxfsException(
          ErrorCode.EXISTS, "there is a volume named " + volume.name() + " already");
    }
  }
}
