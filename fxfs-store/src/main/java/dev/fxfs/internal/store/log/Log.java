package dev.fxfs.internal.store.log;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.journal.Journal;
import dev.fxfs.internal.journal.JournalCheckpoint;
import dev.fxfs.internal.journal.Replay;
import dev.fxfs.internal.store.allocator.Allocator;
import dev.fxfs.internal.store.allocator.CountUpdate;
import dev.fxfs.internal.store.allocator.Geometry;
import dev.fxfs.internal.store.object.ObjectStore;
import dev.fxfs.internal.store.superblock.Identity;
import dev.fxfs.internal.store.superblock.Superblock;
import dev.fxfs.internal.store.transaction.Claim;
import dev.fxfs.internal.store.transaction.Committer;
import dev.fxfs.internal.store.transaction.Health;
import dev.fxfs.internal.store.transaction.LockTable;
import dev.fxfs.internal.store.transaction.Transaction;
import dev.fxfs.internal.store.transaction.Transactions;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Supplier;

/** Commits transactions: one at a time, each to the journal and then to its trees. Thread-safe. */
public final class Log implements Committer {
  private final ReentrantLock commitLock = new ReentrantLock();
  private final Journal journal;
  private final OpenRecord open;
  private final JournalFile file;
  private final Allocator allocator;
  private final Health health;
  private final Transactions transactions;
  private final JournalSpace space;

  /** Written under the commit lock. */
  private volatile long userCommits;

  /** Continues the journal that {@code recovery} read, after a flush of the device. */
  public Log(
      Recovery recovery,
      ObjectStore rootParent,
      Allocator allocator,
      LockTable locks,
      Health health,
      long nonce) {
    this.allocator = allocator;
    this.health = health;
    Identity identity = recovery.superblock().identity();
    file = recovery.survivingFile();
    journal =
        Journal.resume(file, identity.salt(), recovery.replay(), recovery.discardFrom(), nonce);
    open = new OpenRecord(journal);
    transactions = new Transactions(locks, allocator, this, health);
    long stepBytes = Geometry.of(identity.deviceBlocks()).journalStepBytes();
    space =
        new JournalSpace(
            journal, open, file.extents(), rootParent, allocator, transactions, stepBytes);
  }

  /** The engine's own transactions. */
  public Transactions transactions() {
    return transactions;
  }

  @Override
  public void commit(Transaction transaction) {
    commitLock.lock();
    try {
      health.checkWritable();
      transaction.runChecks();
      CountUpdate update = allocator.prepare(transaction);
      makeRoom(OpenRecord.boundBytes(transaction.changes()));
      // Replay tells a clone by the counts in its record, and follows the journal's growth by
      // records of its own. Whoever works between commits relies on the position.
      boolean alone =
          update.touchesShared()
              || transaction.claim() == Claim.SYSTEM
              || commitLock.getHoldCount() > 1;
      apply(transaction, update, open.add(transaction.changes(), alone));
    } finally {
      commitLock.unlock();
    }
  }

  @Override
  public void afterCommit() {
    try {
      journal.writeBehind();
    } catch (FxfsException e) {
      // The transaction has committed. The next sync reports that it is not durable.
      fail(e);
    }
  }

  /** Makes durable every transaction that has committed. */
  public void sync() {
    try {
      open.close();
      journal.sync();
    } catch (FxfsException e) {
      throw fail(e);
    }
  }

  /**
   * Puts every transaction that has committed into the host's cache, with a mark on those that are
   * flushed. A failure makes the file system read-only, and the next sync reports what is lost.
   */
  public void writeTail() {
    try {
      open.close();
      journal.writeTail();
    } catch (FxfsException e) {
      fail(e);
    }
  }

  /** Syncs, and records that it did, so that later damage cannot pass for a crash. */
  public void seal() {
    try {
      open.close();
      journal.seal();
    } catch (FxfsException e) {
      throw fail(e);
    }
  }

  /** Syncs, and describes the journal for a superblock. */
  public JournalCheckpoint checkpoint(long replayFrom) {
    try {
      open.close();
      return journal.checkpoint(replayFrom);
    } catch (FxfsException e) {
      throw fail(e);
    }
  }

  /** Reads the flushed journal from {@code superblock} on, and throws if it is damaged. */
  public void verify(Superblock superblock) {
    // A superblock that says how far the stream is durable now leaves no room for a torn end.
    JournalCheckpoint now = checkpoint(superblock.journal().replayFrom());
    Replay.read(file.upTo(now.flushedThrough()), superblock.identity().salt(), now, record -> {});
  }

  /** Frees the journal below {@code position}. Both superblocks must be written before reuse. */
  public void trim(long position) {
    boolean more = true;
    while (more) {
      more = betweenCommits(() -> space.trim(position));
    }
  }

  /** Runs {@code action} while every transaction is either wholly in its trees or not at all. */
  public <T> T betweenCommits(Supplier<T> action) {
    commitLock.lock();
    try {
      closeOpenRecord();
      return action.get();
    } finally {
      commitLock.unlock();
    }
  }

  /**
   * {@link #betweenCommits Between commits}, all transactions lie below this, and no later one
   * does.
   */
  public long position() {
    return journal.position();
  }

  public Health health() {
    return health;
  }

  public boolean isFlushed() {
    return open.isEmpty() && journal.isFlushed();
  }

  /** Whether a sync soon would spare a later commit from waiting for one. */
  public boolean wantsSync() {
    return space.awaitsFlush();
  }

  /** How many transactions other than the engine's own have committed since the mount. */
  public long userCommits() {
    return userCommits;
  }

  private void closeOpenRecord() {
    try {
      open.close();
    } catch (FxfsException e) {
      // The next sync reports what is lost.
      fail(e);
    }
  }

  private void makeRoom(int recordBytes) {
    try {
      space.makeRoom(recordBytes);
    } catch (FxfsException e) {
      throw e.code() == ErrorCode.IO ? fail(e) : e;
    }
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // The commit lock admits one writer.
  private void apply(Transaction transaction, CountUpdate update, long position) {
    try {
      allocator.beforeApply(update);
      for (Transaction.Change change : transaction.changes()) {
        change.tree().apply(change, position);
      }
      allocator.afterApply(update);
      if (transaction.claim() != Claim.SYSTEM) {
        userCommits++;
      }
    } catch (RuntimeException | Error e) {
      // Memory no longer matches the journal, which alone is right.
      health.fail("a committed transaction could not be applied", e);
      throw e;
    }
  }

  @CanIgnoreReturnValue
  private FxfsException fail(FxfsException cause) {
    health.fail("the journal could not be written", cause);
    return cause;
  }
}
