package dev.fxfs.internal.store.volume;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.BucketId;
import dev.fxfs.internal.store.format.TreeTotals;
import dev.fxfs.internal.store.tree.Forest;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.TreeLoader;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The buckets of one volume or snapshot, open or not, and their graveyards. Thread-safe. */
public final class Buckets {
  private final Volume volume;
  private final BucketCache all;
  private final Forest forest;
  private final boolean ofSnapshot;

  @GuardedBy("all")
  private final Map<Integer, BucketStore> open = new HashMap<>();

  /** What each closed one adds to the forest's bound. */
  @GuardedBy("all")
  private final Map<Integer, Long> closedBounds = new HashMap<>();

  /** Those whose graveyards have work. */
  @GuardedBy("all")
  private final BitSet ready = new BitSet();

  /** Those whose graveyards have work that a full disk refused. */
  @GuardedBy("all")
  private final BitSet refused = new BitSet();

  @GuardedBy("all")
  private boolean abandoned;

  /** The buckets of a snapshot take no changes and need no maintenance. */
  Buckets(Volume volume, BucketCache all, boolean ofSnapshot) {
    this.volume = volume;
    this.all = all;
    this.ofSnapshot = ofSnapshot;
    forest = all.forest();
  }

  /** The numbers of those that have been used, in order. */
  public List<Integer> numbers() {
    return TreeLoader.bucketsOf(forest.root(), volume.tree().id()).stream()
        .map(BucketId::number)
        .toList();
  }

  /** Any bucket, which stays open until the caller closes it. Not for use in a transaction. */
  public BucketStore open(int number) {
    checkNumber(number);
    synchronized (all) {
      if (abandoned) {
        throw new FxfsException(
            ErrorCode.NOT_FOUND, "the volume " + volume.record().name() + " is no longer open");
      }
      BucketStore bucket = open.get(number);
      if (bucket == null) {
        bucket = load(number);
      }
      bucket.holders++;
      all.touch(bucket);
      return bucket;
    }
  }

  /**
   * Counts each bucket in the metadata reserve, and queues what an earlier mount left in its
   * graveyard. Called once.
   */
  void start() {
    forEachReadable(this::noteGraveyardWork);
  }

  /** The totals of the blobs in the buckets that can be read. */
  public TreeTotals usage() {
    List<TreeTotals> totals = new ArrayList<>();
    forEachReadable(bucket -> totals.add(bucket.tree().usage()));
    long directories = totals.stream().filter(total -> total.objects() > 0).count();
    return totals.stream().reduce(new TreeTotals(-directories, 0, 0), TreeTotals::plus);
  }

  /** Their share of the forest's bound. */
  long boundBytes() {
    synchronized (all) {
      return open.values().stream().mapToLong(bucket -> bucket.tree().boundBytes()).sum()
          + closedBounds.values().stream().mapToLong(Long::longValue).sum();
    }
  }

  /**
   * Closes all buckets for good. Unless they are a snapshot's, the caller has flushed them, and has
   * paused merges and cleanup.
   */
  void abandon() {
    synchronized (all) {
      abandoned = true;
      all.forgetReplayed(volume.tree().id());
      open.values().forEach(bucket -> bucket.graveyard().abandon());
      List.copyOf(open.values()).forEach(this::unload);
      closedBounds.values().forEach(bytes -> forest.addClosedBound(-bytes));
      closedBounds.clear();
      ready.clear();
      refused.clear();
    }
  }

  /** Queues again the deletions that failed on a full disk. */
  void retryRefused() {
    synchronized (all) {
      open.values().forEach(bucket -> bucket.graveyard().retryRefused());
      ready.or(refused);
      refused.clear();
    }
  }

  void drain(Cleanup cleanup, BooleanSupplier stop) {
    // On a full disk a step itself asks for a drain, which must not recurse.
    for (int number = nextReady();
        number >= 0 && !cleanup.isHeld() && !stop.getAsBoolean();
        number = nextReady()) {
      drain(number, cleanup, stop);
    }
  }

  public static void checkNumber(int number) {
    if (number < 0 || number >= BucketId.COUNT) {
      throw new FxfsException(
          ErrorCode.INVALID, "there is no bucket " + number + "; they are numbered from 0 to 255");
    }
  }

  boolean isSnapshot() {
    return ofSnapshot;
  }

  void giveBack(BucketStore bucket) {
    synchronized (all) {
      bucket.holders--;
    }
    all.closeSurplus();
  }

  void noteGraveyardWork(BucketStore bucket) {
    synchronized (all) {
      ready.set(bucket.number(), bucket.graveyard().hasWork());
      refused.set(bucket.number(), bucket.graveyard().hasRefused());
    }
  }

  /** Called with no merge under way. */
  void closeIfIdle(BucketStore bucket) {
    synchronized (all) {
      StoredTree tree = bucket.tree();
      if (bucket.equals(open.get(bucket.number()))
          && bucket.holders == 0
          && tree.isFlushed()
          && tree.retired().isEmpty()) {
        unload(bucket);
      }
    }
  }

  private void forEachReadable(Consumer<BucketStore> action) {
    for (int number : numbers()) {
      try (BucketStore bucket = open(number)) {
        action.accept(bucket);
      } catch (FxfsException e) {
        e.throwIfTooNew();
        logger()
            .warn(
                "Cannot open bucket {} of {}: {}", number, volume.record().name(), e.getMessage());
      }
    }
  }

  private int nextReady() {
    synchronized (all) {
      return ready.nextSetBit(0);
    }
  }

  /** The bucket stays open throughout, since reopening it would queue the refused work again. */
  private void drain(int number, Cleanup cleanup, BooleanSupplier stop) {
    try (BucketStore bucket = open(number)) {
      cleanup.drain(bucket.graveyard(), stop);
      noteGraveyardWork(bucket);
    } catch (FxfsException e) {
      synchronized (all) {
        ready.clear(number);
        if (!abandoned) {
          logger()
              .warn(
                  "The graveyard of bucket {} is left for the next mount: {}",
                  number,
                  e.getMessage());
        }
      }
    }
  }

  @GuardedBy("all")
  private BucketStore load(int number) {
    StoredTree tree = all.load(new BucketId(volume.tree().id(), number).treeId());
    BucketStore bucket = new BucketStore(this, volume, number, tree, forest.root());
    if (!ofSnapshot) {
      // Whoever is filling an object in the graveyard keeps its bucket open, so none of these is in
      // use.
      bucket.graveyard().releaseLeftovers();
      volume.retention().follow(tree);
      if (!forest.trees().contains(tree)) {
        forest.add(tree);
      }
      Long bound = closedBounds.remove(number);
      forest.addClosedBound(bound == null ? 0 : -bound);
    }
    open.put(number, bucket);
    return bucket;
  }

  @GuardedBy("all")
  private void unload(BucketStore bucket) {
    StoredTree tree = bucket.tree();
    if (!ofSnapshot) {
      closedBounds.put(bucket.number(), tree.boundBytes());
      forest.addClosedBound(tree.boundBytes());
      forest.remove(tree);
      volume.retention().forget(tree);
    }
    open.remove(bucket.number());
    all.forget(bucket);
  }

  private static Logger logger() {
    return LoggerFactory.getLogger(Buckets.class);
  }
}
