package dev.fxfs.internal.store.commit;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Manifest;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.node.Graveyard;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.tree.Forest;
import dev.fxfs.internal.store.tree.Tree;
import dev.fxfs.internal.store.tree.TreeLoader;
import dev.fxfs.internal.store.tree.VolumeTrees;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;

/**
 * Counts the references to each of the root store's layer files, which snapshots share with
 * volumes. The counts are rebuilt from the manifests at each mount. Thread-safe.
 *
 * <p>A layer enters the graveyard in the transaction that takes it out of its last manifest, and is
 * deleted once no tree reads it either. A manifest is <em>retained</em> if its tree takes no
 * changes: that of a snapshot, or of a volume that is being deleted.
 */
public final class LayerReferences {
  /** No object has this id, so its lock can guard all manifests. */
  private static final long MANIFESTS_LOCK = 0;

  private final Forest forest;
  private final Tree root;

  /** A layer that is missing here is in exactly one manifest, which is not retained. */
  @GuardedBy("this")
  private final Map<Long, Uses> uses = new HashMap<>();

  private static final class Uses {
    private int manifests;
    private int retained;

    /** Trees that have replaced the layer and may still be reading it. */
    private int readers;

    private long blocks;
  }

  /** Counts the manifests. The forest must hold every writable tree, and nothing may commit yet. */
  public LayerReferences(Forest forest) {
    this.forest = forest;
    root = forest.root();
    load();
  }

  private synchronized void load() {
    Set<Long> liveIds = new HashSet<>();
    forest.trees().forEach(tree -> liveIds.add(tree.id()));
    for (var child : root.list(new Key.Child(0), new Key.Child(-1))) {
      boolean live = liveIds.contains(VolumeTrees.ownerOf(child.key().treeId()));
      for (long id : Manifest.decode(child.value()).layerIds()) {
        uses.putIfAbsent(id, new Uses());
        count(id, 1, live ? 0 : 1, live ? 0 : blocksOf(id));
      }
    }
  }

  /** The manifest of {@code treeId}, which stays as it is until the transaction ends. */
  private Manifest manifestOf(Transaction transaction, long treeId) {
    transaction.lock(root, MANIFESTS_LOCK, true);
    return TreeLoader.manifestOf(root.get(new Key.Child(treeId).encode()));
  }

  /** What retaining an owner's trees would add to {@link Forest#retainedBlocks}. */
  public long blocksToRetain(Transaction transaction, long ownerId) {
    long blocks = 0;
    for (Manifest manifest : manifestsOf(transaction, ownerId, ownerId).values()) {
      for (long id : manifest.layerIds()) {
        blocks += isRetained(id) ? 0 : blocksOf(id);
      }
    }
    return blocks;
  }

  /** Stores a manifest that shares the layers of another one, which this transaction has read. */
  public void share(Transaction transaction, long treeId, Manifest manifest, boolean retained) {
    transaction.put(root, new Key.Child(treeId).encode(), manifest.encode());
    recount(transaction, manifest, 1, retained ? 1 : 0);
  }

  /** Turns a writable tree's manifest into a retained one, under an id that may be new. */
  public void retain(Transaction transaction, long treeId, Manifest manifest) {
    transaction.put(root, new Key.Child(treeId).encode(), manifest.encode());
    recount(transaction, manifest, 0, 1);
  }

  /** Deletes a retained manifest that nothing reads, and with it the layers that only it names. */
  public void remove(Transaction transaction, long treeId, Graveyard graveyard) {
    Manifest manifest = manifestOf(transaction, treeId);
    transaction.delete(root, new Key.Child(treeId).encode());
    for (long id : manifest.layerIds()) {
      buryIfLast(transaction, id, graveyard);
      transaction.onCommit(
          () -> {
            if (count(id, -1, -1, 0)) {
              graveyard.release(id);
            }
          });
    }
  }

