package dev.fxfs.internal.posix.local;

import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.CachePolicy;
import dev.fxfs.internal.posix.backend.SpaceUsage;
import dev.fxfs.internal.posix.backend.TransactionBody;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.node.PathFinder;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.volume.Volume;
import java.time.Duration;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/** A volume as a {@link Backend}. A volume must have only one at a time. Thread-safe. */
public final class LocalBackend implements Backend {
  private static final long POLL_NANOS = 2_000_000;

  private final Volume volume;
  private final long identity;
  private final Duration forgetDelay;
  private final InodeReferences references;
  private final VolumeSpace space;
  private volatile boolean mountedReadOnly;
  private volatile @Nullable ChangeObserver observer;

  /** When an inode that still has references last lost its name, by {@link System#nanoTime}. */
  private volatile long orphanedAt;

  /** For a kernel, which drops its references a moment after an unlink has returned. */
  public LocalBackend(Volume volume) {
    this(volume, Duration.ofSeconds(1));
  }

  /** On a full disk, work waits up to {@code forgetDelay} after an unlink for that file's space. */
  public LocalBackend(Volume volume, Duration forgetDelay) {
    this(volume, forgetDelay, new InodeReferences());
  }

  private LocalBackend(Volume volume, Duration forgetDelay, InodeReferences references) {
    this.references = references;
    this.volume = volume;
    // A volume that was made from a snapshot has its origin's seed.
    byte[] seeds =
        new ByteWriter(16).u64(volume.record().hashSeed()).u64(volume.tree().id()).toArray();
    this.identity = Checksums.xxh3(seeds, 0, seeds.length);
    this.forgetDelay = forgetDelay;
    space = new VolumeSpace(volume, references, forgetDelay);
    orphanedAt = System.nanoTime() - forgetDelay.toNanos();
  }

  /** Goes on, with the references that clients hold, on the same volume of a reopened device. */
  public LocalBackend reopenedAs(Volume reopened) {
    LocalBackend next = new LocalBackend(reopened, forgetDelay, references);
    next.setReadOnly(mountedReadOnly);
    return next;
  }

  public void observeWith(@Nullable ChangeObserver newObserver) {
    observer = newObserver;
  }

  /** Notes that the kernel sends no changes, so that reads set no access times either. */
  public void setReadOnly(boolean readOnly) {
    mountedReadOnly = readOnly;
  }

  @Override
  public <T> T transact(TransactionBody<T> work) {
    while (true) {
      long orphans = references.orphans();
      boolean graveyardHadWork = volume.graveyard().hasWork();
      try {
        T result = volume.callRepairing(transaction -> run(work, transaction));
        if (references.orphans() > orphans) {
          orphanedAt = System.nanoTime();
        }
        return result;
      } catch (FxfsException e) {
        if (e.code() == ErrorCode.CORRUPT) {
          volume.counters().add(Counter.CORRUPTION_ERRORS, 1);
        }
        if (!mayFitLater(e.code(), orphans, graveyardHadWork)) {
          throw e;
        }
      }
    }
  }

  @Override
  public void forget(long inode, long count) {
    if (references.forget(inode, count)) {
      try {
        volume.deleteBuried(inode);
      } finally {
        references.discarded(inode);
      }
    }
  }

  /** Deletes the orphans that still have references. Call it once all clients have gone. */
  public void close() {
    for (long orphan : references.orphanIds()) {
      forget(orphan, Long.MAX_VALUE);
    }
  }

  @Override
  public String describe(long inode) {
    return PathFinder.describe(volume.tree(), volume.encryption(), inode);
  }

  @Override
  public void countLostWrite() {
    volume.counters().add(Counter.LOST_WRITES, 1);
  }

  @Override
  public void sync() {
    volume.sync();
    ChangeObserver told = observer;
    if (told != null) {
      told.synced();
    }
  }

  @Override
  public SpaceUsage space() {
    return space.settled();
  }

  @Override
  public SpaceUsage spaceNow() {
    return space.current();
  }

  @Override
  public void checkCouldFit(long bytes) {
    if (bytes > volume.record().limit().bytes()) {
      throw new FxfsException(ErrorCode.QUOTA, bytes + " bytes are more than the volume's limit");
    }
    Backend.super.checkCouldFit(bytes);
  }

  @Override
  public long identity() {
    return identity;
  }

  @Override
  public boolean isReadOnly() {
    return mountedReadOnly || !volume.transactions().isWritable();
  }

  @Override
  public long maxFileBytes() {
    return Long.MAX_VALUE;
  }

  @Override
  public CachePolicy cachePolicy() {
    return CachePolicy.EXCLUSIVE;
  }

  private <T> T run(TransactionBody<T> work, Transaction transaction) {
    LocalTransaction local = new LocalTransaction(volume, references, transaction);
    T result = work.run(local);
    local.finish();
    ChangeObserver told = observer;
    if (told != null && !transaction.isEmpty()) {
      transaction.afterCommit(told::changed);
    }
    return result;
  }

  /**
   * Whether to retry: a file that was just deleted may still take space or count against a quota.
   */
  private boolean mayFitLater(ErrorCode error, long orphans, boolean graveyardHadWork) {
    if (error == ErrorCode.QUOTA && (graveyardHadWork || volume.graveyard().hasWork())) {
      volume.drainGraveyard();
      return true;
    }
    return (error == ErrorCode.NO_SPACE || error == ErrorCode.QUOTA) && awaitFewerOrphans(orphans);
  }

  private boolean awaitFewerOrphans(long orphans) {
    long deadline = orphanedAt + forgetDelay.toNanos();
    while (references.orphans() >= orphans) {
      if (orphans <= 0 || System.nanoTime() - deadline >= 0) {
        return false;
      }
      LockSupport.parkNanos(POLL_NANOS);
    }
    return true;
  }
}
