package dev.fxfs.internal.tools.host;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.replica.ClusterLink;
import dev.fxfs.internal.replica.Follower;
import dev.fxfs.internal.replica.ReplicaSender;
import dev.fxfs.internal.replica.SourceVolume;
import dev.fxfs.internal.store.mend.ReadMender;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Sends a volume's changes to its replica as they come, until it is ended. Thread-safe. */
public final class ContinuousReplication {
  private static final Logger LOG = LoggerFactory.getLogger("fxfs");

  /** How long the last transfer may hold up an unmount. */
  private static final Duration LAST_TRANSFER_TIMEOUT = Duration.ofSeconds(10);

  /** How long a mount waits to learn whether it will be able to send. */
  private static final Duration FIRST_ANSWER_TIMEOUT = Duration.ofSeconds(3);

  private static final Duration LOG_POLL = Duration.ofSeconds(1);

  private static final Duration WRITE_BACK_INTERVAL = Duration.ofSeconds(2);

  /**
   * Searching many processes for mapped files is slow, so the pause is at least this many times the
   * search.
   */
  private static final int WRITE_BACK_PAUSE_FACTOR = 10;

  private final MountSet mounts;
  private final Host host;
  private final SourceVolume origin;
  private final ReplicaAddress address;
  private final ReadMender mender;
  private final CompletableFuture<Optional<String>> firstAnswer = new CompletableFuture<>();
  private final CompletableFuture<Optional<String>> ended = new CompletableFuture<>();
  private final AtomicBoolean ending = new AtomicBoolean();
  private volatile boolean logs;
  private volatile Follower follower;
  private volatile @Nullable Follower paused;

  ContinuousReplication(Host host, SourceVolume origin, ReplicaAddress address) {
    this.host = host;
    this.mounts = host.mounts();
    this.origin = origin;
    this.address = address;
    this.mender =
        origin
            .engine()
            .mendReads(
                origin.volume(),
                OpenCopy.onDemand(this::openCopy),
                host.medium()::dropCache,
                ReadMender.Limits.DEFAULT);
    this.follower = start();
    Daemons.start("fxfs-replica-write-back", this::keepWritingBack);
  }

  /** Apart from the follower's connection, so that neither waits for the other's requests. */
  private OpenCopy openCopy() {
    ClusterEndpoint cluster = address.cluster();
    return cluster != null
        ? OpenCopy.of(cluster, origin.engine())
        : OpenCopy.whenFree(address.requireBackup());
  }

  /** The follower sees only the engine, and the kernel keeps a dirty page for 30 s. */
  private void keepWritingBack() {
    while (!ending.get()) {
      long startNanos = System.nanoTime();
      tryWriteBack(mounts::writeBackVisiblePages);
      long spentNanos = System.nanoTime() - startNanos;
      LockSupport.parkNanos(
          Math.max(WRITE_BACK_INTERVAL.toNanos(), WRITE_BACK_PAUSE_FACTOR * spentNanos));
    }
  }

  private void tryWriteBack(Consumer<String> ofVolume) {
    try {
      ofVolume.accept(origin.volume());
    } catch (FxfsException e) {
      LOG.warn("mapped files are replicated late: {}", Messages.describe(e));
    }
  }

  private Follower start() {
    ClusterEndpoint cluster = address.cluster();
    if (cluster != null) {
      Supplier<KvStore> connect = () -> answering(() -> connect(cluster));
      return Follower.start(
          origin.engine(), new ClusterLink(origin, connect, /* takeOver= */ false));
    }
    BackupSender sender = new BackupSender(host, origin.engine(), origin.volume(), address);
    return Follower.start(
        origin.engine(),
        new BackupLink(sender, () -> answering(() -> sender.open(/* byFollower= */ true))));
  }

  /**
   * Logs when sending fails and when it works again. For a mount, where no command reports that.
   */
  void startLog() {
    logs = true;
    Daemons.start("fxfs-replica-log", this::keepLog);
  }

