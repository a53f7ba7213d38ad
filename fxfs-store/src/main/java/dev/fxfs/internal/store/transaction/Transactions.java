package dev.fxfs.internal.store.transaction;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Runs work in transactions, again and again until it commits or fails for good. Thread-safe. */
public final class Transactions {
  /** How often an overwrite reclaims space again because other work took what it had reclaimed. */
  private static final int MAX_OVERWRITE_ROUNDS = 8;

  private final AtomicLong commits = new AtomicLong();
  private final LockTable locks;
  private final BlockSource blocks;
  private final Committer committer;
  private final Health health;

  /** Null for the engine's own work, which is what upkeep consists of. */
  private final @Nullable Upkeep upkeep;

  /** What is tried next when the disk is full, from cheap to dear. */
  private enum Remedy {
    DRAIN,
    SHRINK,
    FORCE,
    NONE
  }

  /** Transactions for the engine's own objects. They live on the reserve and are never paced. */
  public Transactions(LockTable locks, BlockSource blocks, Committer committer, Health health) {
    this(locks, blocks, committer, health, null);
  }

  private Transactions(
      LockTable locks,
      BlockSource blocks,
      Committer committer,
      Health health,
      @Nullable Upkeep upkeep) {
    this.locks = locks;
    this.blocks = blocks;
    this.committer = committer;
    this.health = health;
    this.upkeep = upkeep;
  }

  /** Transactions for users' work, in the same order and under the same locks as these. */
  public Transactions forUsers(Upkeep usersUpkeep) {
    return new Transactions(locks, blocks, committer, health, usersUpkeep);
  }

  /** Transactions under the same locks that refuse every change. */
  public Transactions readOnly() {
    return new Transactions(locks, blocks, committer, new Health(true), upkeep);
  }

  /** Returns once all work that held an object exclusively at the call has ended. */
  public void awaitWriters() {
    locks.awaitWriters();
  }

  /** Like {@link #call}, for work without a result. */
  public void run(Consumer<Transaction> work) {
    call(
        transaction -> {
          work.accept(transaction);
          return true;
        });
  }

  /**
   * Runs {@code work} and commits what it changed. It may run several times, so it has no effect
   * outside its transaction, and it lets unknown runtime exceptions pass.
   */
  @CanIgnoreReturnValue
  public <T extends @Nullable Object> T call(Function<Transaction, T> work) {
    return call(work, /* reclaims= */ true);
  }

  /** Like {@link #run}, for work that is not worth reclaiming space for. */
  public void runIfRoom(Consumer<Transaction> work) {
    call(
        transaction -> {
          work.accept(transaction);
          return true;
        },
        /* reclaims= */ false);
  }

  @CanIgnoreReturnValue
  private <T extends @Nullable Object> T call(Function<Transaction, T> work, boolean reclaims) {
    LockSet lockSet = new LockSet(locks);
    Claim claim = upkeep == null ? Claim.SYSTEM : Claim.METADATA;
    Remedy remedy = Remedy.DRAIN;
    long mark = 0;
    long commitsAtDrain = 0;
    int rounds = 0;
    boolean hostFull = false;
    while (true) {
      Transaction transaction =
          new Transaction(lockSet, blocks, health, claim, remedy == Remedy.NONE);
      if (hostFull) {
        transaction.needsBackedBlocks();
      }
      if (remedy != Remedy.DRAIN || rounds > 0) {
        transaction.followsShortage();
      }
      try {
        return attempt(transaction, lockSet, work);
      } catch (Rerun rerun) {
        rerun.first().run();
      } catch (FxfsException e) {
        if (e.code() != ErrorCode.NO_SPACE
            || transaction.takesBackedBlocks()
            || transaction.allocated().isEmpty()) {
          throw e;
        }
        // The host has refused a write to the new blocks.
        hostFull = true;
      } catch (Shortage shortage) {
        if (!reclaims) {
          throw shortage.refusal();
        }
        if (remedy == Remedy.FORCE
            && shortage.isForOverwrite()
            && commits.get() != commitsAtDrain
            && ++rounds < MAX_OVERWRITE_ROUNDS) {
          remedy = Remedy.DRAIN;
        }
        if (upkeep != null && remedy == Remedy.DRAIN) {
          mark = upkeep.ballast().mark();
          commitsAtDrain = commits.get();
        }
        remedy = reclaim(shortage, transaction.claim(), remedy, mark);
      }
    }
  }

  private <T extends @Nullable Object> T attempt(
      Transaction transaction, LockSet lockSet, Function<Transaction, T> work) {
    T result;
    boolean changed;
    try {
      lockSet.acquireWanted();
      result = work.apply(transaction);
      changed = transaction.hasChanges();
      if (changed) {
        committer.commit(transaction);
      }
      finishCommit(transaction);
    } finally {
      transaction.end();
    }
    if (changed) {
      commits.incrementAndGet();
      committer.afterCommit();
      if (upkeep != null) {
        upkeep.pace(transaction.hasGatheredWrites());
      }
    }
    transaction.runAfterCommit();
    return result;
  }

  private void finishCommit(Transaction transaction) {
    try {
      transaction.committed();
    } catch (RuntimeException | Error e) {
      // Memory lacks a change that the journal has, and a later commit would build on that.
      health.fail("a committed transaction could not be applied", e);
      throw e;
    }
  }

  /** Makes room and returns the remedy to try next time, or throws when none is left. */
  private Remedy reclaim(Shortage shortage, Claim claim, Remedy remedy, long mark) {
    if (upkeep != null) {
      if (shortage.heldSuffices()) {
        // This repeats only if other work took the blocks first, and so made progress.
        upkeep.releaseHeld();
        return remedy;
      }
      if (remedy == Remedy.DRAIN) {
        upkeep.drainGraveyards();
        return Remedy.SHRINK;
      }
      if (remedy == Remedy.SHRINK) {
        upkeep.shrinkMetadata();
        return Remedy.FORCE;
      }
      if (upkeep.ballast().dropSince(mark)) {
        // This repeats only if more was taken on meanwhile.
        return Remedy.DRAIN;
      }
      if (remedy == Remedy.FORCE && claim == Claim.RELEASE) {
        return Remedy.NONE;
      }
    }
    throw shortage.refusal();
  }
}
