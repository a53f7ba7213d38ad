package dev.fxfs.internal.store.commit;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.BlockCache;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.lsm.Merge;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Manifest;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.node.ObjectStore;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.space.Allocator;
import dev.fxfs.internal.store.tree.Forest;
import dev.fxfs.internal.store.tree.LayerLocation;
import dev.fxfs.internal.store.tree.StoredLayer;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.Tree;
import dev.fxfs.internal.store.tree.TreeLoader;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BooleanSupplier;
import java.util.function.LongConsumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Carries out flushes and compactions. One of each may run at a time, on any trees. */
public final class Merger {
  private final BlockDevice device;
  private final BlockCache cache;
  private final TransactionLog log;
  private final Forest forest;
  private final Allocator allocator;
  private final Checkpointer checkpointer;
  private final MaintenanceSteps steps;
  private final ParentStore rootParent;
  private final ParentStore root;
  private final LayerReferences references;

  private final DescriptorWriter descriptors;

  /** Set when a layer gets no parity or no descriptors, for lack of room. */
  private final AtomicBoolean lacksRedundancy = new AtomicBoolean();

  /** Ends a compaction that is no longer wanted. */
  private static final class Stopped extends RuntimeException {
    private static final long serialVersionUID = 1L;
  }

  private record Plan(StoredTree tree, Merge merge) {}

  /** A merge whose output, if it has one, is yet to be swapped in. */
  private record Written(Plan plan, LayerOutput output, @Nullable Layer layer) {}

  public Merger(
      BlockDevice device,
      BlockCache cache,
      TransactionLog log,
      Forest forest,
      ParentStore root,
      LayerReferences references,
      Allocator allocator,
      Checkpointer checkpointer,
      MaintenanceSteps steps) {
    this.steps = steps;
    this.device = device;
    this.cache = cache;
    this.log = log;
    this.forest = forest;
    this.allocator = allocator;
    this.checkpointer = checkpointer;
    this.root = root;
    this.references = references;
    rootParent = new ParentStore(forest.rootParent(), log);
    descriptors = new DescriptorWriter(device, log, forest, allocator, checkpointer);
  }

  /** Moves all that is committed to {@code tree} from memory into layers. */
  public void flush(StoredTree tree) {
    flush(() -> List.of(tree), () -> {});
  }

  /**
   * Flushes several trees with one sync. {@code atCut} runs between the last commit that is flushed
   * and the next one.
   */
  void flush(Supplier<List<StoredTree>> trees, Runnable atCut) {
    flushFrozen(trees.get());
    flushFrozen(
        log.betweenCommits(
            () -> {
              atCut.run();
              List<StoredTree> changed =
                  trees.get().stream().filter(tree -> !tree.isFlushed()).toList();
              changed.forEach(tree -> tree.freeze(log.position()));
              return changed;
            }));
  }

  /** Runs a compaction. Returns false if {@code merge} is null or {@code stop} ends it. */
  boolean compact(StoredTree tree, @Nullable Merge merge, BooleanSupplier stop) {
    if (merge == null || stop.getAsBoolean()) {
      return false;
    }
    try {
      run(List.of(new Plan(tree, merge)), stop);
      return true;
    } catch (Stopped stopped) {
      return false;
    }
  }

  /**
   * Copies a layer, with fresh parity, and has it take the copy's blocks. Returns false, and
   * changes nothing, if the parity does not fit or {@code stop} ends it. No compaction may run
   * meanwhile.
   */
  boolean rewrite(LayerLocation layer, BooleanSupplier stop) {
    ParentStore parent = parentOf(layer.treeId());
    long sizeBytes = StoredLayer.find(device, layer.parent(), layer.id()).sizeBytes();
    LayerOutput copy = newOutput(parent, sizeBytes, /* isFlush= */ false, stop);
    try {
      layer.open(device).copyTo(copy);
      if (!copy.finish() || copy.isInFailingRegion()) {
        return false;
      }
      steps.betweenSteps();
      log.sync();
      steps.betweenSteps();
      LayerExchange exchange = new LayerExchange(log, parent.objects(), layer, copy.id());
      boolean done = exchange.run(sizeBytes, allocator.failingRegions());
      lacksRedundancy.compareAndSet(false, !done);
      return done;
    } catch (Stopped stopped) {
      return false;
    } finally {
      // Whichever blocks the copy's object has now are the ones that are not needed.
      copy.abandon();
      purge();
    }
  }

