package dev.fxfs.internal.store.node;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.space.Allocation;
import dev.fxfs.internal.store.space.Allocator;
import dev.fxfs.internal.store.space.Claim;
import dev.fxfs.internal.store.space.Health;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The runs of one piece of work, and what the earlier ones have learned. One thread. */
public final class TransactionAttempts {
  private final LockSet locks;
  private final Allocator allocator;
  private final Health health;
  private final Claim claim;
  private @Nullable Transaction last;
  private boolean hostFull;
  private boolean shortOfSpace;
  private boolean forced;

  public TransactionAttempts(ObjectLocks table, Allocator allocator, Health health, Claim claim) {
    locks = new LockSet(table);
    this.allocator = allocator;
    this.health = health;
    this.claim = claim;
  }

  /** Starts the next run, which holds all locks that the earlier ones wanted. */
  public Transaction begin() {
    Allocation space = new Allocation(allocator, health, claim);
    if (hostFull) {
      space.needsBackedBlocks();
    }
    if (shortOfSpace) {
      space.followsShortage(forced);
    }
    last = new Transaction(locks, space, health);
    locks.acquireWanted();
    return last;
  }

  public Transaction last() {
    return Objects.requireNonNull(last);
  }

  /**
   * Sets whether later runs take the least space that they can, and whether work that frees space
   * may no longer be refused.
   */
  public void setShortage(boolean isShort, boolean isForced) {
    shortOfSpace = isShort;
    forced = isForced;
  }

  /**
   * Whether the last run failed because an image's host refused its new blocks. The next one then
   * takes only blocks that the host has already allocated.
   */
  public boolean retryOnFullHost(FxfsException failure) {
    Allocation space = last().space();
    boolean refused =
        failure.code() == ErrorCode.NO_SPACE
            && !space.takesBackedBlocks()
            && !space.allocated().isEmpty();
    hostFull |= refused;
    return refused;
  }
}
