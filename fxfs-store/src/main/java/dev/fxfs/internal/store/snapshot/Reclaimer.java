package dev.fxfs.internal.store.snapshot;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.forest.Forest;
import dev.fxfs.internal.store.forest.StoredTree;
import dev.fxfs.internal.store.graveyard.Drain;
import dev.fxfs.internal.store.graveyard.Graveyard;
import dev.fxfs.internal.store.record.Chunks;
import dev.fxfs.internal.store.record.Extent;
import dev.fxfs.internal.store.record.JobRecord;
import dev.fxfs.internal.store.record.Key;
import dev.fxfs.internal.store.record.Tally;
import dev.fxfs.internal.store.transaction.Records;
import dev.fxfs.internal.store.transaction.Transaction;
import dev.fxfs.internal.store.transaction.Transactions;
import java.util.Objects;
import java.util.Queue;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Runs the jobs that return the space of deleted snapshots and volumes. They run strictly in order:
 * a sweep that overtook a rollback's would release references that are alive again. Thread-safe.
 */
public final class Reclaimer implements Drain {
  /** These two bound a step's journal record and its time. */
  private static final int MAX_RANGES_PER_STEP = 256;

  private static final int MAX_RECORDS_PER_STEP = 4096;

  private final Forest forest;
  private final Transactions transactions;
  private final Graveyard layers;
  private final ReentrantLock draining;
  private final Surroundings surroundings;

  /** The ids of jobs that may run. It is consumed under {@link #draining}. */
  private final Queue<Long> ready = new ConcurrentLinkedQueue<>();

  @GuardedBy("draining")
  private @Nullable StoredTree releasing;

  /** Why the first job cannot go on. It is not tried again until the next mount. */
  private volatile @Nullable FxfsException failure;

  /** What the jobs need from the volumes. */
  public interface Surroundings {
    /** Null if the volume has been deleted. */
    @Nullable Lineage lineageOf(long volumeId);

    StoredTree openFrozen(long treeId);

    /** Follows each job. Holds the draining lock. */
    void spaceReturned();
  }

  /**
   * {@code layers} is the root store's graveyard, and {@code draining} the lock of the volumes'.
   */
  public Reclaimer(
      Forest forest,
      Transactions transactions,
      Graveyard layers,
      ReentrantLock draining,
      Surroundings surroundings) {
    this.forest = forest;
    this.transactions = transactions;
    this.layers = layers;
    this.draining = draining;
    this.surroundings = surroundings;
    ready.addAll(jobsOf(forest.root()).keySet());
  }

  /** The jobs that {@code root} lists, by id. */
  private static SortedMap<Long, JobRecord> jobsOf(Records root) {
    SortedMap<Long, JobRecord> jobs = new TreeMap<>();
    try (Cursor cursor = root.scan(new Key.Job(0).encode(), new Key.Job(-1).encode())) {
      for (Item item = cursor.next(); item != null; item = cursor.next()) {
        jobs.put(((Key.Job) Key.decode(item.key())).id(), JobRecord.decode(item.value()));
      }
    }
    return jobs;
  }

  /** Lets a job run whose record has committed. */
  public void start(long jobId) {
    ready.add(jobId);
  }

  /** Runs all jobs, or throws. */
  public void finish() {
    drain(() -> false);
    FxfsException problem = failure;
    if (problem != null) {
      throw problem.in("the space of a deleted snapshot or volume cannot be returned");
    }
  }

  @Override
  public void drain(BooleanSupplier stop) {
    // A step's own transaction asks for a drain when the disk is full.
    while (!draining.isHeldByCurrentThread()
        && failure == null
        && !ready.isEmpty()
        && !stop.getAsBoolean()) {
      draining.lock();
      try {
        step();
      } catch (FxfsException e) {
        failure = e;
        logger().warn("Some space stays in use until the next mount: {}", e.getMessage());
      } finally {
        draining.unlock();
      }
    }
  }

  @GuardedBy("draining")
  private void step() {
    Long id = ready.peek();
    if (id == null) {
      return;
    }
    byte[] key = new Key.Job(id).encode();
    JobRecord job = JobRecord.decode(Objects.requireNonNull(forest.root().get(key)));
    if (job instanceof JobRecord.Release release && releasing == null) {
      releasing = surroundings.openFrozen(release.treeId());
    }
    StoredTree tree = releasing;
    boolean finished =
        transactions.call(
            transaction -> {
              transaction.returnsSpace();
              JobRecord rest =
                  job instanceof JobRecord.Release release
                      ? release(transaction, release, Objects.requireNonNull(tree))
                      : sweep(transaction, (JobRecord.Sweep) job);
              transaction.put(forest.root(), key, rest == null ? Item.tombstone() : rest.encode());
              return rest == null;
            });
    if (finished) {
      ready.remove();
      releasing = null;
      surroundings.spaceReturned();
    }
  }

  /** Returns what is left to do, if anything. */
  private @Nullable JobRecord sweep(Transaction transaction, JobRecord.Sweep job) {
    Lineage lineage = surroundings.lineageOf(job.volumeId());
    int records = 0;
    int ranges = 0;
    try (Cursor cursor = forest.allocator().scan(job.from(), job.end())) {
      for (Item item = cursor.next(); item != null; item = cursor.next()) {
        if (records++ == MAX_RECORDS_PER_STEP || ranges == MAX_RANGES_PER_STEP) {
          return new JobRecord.Sweep(job.volumeId(), job.lastDied(), job.cancel(), item.key());
        }
        Key.Dead dead = (Key.Dead) Key.decode(item.key());
        if (job.cancel() || lineage == null || lineage.holders(dead.born(), dead.died()) == 0) {
          transaction.delete(forest.allocator(), item.key());
          if (!job.cancel()) {
            transaction.release(dead.range(), Tally.decode(item.value()).count());
          }
          ranges++;
        }
      }
    }
    return null;
  }

  private @Nullable JobRecord release(
      Transaction transaction, JobRecord.Release job, StoredTree tree) {
    int records = 0;
    int ranges = 0;
    try (Cursor cursor = tree.scan(job.from(), null)) {
      for (Item item = cursor.next(); item != null; item = cursor.next()) {
        if (records++ == MAX_RECORDS_PER_STEP || ranges >= MAX_RANGES_PER_STEP) {
          return new JobRecord.Release(job.treeId(), job.firstBorn(), item.key());
        }
        if (Key.decode(item.key()) instanceof Key.Chunk chunk) {
          for (Extent extent : Chunks.decode(chunk.index(), item.value())) {
            if (extent.born() >= job.firstBorn()) {
              transaction.release(extent.deviceRange());
              ranges++;
            }
          }
        }
      }
    }
    forest.shelf().remove(transaction, job.treeId(), layers);
    return null;
  }

  private static Logger logger() {
    return LoggerFactory.getLogger(Reclaimer.class);
  }
}
