package dev.fxfs.internal.fsck.salvage;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fsck.scratch.ScratchSpace;
import dev.fxfs.internal.store.commit.Recovery;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.BucketId;
import dev.fxfs.internal.store.format.FailureDomains;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Manifest;
import dev.fxfs.internal.store.format.Redundancy;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.space.SizePolicy;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.TreeLoader;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Supplier;

/** Opens every tree for fsck: verifies each layer, and recovers what it can from damaged ones. */
public final class Salvage {
  private final RetryingDevice device;
  private final ScratchSpace scratch;
  private final Listener listener;
  private final Superblocks.Found superblocks;
  private final SalvagedJournal journal;
  private final Rescue rescue;

  /** What can be damaged. */
  public enum Part {
    /** All superblocks. */
    SUPERBLOCKS,
    JOURNAL,
    MANIFEST,
    LAYER,
    /** A part of a layer or of its parity, for which the rest makes up. */
    PARITY,
    /** Some of the records in a layer or in the journal. */
    RECORDS
  }

  /** Receives damage and progress while the trees are opened. */
  public interface Listener {
    void damaged(Part part, String message);

    /** These blocks were read, or would be by a mount, whether or not any record counts them. */
    void needed(BlockRange range);

    /** These blocks may be free, but a second try at a rescue would read them. */
    void avoid(BlockRange range);

    /** Says how many bytes of layers are about to be verified. */
    void verifying(long layerBytes);

    /** Says how many bytes of the device are about to be scanned. */
    void scanning(long deviceBytes);

    void progressed(long bytes);
  }

  /** All trees. {@code children} holds those of the root store by id, except the allocator. */
  public record Trees(
      SalvagedTree rootParent,
      SalvagedTree root,
      SalvagedTree allocator,
      SortedMap<Long, SalvagedTree> children) {}

  /** Fails if no superblock can be used, unless it {@code mayScan} the device and finds enough. */
  public Salvage(BlockDevice device, ScratchSpace scratch, Listener listener, boolean mayScan) {
    this.device = new RetryingDevice(device, false);
    this.scratch = scratch;
    this.listener = listener;
    rescue = new Rescue(this.device, scratch, listener);
    superblocks = findSuperblock(mayScan);
    journal = new SalvagedJournal(this.device, superblocks.newest(), listener);
  }

  /** The device, read-only, with each failed read tried again. */
  public BlockDevice device() {
    return device;
  }

  public Superblocks.Found superblocks() {
    return superblocks;
  }

  /** Whether the superblock was made up from a scan, and no slot holds it. */
  public boolean hasNoSuperblock() {
    return superblocks.slots().isEmpty();
  }

  /** The regions in which a read has failed, or which a mount has found damaged. */
  public List<BlockRange> failingRegions() {
    Superblock superblock = superblocks.newest();
    FailureDomains domains = FailureDomains.of(superblock.identity().deviceBlocks());
    Set<Long> blocks = new HashSet<>(device.unreadable());
    Redundancy redundancy = superblock.redundancy();
    if (redundancy != null) {
      blocks.addAll(redundancy.failures().keySet());
    }
    return blocks.stream()
        .map(domains::regionOf)
        .distinct()
        .map(region -> new BlockRange(region, domains.regionBlocks()))
        .toList();
  }

  public Recovery recovery() {
    return journal.recovery();
  }

  /** A tree without records. */
  public SalvagedTree empty(long treeId) {
    return new SalvagedTree(treeId, Manifest.EMPTY, List.of(), false, scratch);
  }

  /** Opens the trees. Call it only once. */
  public Trees open() {
    journal.noteWhatReplayNeeds();
    recovery().replay().forgetRecords();
    SalvagedTree rootParent = empty(WellKnown.ROOT_PARENT_TREE);
    rootParent.replay(recovery().rootParent().items()::forEach, 0, journal.endBytes());
    Manifest ofRoot = manifestOf(rootParent, WellKnown.ROOT_TREE);
    if (hasNoSuperblock()) {
      rootParent.dropObject(WellKnown.JOURNAL_OBJECT);
      rescue.dropReplacedLayers(rootParent, List.of(ofRoot));
    }
    SalvagedTree root =
        load(new LayerLoader(device, rootParent, scratch, listener), WellKnown.ROOT_TREE, ofRoot);
    complete(root, root, List.of());

    SortedMap<Long, Manifest> manifests = new TreeMap<>();
    childrenOf(root).forEach(id -> manifests.put(id, manifestOf(root, id)));
    rescue.dropReplacedLayers(root, manifests.values());
    LayerLoader layers = new LayerLoader(device, root, scratch, listener);
    listener.verifying(
        manifests.values().stream()
            .flatMap(manifest -> manifest.layerIds().stream())
            .distinct()
            .mapToLong(layers::sizeBytes)
            .sum());
    SortedMap<Long, SalvagedTree> children = new TreeMap<>();
    manifests.forEach((id, manifest) -> children.put(id, load(layers, id, manifest)));
    children.values().forEach(child -> complete(child, root, children.values()));
    SalvagedTree allocator = Objects.requireNonNull(children.remove(WellKnown.ALLOCATOR_TREE));
    return new Trees(rootParent, root, allocator, children);
  }

  private Superblocks.Found findSuperblock(boolean mayScan) {
    Superblocks slots = new Superblocks(device);
    try {
      return slots.read();
    } catch (FxfsException e) {
      if (device.sizeBytes() < SizePolicy.MIN_DEVICE_BYTES || !slots.areAllLost()) {
        throw e;
      } else if (!mayScan) {
        throw new FxfsException(
            e.code(),
            e.getMessage() + "; 'fxfs fsck -y' scans the device for the remains of one",
            e);
      }
      Superblock rescued = rescue.superblock();
      if (rescued == null) {
        throw e;
      }
      listener.damaged(
          Part.SUPERBLOCKS,
          "no superblock is left; a scan found the file system "
              + rescued.identity().uuid()
              + ", whose last changes may be lost");
      return new Superblocks.Found(List.of(), rescued);
    }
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

  /** The same for a parser without a result. */
  static void skipIfCorrupt(Runnable parser) {
    unlessCorrupt(
        () -> {
          parser.run();
          return List.of();
        });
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
    boolean lostJournal = hasNoSuperblock() || journal.lostBelow() > manifest.flushedThrough();
    return new SalvagedTree(treeId, manifest, results, lostJournal, scratch);
  }

  /** Adds what is not in the tree's layers. A repair works out the allocator's records anew. */
  private void complete(SalvagedTree tree, SalvagedTree root, Collection<SalvagedTree> siblings) {
    if (tree.hasGaps() && tree.id() != WellKnown.ALLOCATOR_TREE) {
      rescue.fillGaps(tree, superblocks.newest(), root, siblings);
    }
    tree.replay(
        into -> recovery().mutations().take(tree.id(), into),
        tree.flushedThrough(),
        journal.endBytes());
  }
}
