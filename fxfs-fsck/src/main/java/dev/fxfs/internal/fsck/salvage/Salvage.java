package dev.fxfs.internal.fsck.salvage;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fsck.scratch.ScratchSpace;
import dev.fxfs.internal.journal.JournalRecord;
import dev.fxfs.internal.journal.Replay;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.commit.Recovery;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.BucketId;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Manifest;
import dev.fxfs.internal.store.format.Mutation;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.TreeLoader;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Supplier;

/** Opens every tree for fsck: verifies each layer, and recovers what it can from damaged ones. */
public final class Salvage {
  private final BlockDevice device;
  private final ScratchSpace scratch;
  private final Listener listener;
  private final Superblocks.Found superblocks;
  private final Recovery recovery;

  /** The journal has lost no record from this position on. */
  private long lostBelow;

  /** What can be damaged. */
  public enum Part {
    JOURNAL,
    MANIFEST,
    LAYER,
    /** Some of the records in a layer or in the journal. */
    RECORDS
  }

  /** Receives damage and progress while the trees are opened. */
  public interface Listener {
    void damaged(Part part, String message);

    /** These blocks were read, or would be by a mount, whether or not any record counts them. */
    void needed(BlockRange range);

    /** Says how many bytes of layers are about to be verified. */
    void verifying(long layerBytes);

    void verified(long layerBytes);
  }

  /** All trees. {@code children} holds those of the root store by id, except the allocator. */
  public record Trees(
      SalvagedTree rootParent,
      SalvagedTree root,
      SalvagedTree allocator,
      SortedMap<Long, SalvagedTree> children) {}

  /** Fails if no superblock can be used. */
  public Salvage(BlockDevice device, ScratchSpace scratch, Listener listener) {
    this.device = new RetryingDevice(device, false);
    this.scratch = scratch;
    this.listener = listener;
    superblocks = new Superblocks(this.device).read();
    recovery = replay();
  }

  /** The device, read-only, with each failed read tried again. */
  public BlockDevice device() {
    return device;
  }

  public Superblocks.Found superblocks() {
    return superblocks;
  }

  public Recovery recovery() {
    return recovery;
  }

  /** Above the position of every record in the journal. */
  long journalEnd() {
    return recovery.replay().endBytes();
  }

  /** A tree without records. */
  public SalvagedTree empty(long treeId) {
    return new SalvagedTree(treeId, List.of(), List.of(), false, scratch);
  }

  /** Opens the trees. Call it only once. */
  public Trees open() {
    noteWhatReplayNeeds();
    recovery.replay().forgetRecords();
    SalvagedTree rootParent = empty(WellKnown.ROOT_PARENT_TREE);
    rootParent.replay(recovery.rootParent().items()::forEach, 0, journalEnd());
    Manifest ofRoot = manifestOf(rootParent, WellKnown.ROOT_TREE);
    SalvagedTree root =
        load(new LayerLoader(device, rootParent, scratch, listener), WellKnown.ROOT_TREE, ofRoot);

    SortedMap<Long, Manifest> manifests = new TreeMap<>();
    childrenOf(root).forEach(id -> manifests.put(id, manifestOf(root, id)));
    LayerLoader layers = new LayerLoader(device, root, scratch, listener);
    listener.verifying(
        manifests.values().stream()
            .flatMap(manifest -> manifest.layerIds().stream())
            .distinct()
            .mapToLong(layers::sizeBytes)
            .sum());
    SortedMap<Long, SalvagedTree> children = new TreeMap<>();
    manifests.forEach((id, manifest) -> children.put(id, load(layers, id, manifest)));
    SalvagedTree allocator = Objects.requireNonNull(children.remove(WellKnown.ALLOCATOR_TREE));
    return new Trees(rootParent, root, allocator, children);
  }