  /** Gives a layer descriptors if it lacks them. Returns false if there is no room. */
  boolean describe(LayerLocation layer) {
    try {
      return descriptors.describe(
          parentOf(layer.treeId()).objects(), layer, layer.open(device).maxSequence());
    } finally {
      if (layer.treeId() != WellKnown.ROOT_TREE) {
        references.grew(layer.id());
      }
    }
  }

  /**
   * Whether a layer may gain parity and descriptors. The reserve covers those of live trees, so
   * what a snapshot keeps has to fit where file data would: a copy, at worst mirrored.
   */
  boolean hasRoomToProtect(LayerLocation layer, long sizeBytes) {
    long blocks = BlockDevice.blocksFor(sizeBytes);
    // Only an image that was built without a reserve fails the first test.
    return allocator.hasRoomForRedundancy(blocks - allocator.waitingBlocks())
        && (layer.treeId() == WellKnown.ROOT_TREE
            || !references.isRetained(layer.id())
            || allocator.space().available() >= 2 * blocks + DescriptorWriter.COPIES);
  }

  boolean takeLacksRedundancy() {
    return lacksRedundancy.getAndSet(false);
  }

  /** Frees the layers that were replaced or abandoned, by this mount or an earlier one. */
  void purge() {
    for (StoredTree tree : forest.trees()) {
      for (Long id = tree.retired().poll(); id != null; id = tree.retired().poll()) {
        if (tree.id() == WellKnown.ROOT_TREE || references.retire(id)) {
          parentOf(tree.id()).graveyard().release(id);
        }
      }
    }
    root.purge();
    rootParent.purge();
  }

  private ParentStore parentOf(long treeId) {
    return treeId == WellKnown.ROOT_TREE ? rootParent : root;
  }

  private void flushFrozen(List<StoredTree> trees) {
    List<Plan> plans =
        trees.stream()
            .filter(tree -> tree.lsm().hasFrozen())
            .map(tree -> new Plan(tree, tree.lsm().planFlush()))
            .toList();
    if (!plans.isEmpty()) {
      run(plans, () -> false);
    }
  }

  private void run(List<Plan> plans, BooleanSupplier stop) {
    Queue<Written> waiting = new ArrayDeque<>();
    List<Written> swapped = new ArrayList<>();
    try {
      for (Plan plan : plans) {
        waiting.add(write(plan, stop));
      }
      if (waiting.stream().anyMatch(written -> written.layer != null)) {
        // Replay cannot verify a layer, so it must be durable before a record makes it live.
        steps.betweenSteps();
        log.sync();
      }
      while (!waiting.isEmpty()) {
        steps.betweenSteps();
        Written next = waiting.element();
        log.run(transaction -> swap(transaction, next.plan.tree, next.plan.merge, next.layer));
        swapped.add(waiting.remove());
      }
    } catch (RuntimeException e) {
      waiting.forEach(written -> written.output.abandon());
      throw e;
    }
    steps.betweenSteps();
    purge();
    for (Written written : swapped) {
      Layer layer = written.layer;
      long treeId = written.plan.tree.id();
      ObjectStore parent = parentOf(treeId).objects();
      if (layer != null
          && !descriptors.describe(
              parent, new LayerLocation(parent.tree(), layer.id(), treeId), layer.maxSequence())) {
        lacksRedundancy.set(true);
      }
    }
  }

