package dev.fxfs.internal.store.commit;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.journal.Journal;
import dev.fxfs.internal.journal.JournalCheckpoint;
import dev.fxfs.internal.journal.Replay;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Identity;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.node.ObjectLocks;
import dev.fxfs.internal.store.node.ObjectStore;
import dev.fxfs.internal.store.node.RerunSignal;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.node.TransactionAttempts;
import dev.fxfs.internal.store.space.Allocation;
import dev.fxfs.internal.store.space.Allocator;
import dev.fxfs.internal.store.space.Claim;
import dev.fxfs.internal.store.space.CountUpdate;
import dev.fxfs.internal.store.space.Health;
import dev.fxfs.internal.store.space.SizePolicy;
import dev.fxfs.internal.store.space.SpaceShortage;
import dev.fxfs.internal.store.tree.WriteBatch;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Commits transactions: one at a time, each to the journal and then to its trees. Thread-safe. */
public final class TransactionLog {
  private static final int MAX_MOVE_ATTEMPTS = 8;

  private final ReentrantLock commitLock = new ReentrantLock();
  private final Journal journal;
  private final OpenRecord open;
  private final JournalFile file;
  private final DetachableStorage storage;
  private final Allocator allocator;
  private final Health health;
  private final ObjectLocks locks;
  private final JournalSpace space;
  private final RecentRecords recent;
  private final boolean moved;

  /** Written under the commit lock. */
  private volatile long userCommits;

  /** Continues the journal that {@code recovery} read, after a flush of the device. */
  public TransactionLog(
      Recovery recovery, Allocator allocator, ObjectLocks locks, Health health, long nonce) {
    this.allocator = allocator;
    this.health = health;
    Superblocks.likelyBlocks().forEach(allocator::back);
    Identity identity = recovery.superblock().identity();
    file = recovery.survivingFile();
    storage = new DetachableStorage(file);
    recent = recovery.recent();
    List<BlockRange> fresh = blocksToMoveTo(recovery);
    moved = !fresh.isEmpty();
    if (moved) {
      long start = file.endBytes();
      List<Extent> extents = Extent.rawInOrder(start / BlockDevice.BLOCK_BYTES, fresh);
      JournalFile.eraseStaleBlocks(file.device(), extents, identity.salt());
      file.extents().append(extents);
      journal = Journal.create(storage, identity.salt(), start, nonce);
    } else {
      journal =
          Journal.resume(
              storage, identity.salt(), recovery.replay(), recovery.discardFrom(), nonce);
    }
    open = new OpenRecord(journal, recent);
    this.locks = locks;
    long stepBytes = SizePolicy.of(identity.deviceBlocks()).journalStepBytes();
    space =
        new JournalSpace(
            journal,
            open,
            file.extents(),
            added -> JournalFile.eraseStaleBlocks(file.device(), added, identity.salt()),
            new ObjectStore(recovery.rootParent()),
            allocator,
            this,
            stepBytes);
    if (moved) {
      space.adopt(fresh);
    }
  }

  /**
   * New blocks for the journal if its next ones lie in a failing region, and the superblock has all
   * that replay needs. Otherwise none.
   */
  private List<BlockRange> blocksToMoveTo(Recovery recovery) {
    List<BlockRange> ahead =
        file.extents().rangesFrom(recovery.replay().endBytes() / BlockDevice.BLOCK_BYTES);
    if (!recovery.canAbandonJournal()
        || ahead.stream().noneMatch(allocator.failingRegions()::overlaps)) {
      return List.of();
    }
    // The failure may be larger than what is known of it, and each failed read teaches more.
    for (int attempt = 0; attempt < MAX_MOVE_ATTEMPTS; attempt++) {
      Allocation allocation = new Allocation(allocator, health, Claim.SYSTEM);
      allocation.growsJournal();
      try {
        List<BlockRange> fresh =
            allocation.allocate(allocator.sizes().journalStepBytes() / BlockDevice.BLOCK_BYTES);
        for (BlockRange range : fresh) {
          for (long block : new long[] {range.start(), range.end() - 1}) {
            file.device()
                .read(
                    block * BlockDevice.BLOCK_BYTES, ByteBuffer.allocate(BlockDevice.BLOCK_BYTES));
          }
        }
        return fresh;
      } catch (SpaceShortage | FxfsException fullOrUnreadable) {
        allocation.end();
      }
    }
    return List.of();
  }

  /** Whether the journal starts anew in other blocks, which only a checkpoint can tell a mount. */
  public boolean hasMoved() {
    return moved;
  }