  private Recovery replay() {
    JournalDamage damage = new JournalDamage();
    Recovery replayed;
    try {
      replayed = Recovery.salvage(device, superblocks.newest(), damage);
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.IO) {
        throw e;
      }
      damage = new JournalDamage();
      damage.found(e.in("replay cannot read a block"));
      replayed = Recovery.salvage(new RetryingDevice(device, true), superblocks.newest(), damage);
      if (damage.losses.isEmpty()) {
        // Replay takes the zeros for the end of the stream or for a torn write, and reports no
        // loss.
        long end = Math.min(replayed.replay().endBytes(), replayed.discardFrom());
        damage.losses.add("the journal has lost any changes from offset " + end + " on");
      }
    }
    damage.problems.forEach(message -> listener.damaged(Part.JOURNAL, message));
    damage.losses.forEach(message -> listener.damaged(Part.RECORDS, message));
    lostBelow = damage.lostBelow;
    return replayed;
  }

  /**
   * Reports the blocks that replay reads: every extent that the journal has had, and the data whose
   * checksums it verifies.
   */
  private void noteWhatReplayNeeds() {
    for (Item item : superblocks.newest().rootParent()) {
      noteExtents(item.key(), item.value());
    }
    for (JournalRecord record : recovery.replay().records()) {
      boolean checked = record.position() >= recovery.replay().flushedThrough();
      if (checked || record.payload()[0] == WellKnown.ROOT_PARENT_TREE) {
        for (Mutation mutation : unlessCorrupt(() -> Mutation.decodeAll(record.payload()))) {
          noteExtents(mutation.key(), mutation.value());
        }
      }
    }
  }

  private void noteExtents(byte[] key, byte[] value) {
    List<Extent> extents =
        unlessCorrupt(
            () ->
                value.length > 0 && Key.decode(key) instanceof Key.Chunk chunk
                    ? Chunks.decode(chunk.index(), value)
                    : List.<Extent>of());
    extents.stream()
        .filter(Extent::hasData)
        .forEach(extent -> listener.needed(extent.deviceRange()));
  }

  /** Finds each tree by its manifest, its volume record or its buckets, in case some are lost. */
  private static Set<Long> childrenOf(SalvagedTree root) {
    Set<Long> ids = new TreeSet<>(List.of(WellKnown.ALLOCATOR_TREE));
    root.scan(new Key.Child(0).encode(), new Key.Volume(-1).encode())
        .consume(
            item -> {
              for (Key key : unlessCorrupt(() -> List.of(Key.decode(item.key())))) {
                long id =
                    key instanceof Key.Child child ? child.treeId() : ((Key.Volume) key).treeId();
                if (id >= WellKnown.DEFAULT_VOLUME_TREE && SalvagedTree.isObjectId(id)) {
                  ids.add(id);
                  ids.add(BucketId.ownerOf(id));
                }
              }
            });
    return ids;
  }

  /** The parsed list, or an empty one for a bad record, which the check of its tree reports. */
  static <T> List<T> unlessCorrupt(Supplier<List<T>> parser) {
    try {
      return parser.get();
    } catch (FxfsException badRecord) {
      return List.of();
    }
  }

  private Manifest manifestOf(SalvagedTree parent, long treeId) {
    byte[] value = parent.get(new Key.Child(treeId).encode());
    try {
      Manifest manifest = TreeLoader.manifestOf(value);
      List<Long> distinct = manifest.layerIds().stream().distinct().toList();
      if (distinct.size() < manifest.layerIds().size()) {
        listener.damaged(Part.MANIFEST, StoredTree.nameOf(treeId) + ": it lists a layer twice");
      }
      return new Manifest(manifest.flushedThrough(), distinct);
    } catch (FxfsException e) {
      listener.damaged(Part.MANIFEST, StoredTree.nameOf(treeId) + ": " + e.getMessage());
      return Manifest.EMPTY;
    }
  }

  private SalvagedTree load(LayerLoader layers, long treeId, Manifest manifest) {
    List<LayerLoader.Result> results = new ArrayList<>();
    for (long id : manifest.layerIds()) {
      results.add(layers.open(id, StoredTree.nameOf(treeId)));
    }
    SalvagedTree tree =
        new SalvagedTree(
            treeId, manifest.layerIds(), results, lostBelow > manifest.flushedThrough(), scratch);
    tree.replay(
        into -> recovery.mutations().take(treeId, into), manifest.flushedThrough(), journalEnd());
    return tree;
  }

  private static final class JournalDamage implements Replay.Damage {
    private final List<String> problems = new ArrayList<>();
    private final List<String> losses = new ArrayList<>();
    private long lostBelow;

    @Override
    public void found(FxfsException problem) {
      problems.add(String.valueOf(problem.getMessage()));
    }

    @Override
    public void lost(long from, long to) {
      lostBelow = Math.max(lostBelow, to);
      losses.add(
          "the journal has lost the changes at offsets %s to %s, which may have been to any file"
              .formatted(from, to));
    }
  }
}
