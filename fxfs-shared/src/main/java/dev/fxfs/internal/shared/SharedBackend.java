package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.CachePolicy;
import dev.fxfs.internal.posix.backend.CacheWatches;
import dev.fxfs.internal.posix.backend.CacheWatches.Watch;
import dev.fxfs.internal.posix.backend.SpaceUsage;
import dev.fxfs.internal.posix.backend.TransactionBody;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One mount of a shared file system. Safe for use by many threads. */
public final class SharedBackend implements Backend, CacheWatches, AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(SharedBackend.class);

  /** A cluster does not report its free space, so these are nominal sizes that suit each kind. */
  private static final long ETCD_FREE_BYTES = 8L << 30;

  private static final long TIKV_FREE_BYTES = 1L << 48;

  /** About what an empty file takes. */
  private static final int INODE_BYTES = 256;

  /** How often one call may restart, after a lost lease or another mount's new truncation. */
  private static final int MAX_RESTARTS = 100;

  private final MountState mount;
  private final PendingCleanups cleanups;
  private final MountBackground background;
  private final AtomicBoolean closed = new AtomicBoolean();

  private SharedBackend(MountState mount) {
    this.mount = mount;
    cleanups = new PendingCleanups(mount);
    background = new MountBackground(mount, cleanups);
  }

  /**
   * The caller still owns the store, and closes it after this back end.
   *
   * @throws FxfsException as {@link SharedFileSystem#describe} does
   */
  public static SharedBackend open(KvStore store, SharedMountOptions options) {
    return open(store, options, StorageConnector.ofProcess());
  }

  /** The connector is used only if the file system has object storage. */
  public static SharedBackend open(
      KvStore store, SharedMountOptions options, StorageConnector connector) {
    return open(store, options, CacheLease.Timing.DEFAULT, connector);
  }

  static SharedBackend open(
      KvStore store,
      SharedMountOptions options,
      CacheLease.Timing timing,
      StorageConnector connector) {
    SharedBackend backend = new SharedBackend(new MountState(store, options, timing, connector));
    try {
      if (!options.readOnly()) {
        backend.mount.lease.acquire();
      }
    } catch (FxfsException e) {
      // The files of a full cluster can still be read.
      if (e.code() != ErrorCode.NO_SPACE) {
        throw e;
      }
    }
    backend.background.start();
    return backend;
  }

  @Override
  public <T> T transact(TransactionBody<T> work) {
    RetryingCall<T> call = new RetryingCall<>(mount, work);
    for (int restarts = 0; restarts < MAX_RESTARTS; restarts++) {
      if (closed.get()) {
        throw new FxfsException(ErrorCode.IO, mount.store.url() + ": the file system is closed");
      }
      mount.lease.requireKnownFormat();
      if (!mount.options.readOnly() && !mount.lease.isOverdue()) {
        mount.cacheLease.takeIfBusy();
      }
      try {
        T result = call.run();
        call.unfinishedTruncations().forEach(this::tryToFinishTruncation);
        return result;
      } catch (NotReadyException notReady) {
        prepare(call, notReady);
      } catch (FxfsException e) {
        call.retryWithoutHandlesOrThrow(e);
      }
    }
    throw new FxfsException(
        ErrorCode.BUSY, mount.store.url() + ": other mounts keep undoing what this call needs");
  }

  @Override
  public void forget(long inode, long count) {
    mount.forget(inode, count);
  }

  @Override
  public void release(long inode) {
    mount.handles.release(inode);
  }

  @Override
  public Watch watch(long inode, Runnable onChange) {
    return mount.watches.watch(
        inode, onChange, serial -> transact(t -> ((SharedTransaction) t).watch(inode, serial)));
  }

  @Override
  public CompletableFuture<Void> whenInvalidated(long inode) {
    return mount.watches.whenHeard(inode);
  }

  @Override
  public void sync() {
    // A commit is durable when it returns.
  }

  /** Other mounts' changes show after their next heartbeat, and the free space is nominal. */
  @Override
  public SpaceUsage space() {
    UsedSpace stored =
        KvRecords.transact(
            mount.store, records -> SharedFileSystem.usage(records, MountLease.all(records)));
    UsedSpace used = stored.plus(mount.lease.unreported()).atLeastZero();
    boolean isEtcd = mount.store.url().scheme() == ClusterUrl.Scheme.ETCD;
    long free = isEtcd && mount.objects == null ? ETCD_FREE_BYTES : TIKV_FREE_BYTES;
    return new SpaceUsage(used.bytes() + free, free, free, used.inodes(), free / INODE_BYTES);
  }

  @Override
  public boolean isReadOnly() {
    return mount.options.readOnly();
  }

  @Override
  public long maxFileBytes() {
    return Long.MAX_VALUE;
  }

  @Override
  public CachePolicy cachePolicy() {
    return mount.options.policy();
  }

  /** Does at once the releases and deletions that would follow in the background. */
  public void settle() {
    background.settle();
  }

  /**
   * Gives up the lease, with its locks and open files. If the cluster does not answer, it returns
   * within three seconds, and the lease is left to expire. Closing the store ends calls that are
   * under way.
   */
  @Override
  public void close() {
    if (!closed.getAndSet(true)) {
      mount.watches.close();
      background.close();
    }
  }

  /** Stops the heartbeat and the cleanup, as a frozen process would. Calls go on. */
  void haltBackground() {
    background.halt();
  }

  private void prepare(RetryingCall<?> call, NotReadyException notReady) {
    if (!notReady.needsLease()) {
      cleanups.finishTruncation(notReady.file(), closed::get);
      return;
    }
    try {
      mount.lease.acquire();
    } catch (FxfsException e) {
      call.retryWithoutHandlesOrThrow(e);
    }
  }

  /** The truncation has taken effect, so it must not be reported as failed. */
  private void tryToFinishTruncation(long id) {
    try {
      cleanups.finishTruncation(id, closed::get);
    } catch (FxfsException e) {
      LOG.warn("the rest of inode {} will be freed later: {}", id, e.getMessage());
    }
  }
}