  /**
   * Keeps all later records off the device, so that the superblock and the journal which it holds
   * stay a whole. Only a superblock that needs no journal can then make a commit durable.
   */
  public void detach() {
    storage.detach();
  }

  boolean isDetached() {
    return storage.isDetached();
  }

  RecentRecords recent() {
    return recent;
  }

  boolean hasNothingFrom(long position) {
    return open.hasNothingFrom(position);
  }

  /** Like {@link #call(Function)}, for work without a result. */
  public void run(Consumer<Transaction> work) {
    call(
        transaction -> {
          work.accept(transaction);
          return true;
        });
  }

  /** Commits work of the engine itself. It may use the whole reserve, and is never throttled. */
  @CanIgnoreReturnValue
  public <T extends @Nullable Object> T call(Function<Transaction, T> work) {
    try {
      return call(attempts(Claim.SYSTEM), work);
    } catch (SpaceShortage shortage) {
      throw shortage.refusal();
    }
  }

  public TransactionAttempts attempts(Claim claim) {
    return new TransactionAttempts(locks, allocator, health, claim);
  }

  /**
   * Runs {@code work} until it commits. A {@link SpaceShortage} or a {@link Prerequisite} is thrown
   * with no lock held, and the caller may then go on with the same {@code attempts}.
   */
  public <T extends @Nullable Object> T call(
      TransactionAttempts attempts, Function<Transaction, T> work) {
    while (true) {
      T result;
      try (Transaction transaction = attempts.begin()) {
        result = work.apply(transaction);
        if (!transaction.isEmpty()) {
          commit(transaction);
        }
        transaction.committed();
      } catch (RerunSignal rerun) {
        continue;
      } catch (FxfsException e) {
        if (!attempts.retryOnFullHost(e)) {
          throw e;
        }
        continue;
      }
      if (!attempts.last().isEmpty()) {
        writeBehind();
      }
      return result;
    }
  }

  /** Returns once all work that held an object exclusively at the call has ended. */
  public void awaitWriters() {
    locks.awaitWriters();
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
   * Writes every committed transaction to the host's cache, with a sync mark for those that are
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

  /** Syncs and writes a sync mark, so that replay cannot mistake later damage for a torn write. */
  public void syncAndMark() {
    try {
      open.close();
      journal.writeSyncMark();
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
    // With a checkpoint at the current durable position, replay cannot mistake damage for a torn
    // end.
    JournalCheckpoint now = checkpoint(superblock.journal().replayFrom());
    Replay.read(file.upTo(now.flushedThrough()), superblock.identity().salt(), now, record -> {});
  }

  /** Frees the journal below {@code position}. All superblocks must be written before reuse. */
  public void truncateHead(long position) {
    boolean more = true;
    while (more) {
      more = betweenCommits(() -> space.truncateHead(Math.min(position, journal.flushedThrough())));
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

  /** Like {@link #betweenCommits}, for an action without a result. */
  public void runBetweenCommits(Runnable action) {
    betweenCommits(
        () -> {
          action.run();
          return true;
        });
  }

  /**
   * The journal's position. {@link #betweenCommits Between commits}, all committed transactions lie
   * below it, and no later one does.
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

  /** Journals and applies the transaction, or throws and has changed nothing. */
  private void commit(Transaction transaction) {
    commitLock.lock();
    try {
      health.checkWritable();
      transaction.runChecks();
      CountUpdate update = allocator.prepare(transaction.batch(), transaction.space());
      makeRoom(OpenRecord.boundBytes(transaction.changes()));
      // Three kinds of transaction need a record of their own. Replay recognizes a clone by the
      // counts in its record, and the journal's growth by the record's first byte. Work between
      // commits relies on the position.
      boolean alone =
          update.touchesShared()
              || transaction.space().claim() == Claim.SYSTEM
              || commitLock.getHoldCount() > 1;
      apply(transaction, update, open.add(transaction.changes(), alone));
    } finally {
      commitLock.unlock();
    }
  }

  private void writeBehind() {
    try {
      journal.writeBehind();
    } catch (FxfsException e) {
      // The transaction has committed. The next sync reports that it is not durable.
      fail(e);
    }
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
      for (WriteBatch.Change change : transaction.changes()) {
        change.tree().apply(change, position);
      }
      allocator.afterApply(update);
      if (transaction.space().claim() != Claim.SYSTEM) {
        userCommits++;
      }
    } catch (RuntimeException | Error e) {
      // The journal has the transaction, and memory does not match it.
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
