package dev.fxfs.internal.store.node;

import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.space.Allocation;
import dev.fxfs.internal.store.space.Health;
import dev.fxfs.internal.store.tree.Tree;
import dev.fxfs.internal.store.tree.WriteBatch;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One run of a piece of work: what it has locked, reserved and changed. One thread. */
public final class Transaction implements AutoCloseable {
  private final LockSet locks;
  private final Allocation space;
  private final Health health;
  private final WriteBatch batch = new WriteBatch();
  private final List<Runnable> beforeCommit = new ArrayList<>();
  private final List<Runnable> onCommit = new ArrayList<>();
  private final List<Runnable> afterCommit = new ArrayList<>();
  private final List<DeferredTask> followUps = new ArrayList<>();
  private boolean gathers;
  private @Nullable Gatherer withWholeBlocks;

  Transaction(LockSet locks, Allocation space, Health health) {
    this.locks = locks;
    this.space = space;
    this.health = health;
  }

  /** Locks an object until the transaction ends. May throw {@link RerunSignal}. */
  public void lock(Tree tree, long objectId, boolean exclusive) {
    locks.acquire(tree.id(), objectId, exclusive);
  }

  /** The value of {@code key}, with this transaction's own changes. */
  public byte @Nullable [] get(Tree tree, byte[] key) {
    return batch.get(tree, key);
  }

  public void put(Tree tree, byte[] key, byte[] value) {
    health.checkWritable();
    batch.put(tree, key, value);
  }

  public void put(Tree tree, long objectId, ObjectRecord record) {
    health.checkWritable();
    batch.put(tree, objectId, record);
  }

  public void delete(Tree tree, byte[] key) {
    put(tree, key, Item.tombstone());
  }

  public WriteBatch batch() {
    return batch;
  }

  /** The mutations so far. */
  public List<WriteBatch.Change> changes() {
    return batch.changes();
  }

  /** The blocks that it takes and gives up. */
  public Allocation space() {
    return space;
  }

  /** Fails unless the transaction may change something. */
  public void checkWritable() {
    health.checkWritable();
  }

  /**
   * Runs {@code check} under the commit lock, just before the commit. It may throw, to refuse the
   * transaction or to have it rerun, and changes nothing.
   */
  public void beforeCommit(Runnable check) {
    beforeCommit.add(check);
  }

  /** Runs {@code action}, which must not fail, after the commit while the locks are still held. */
  public void onCommit(Runnable action) {
    onCommit.add(action);
  }

  /** Runs {@code action} after the commit, with no lock held. */
  public void afterCommit(Runnable action) {
    afterCommit.add(action);
  }

  /** Whether the work is one of a file's small sequential writes, of which more may follow. */
  public boolean hasGatheredWrites() {
    return gathers;
  }

  /** The gatherer in which this commit left full blocks waiting where none were before, or null. */
  public @Nullable Gatherer withWholeBlocks() {
    return withWholeBlocks;
  }

  /** What is to run after the commit, in further transactions. */
  public List<DeferredTask> followUps() {
    return followUps;
  }

  public boolean isEmpty() {
    return batch.changes().isEmpty()
        && space.allocated().isEmpty()
        && space.referenceChanges().isEmpty();
  }

  public void runChecks() {
    run(beforeCommit);
  }

  /** Called after the commit, or at the end of work that changed nothing. */
  public void committed() {
    space.committed();
    try {
      run(onCommit);
    } catch (RuntimeException | Error e) {
      // Memory lacks a change that the journal has, and a later commit would build on that.
      health.fail("a committed transaction could not be applied", e);
      throw e;
    }
  }

  public void runAfterCommit() {
    run(afterCommit);
  }

  /** Releases the locks, and the blocks unless it has committed. */
  @Override
  public void close() {
    space.end();
    locks.releaseAll();
  }

  void gathersWrites() {
    gathers = true;
  }

  void leavesWholeBlocks(Gatherer gatherer) {
    withWholeBlocks = gatherer;
  }

  void followWith(DeferredTask task) {
    followUps.add(task);
  }

  private static void run(List<Runnable> actions) {
    for (int i = 0; i < actions.size(); i++) {
      actions.get(i).run();
    }
  }
}