  /** A new layer that cannot be opened is written again, if that has shown a failing region. */
  private Written write(Plan plan, BooleanSupplier stop) {
    while (true) {
      List<BlockRange> known = allocator.failingRegions().avoided();
      try {
        return writeOnce(plan, stop);
      } catch (FxfsException e) {
        if (known.equals(allocator.failingRegions().avoided())) {
          throw e;
        }
      }
    }
  }

  private Written writeOnce(Plan plan, BooleanSupplier stop) {
    Merge merge = plan.merge;
    LayerOutput output =
        newOutput(parentOf(plan.tree.id()), merge.boundBytes(), merge.inputs().isEmpty(), stop);
    try {
      Layer layer = null;
      if (merge.writeTo(output) > 0) {
        boolean hasParity = output.finish();
        if (!hasParity && allocator.isRedundant()) {
          lacksRedundancy.set(true);
        }
        layer = Layer.open(output.open(plan.tree.retired()), cache);
        if (output.isInFailingRegion()) {
          // Only a flush must go ahead, and the host's cache can hide damage from this read.
          if (!hasParity && !merge.inputs().isEmpty()) {
            throw onlyFailingRoom();
          }
          layer.copyTo((bytes, offset, length) -> {});
        }
      }
      return new Written(plan, output, layer);
    } catch (RuntimeException e) {
      output.abandon();
      throw e instanceof FxfsException known
              && known.code() == ErrorCode.IO
              && output.isInFailingRegion()
          ? onlyFailingRoom()
          : e;
    }
  }

  private static FxfsException onlyFailingRoom() {
    return new FxfsException(ErrorCode.NO_SPACE, "only a failing region has room for a layer");
  }

  private LayerOutput newOutput(
      ParentStore parent, long boundBytes, boolean isFlush, BooleanSupplier stop) {
    LongConsumer beforePiece =
        blocks -> {
          if (stop.getAsBoolean()) {
            throw new Stopped();
          }
          steps.betweenSteps();
          makeRoom(blocks, isFlush);
        };
    return new LayerOutput(device, parent, log, allocator, boundBytes, beforePiece);
  }

  /** The reserve has room for a merge, but replaced layers may occupy it until a checkpoint. */
  private void makeRoom(long blocks, boolean isFlush) {
    long wanted = blocks + BlockDevice.blocksFor(2 * allocator.sizes().journalStepBytes());
    // The free blocks of failing regions are no reason to leave better ones held.
    long failing = BlockRange.blockCount(allocator.failingRegions().avoided());
    if (allocator.freeBlocks() < wanted
        || (allocator.freeBlocks() < wanted + failing && allocator.waitingBlocks() >= blocks)) {
      purge();
      checkpointer.checkpoint();
    }
    // Only a flush may use the blocks that are kept for the journal's growth, since it lets the
    // journal shrink.
    if (!isFlush && allocator.freeBlocks() < wanted) {
      throw new FxfsException(ErrorCode.NO_SPACE, "there is no room to compact");
    }
  }

  private void swap(Transaction transaction, StoredTree tree, Merge merge, @Nullable Layer layer) {
    ParentStore parent = parentOf(tree.id());
    Tree records = parent.objects().tree();
    // A flush and a compaction of the same tree must not overwrite each other's manifest.
    transaction.lock(records, tree.id(), true);
    byte[] key = new Key.Child(tree.id()).encode();
    long flushedThrough =
        merge.inputs().isEmpty()
            ? tree.frozenThrough()
            : TreeLoader.manifestOf(transaction.get(records, key)).flushedThrough();
    List<Long> ids = merge.layersAfter(layer).stream().map(Layer::id).toList();
    transaction.put(records, key, new Manifest(flushedThrough, ids).encode());
    if (layer != null) {
      parent.graveyard().revive(transaction, layer.id());
    }
    for (Layer input : merge.inputs()) {
      if (tree.id() == WellKnown.ROOT_TREE) {
        parent.graveyard().bury(transaction, input.id());
      } else {
        references.replace(transaction, input.id(), parent.graveyard());
      }
    }
    transaction.onCommit(() -> merge.install(layer));
  }
}