  /**
   * The manifests of an owner's {@link VolumeTrees}, which stay as they are until the transaction
   * ends. Each is listed under the id that its tree has, or would have, under {@code newOwnerId}.
   */
  public Map<Long, Manifest> manifestsOf(Transaction transaction, long ownerId, long newOwnerId) {
    transaction.lock(root, MANIFESTS_LOCK, true);
    Map<Long, Manifest> manifests = new LinkedHashMap<>();
    for (long id : VolumeTrees.idsOf(root, ownerId)) {
      manifests.put(VolumeTrees.idUnder(newOwnerId, id), manifestOf(transaction, id));
    }
    return manifests;
  }

  /** Gives the new owner {@code toId} the trees of {@code fromId}, sharing their layers. */
  public void shareAll(Transaction transaction, long fromId, long toId, boolean retained) {
    manifestsOf(transaction, fromId, toId)
        .forEach(
            (id, manifest) -> {
              if (id == toId || !manifest.layerIds().isEmpty()) {
                share(transaction, id, manifest, retained);
              }
            });
  }

  /**
   * Hands the writable trees of {@code fromId} to {@code toId}, whose own layers the caller has
   * given away. The position makes replay skip the earlier mutations of each of its trees.
   */
  public void moveAll(Transaction transaction, long fromId, long toId, long position) {
    Map<Long, Manifest> moved = new LinkedHashMap<>();
    VolumeTrees.idsOf(root, toId).forEach(id -> moved.put(id, Manifest.EMPTY));
    moved.putAll(manifestsOf(transaction, fromId, toId));
    VolumeTrees.idsOf(root, fromId)
        .forEach(id -> transaction.delete(root, new Key.Child(id).encode()));
    moved.forEach(
        (id, manifest) ->
            transaction.put(
                root,
                new Key.Child(id).encode(),
                new Manifest(position, manifest.layerIds()).encode()));
  }

  /** Notes that a compaction takes a layer out of its tree, which will {@link #retire} it. */
  void replace(Transaction transaction, long layerId, Graveyard graveyard) {
    transaction.lock(root, MANIFESTS_LOCK, true);
    buryIfLast(transaction, layerId, graveyard);
    transaction.onCommit(() -> noteReplaced(layerId));
  }

  /** Notes that a tree has stopped reading a replaced layer. Returns whether it can be deleted. */
  synchronized boolean retire(long layerId) {
    usesOf(layerId).readers--;
    return count(layerId, 0, 0, 0);
  }

  /** Notes that a layer has gained parity or descriptors. */
  void grew(long layerId) {
    long blocks = blocksOf(layerId);
    synchronized (this) {
      if (uses.containsKey(layerId)) {
        count(layerId, 0, 0, blocks);
      }
    }
  }

  private void recount(Transaction transaction, Manifest manifest, int manifests, int retained) {
    for (long id : manifest.layerIds()) {
      long blocks = blocksOf(id);
      transaction.onCommit(() -> count(id, manifests, retained, blocks));
    }
  }

  private synchronized void buryIfLast(Transaction transaction, long id, Graveyard graveyard) {
    if (usesOf(id).manifests == 1) {
      graveyard.bury(transaction, id);
    }
  }

  private synchronized void noteReplaced(long id) {
    Uses layer = usesOf(id);
    layer.manifests--;
    layer.readers++;
  }

  synchronized boolean isRetained(long id) {
    Uses layer = uses.get(id);
    return layer != null && layer.retained > 0;
  }

  /** Changes a layer's counts, and returns whether nothing needs the layer any more. */
  @CanIgnoreReturnValue
  private synchronized boolean count(long id, int manifests, int retained, long blocks) {
    Uses layer = usesOf(id);
    long before = layer.retained > 0 ? layer.blocks : 0;
    layer.blocks = Math.max(layer.blocks, blocks);
    layer.manifests += manifests;
    layer.retained += retained;
    forest.addRetainedBlocks((layer.retained > 0 ? layer.blocks : 0) - before);
    return layer.manifests == 0 && layer.readers == 0 && uses.remove(id, layer);
  }

  @GuardedBy("this")
  private Uses usesOf(long id) {
    Uses layer = uses.get(id);
    if (layer == null) {
      layer = new Uses();
      layer.manifests = 1;
      uses.put(id, layer);
    }
    return layer;
  }

  private long blocksOf(long layerId) {
    ObjectRecord record = root.findObject(layerId);
    return record == null ? 0 : record.blockCount();
  }
}
