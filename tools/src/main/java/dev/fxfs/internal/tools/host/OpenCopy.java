package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.replica.Replica;
import dev.fxfs.internal.replica.ReplicaBlockSource;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.mend.BlockAnswer;
import dev.fxfs.internal.store.mend.BlockQuery;
import dev.fxfs.internal.store.mend.BlockSource;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Supplier;

/** A backup or a replica that is open to be asked for blocks. One thread. */
public final class OpenCopy implements BlockSource, AutoCloseable {
  private static final Duration BUSY_WAIT = Duration.ofSeconds(10);
  private static final Duration BUSY_POLL = Duration.ofMillis(50);

  private final BlockSource source;
  private final Runnable checkHealthy;
  private final Runnable close;

  private OpenCopy(BlockSource source, Runnable checkHealthy, Runnable close) {
    this.source = source;
    this.checkHealthy = checkHealthy;
    this.close = close;
  }

  /** A device that no writer has open, or an authorized URL in S3. Nothing is written to it. */
  public static OpenCopy of(Location location) {
    Host host = Host.open(location, /* readOnly= */ true);
    return new OpenCopy(
        host.withEngine(Engine::blockSource), host.medium()::checkHealthy, host::close);
  }

  /** {@code engine} is the file system that asks. */
  public static OpenCopy of(ClusterEndpoint cluster, Engine engine) {
    KvStore store = cluster.open();
    try {
      Replica.describe(store);
    } catch (RuntimeException e) {
      store.close();
      throw e;
    }
    return new OpenCopy(new ReplicaBlockSource(store, engine), () -> {}, store::close);
  }

  /** For a device that a follower opens for each transfer: waits a while for the end of one. */
  public static OpenCopy whenFree(Location location) {
    long deadlineNanos = System.nanoTime() + BUSY_WAIT.toNanos();
    while (true) {
      try {
        return of(location);
      } catch (FxfsException e) {
        if (e.code() != ErrorCode.BUSY || System.nanoTime() - deadlineNanos >= 0) {
          throw e;
        }
      }
      LockSupport.parkNanos(BUSY_POLL.toNanos());
    }
  }

  /** Opens the copy for each call, so that it holds nothing between them, and is never outdated. */
  public static BlockSource onDemand(Supplier<OpenCopy> opener) {
    return new BlockSource() {
      @Override
      public Set<Long> identities(long hashSeed) {
        try (OpenCopy copy = opener.get()) {
          return copy.identities(hashSeed);
        }
      }

      @Override
      public BlockAnswer fetch(BlockQuery query) {
        try (OpenCopy copy = opener.get()) {
          return copy.fetch(query);
        }
      }
    };
  }

  @Override
  public Set<Long> identities(long hashSeed) {
    return source.identities(hashSeed);
  }

  @Override
  public BlockAnswer fetch(BlockQuery query) {
    BlockAnswer answer = source.fetch(query);
    checkHealthy.run();
    return answer;
  }

  @Override
  public void close() {
    close.run();
  }
}