  private void keepLog() {
    String logged = null;
    long repaired = 0;
    while (!ending.get()) {
      long pages = follower.status().repairedPages();
      if (pages > repaired) {
        LOG.warn("replaced {} damaged or missing pages of {}", pages - repaired, url());
      }
      repaired = pages;
      FxfsException last = follower.failure();
      String error = last == null ? null : last.getMessage();
      if (error != null && (logged == null || (failure() != null && !error.equals(logged)))) {
        LOG.warn("cannot replicate: {}", Printable.line(error));
        logged = error;
      } else if (error == null && logged != null) {
        LOG.info("replicating to {} again", url());
        logged = null;
      }
      LockSupport.parkNanos(LOG_POLL.toNanos());
    }
  }

  private <T> T answering(Supplier<T> open) {
    try {
      T opened = open.get();
      firstAnswer.complete(Optional.empty());
      return opened;
    } catch (FxfsException e) {
      firstAnswer.complete(Optional.of("nothing is replicated yet: " + Messages.describe(e)));
      throw e;
    }
  }

  private KvStore connect(ClusterEndpoint cluster) {
    KvStore store = cluster.open();
    try {
      if (!firstAnswer.isDone()) {
        new ReplicaSender(origin, store).check(/* takeOver= */ false);
      }
      return store;
    } catch (FxfsException e) {
      store.close();
      throw e;
    }
  }

  /** Why the first transfer cannot start, if that is known within a few seconds. */
  public Optional<String> awaitFirstProblem() {
    return firstAnswer
        .completeOnTimeout(Optional.empty(), FIRST_ANSWER_TIMEOUT.toMillis(), TimeUnit.MILLISECONDS)
        .join();
  }

  public String url() {
    return address.url();
  }

  ReplicaAddress address() {
    return address;
  }

  public boolean sendsTo(ClusterUrl url) {
    ClusterEndpoint cluster = address.cluster();
    return cluster != null && cluster.address().isSameNameAs(url);
  }

  public Follower.Status status() {
    return follower.status();
  }

  /** The failure that has stopped it permanently, or null. */
  public @Nullable FxfsException failure() {
    Follower present = follower;
    return present.awaitStop(Duration.ZERO) && !present.equals(paused) && !ending.get()
        ? present.failure()
        : null;
  }

  /** Stops sending, so that a single transfer can run. */
  synchronized void pause() {
    if (!ending.get()) {
      paused = follower;
      follower.stop(Duration.ZERO);
    }
  }

  /** Starts again after a pause, even if the replica had refused it before. */
  synchronized void resume() {
    if (!ending.get()) {
      follower = start();
    }
  }

  public boolean isEnding() {
    return ending.get();
  }

  boolean hasEnded() {
    return ended.isDone();
  }

  /** Begins to send the last changes and to stop, unless that has begun. Returns at once. */
  public void end(boolean sendLast) {
    if (ending.compareAndSet(false, true)) {
      mender.close();
      Duration limit = sendLast ? LAST_TRANSFER_TIMEOUT : Duration.ZERO;
      ended.completeAsync(() -> stop(limit), work -> new Thread(work, "fxfs-unfollow").start());
    }
  }

  private synchronized Optional<String> stop(Duration limit) {
    if (!limit.isZero()) {
      tryWriteBack(mounts::writeBackDirtyPages);
    }
    if (follower.stop(limit) || limit.isZero()) {
      return Optional.empty();
    }
    String cause = follower.status().lastError();
    String problem =
        "the last changes of the volume "
            + origin.volume()
            + " were not replicated, and 'fxfs replicate' sends them: "
            + (cause == null ? url() + ": they take more than " + limit.toSeconds() + " s" : cause);
    if (logs) {
      LOG.warn(Printable.line(problem));
    }
    return Optional.of(problem);
  }

  /**
   * Waits for the end that has begun. Empty if the replica has everything, and otherwise why not.
   */
  @CanIgnoreReturnValue
  public Optional<String> awaitEnd() {
    return ended.join();
  }
}
