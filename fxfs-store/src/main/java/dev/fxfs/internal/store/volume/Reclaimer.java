package dev.fxfs.internal.store.volume;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.CountAndBytes;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.JobRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.tree.Forest;
import dev.fxfs.internal.store.tree.Lineage;
import dev.fxfs.internal.store.tree.StoredTree;
import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/**
 * Runs the jobs that return the space of deleted snapshots and volumes. They run strictly in order:
 * a sweep that overtook a rollback's sweep would release references that are in use again.
 * Thread-safe.
 */
final class Reclaimer {
  /** These two bound a step's journal record and its time. */
  private static final int MAX_RANGES_PER_STEP = 256;

  private static final int MAX_RECORDS_PER_STEP = 4096;

  private final Forest forest;
  private final Volumes volumes;
  private final RootStore root;
  private final ReentrantLock draining;

  /** The ids of jobs that may run. It is consumed under {@link #draining}. */
  private final Queue<Long> ready = new ConcurrentLinkedQueue<>();

  @GuardedBy("draining")
  private @Nullable StoredTree releasing;

  /** Why the first job cannot go on. It is not tried again until the next mount. */
  private volatile @Nullable FxfsException failure;

  /** Each step holds {@code draining}. */
  Reclaimer(Volumes volumes, RootStore root, ReentrantLock draining) {
    this.volumes = volumes;
    this.root = root;
    this.draining = draining;
    forest = volumes.forest();
    for (var job : forest.root().list(new Key.Job(0), new Key.Job(-1))) {
      // Decoding it here makes a damaged job fail the mount.
      JobRecord.decode(job.value());
      ready.add(job.key().id());
    }
  }

  /** Queues a job whose record has committed. */
  void start(long jobId) {
    ready.add(jobId);
  }

  /** The same for a job that undoes failed work, unless that work's last commit has deleted it. */
  void startIfStored(long jobId) {
    if (forest.root().get(new Key.Job(jobId).encode()) != null) {
      start(jobId);
    }
  }

  /** Runs all jobs, or throws. */
  void finish() {
    drain(() -> false);
    FxfsException problem = failure;
    if (problem != null) {
      throw problem.in("the space of a deleted snapshot or volume cannot be returned");
    }
  }

  /** Does steps until nothing is ready, or until {@code stop} says so. */
  void drain(BooleanSupplier stop) {
    // On a full disk a step itself asks for a drain, which must not recurse.
    while (!draining.isHeldByCurrentThread()
        && failure == null
        && !ready.isEmpty()
        && !stop.getAsBoolean()) {
      draining.lock();
      try {
        step();
      } catch (FxfsException e) {
        failure = e;
        LoggerFactory.getLogger(Reclaimer.class)
            .warn("Some space stays in use until the next mount: {}", e.getMessage());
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
      releasing = forest.open(release.treeId());
    }
    StoredTree tree = releasing;
    if (volumes.transactions().call(transaction -> step(transaction, key, job, tree))) {
      ready.remove();
      releasing = null;
      volumes.all().forEach(Volume::retryRefused);
    }
  }

  /** Returns whether the job is finished. {@code tree} is that of a release. */
  private boolean step(
      Transaction transaction, byte[] key, JobRecord job, @Nullable StoredTree tree) {
    transaction.space().returnsSpace();
    JobRecord rest;
    if (job instanceof JobRecord.Release release) {
      rest = release(transaction, release, Objects.requireNonNull(tree));
    } else if (job instanceof JobRecord.Disown disown) {
      rest = disown(transaction, disown);
    } else {
      rest = sweep(transaction, (JobRecord.Sweep) job);
    }
    transaction.put(forest.root(), key, rest == null ? Item.tombstone() : rest.encode());
    return rest == null;
  }

  /** Returns what is left to do, if anything. */
  private @Nullable JobRecord sweep(Transaction transaction, JobRecord.Sweep job) {
    Lineage lineage = volumes.lineageOf(job.volumeId());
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
            transaction.space().release(dead.range(), CountAndBytes.decode(item.value()).count());
          }
          ranges++;
        }
      }
    }
    return null;
  }

  private @Nullable JobRecord disown(Transaction transaction, JobRecord.Disown job) {
    int records = 0;
    try (Cursor cursor = forest.allocator().scan(job.from(), job.end())) {
      for (Item item = cursor.next(); item != null; item = cursor.next()) {
        if (records++ == MAX_RANGES_PER_STEP) {
          return new JobRecord.Disown(job.volumeId(), job.firstEpoch(), item.key());
        } else if (job.covers((Key.Dead) Key.decode(item.key()))) {
          transaction.delete(forest.allocator(), item.key());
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
              transaction.space().release(extent.deviceRange());
              ranges++;
            }
          }
        }
      }
    }
    root.removeRetained(transaction, job.treeId());
    return null;
  }
}
