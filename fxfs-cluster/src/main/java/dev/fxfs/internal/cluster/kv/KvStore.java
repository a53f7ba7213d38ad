package dev.fxfs.internal.cluster.kv;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** One name's keys in a cluster. Safe for use by many threads. */
public final class KvStore implements AutoCloseable {
  private final KvDriver driver;
  private final ClusterUrl url;
  private final LongAdder commits;
  private final LongAdder conflicts;
  private final AtomicBoolean closed;
  private final Supplier<KvDriver.Session> sessions;
  private final KvLimits limits;

  /** The store owns the driver, and closes it. */
  public KvStore(KvDriver driver, ClusterUrl url) {
    this.driver = driver;
    this.url = url;
    commits = new LongAdder();
    conflicts = new LongAdder();
    closed = new AtomicBoolean();
    sessions = driver::begin;
    limits = driver.limits();
  }

  private KvStore(KvStore base, UnaryOperator<KvDriver.Session> layer, int addedKeys) {
    driver = base.driver;
    url = base.url;
    commits = base.commits;
    conflicts = base.conflicts;
    closed = base.closed;
    sessions = () -> layer.apply(base.sessions.get());
    limits = new KvLimits(base.limits.maxKeys() - addedKeys, base.limits.maxBytes());
  }

  /**
   * A view whose transactions pass through a layer, which may add one guard to each commit. It
   * shares this store's connection and counters.
   */
  public KvStore through(UnaryOperator<KvDriver.Session> layer) {
    return new KvStore(this, layer, 1);
  }

  /** As {@link #through}, for a layer that adds nothing to a commit. */
  public KvStore observedBy(UnaryOperator<KvDriver.Session> layer) {
    return new KvStore(this, layer, 0);
  }

  public ClusterUrl url() {
    return url;
  }

  public KvLimits limits() {
    return limits;
  }

  /** A transaction costs nothing until it is used, and one that is not wanted is just dropped. */
  public KvTransaction begin() {
    return new KvTransaction(this, sessions.get());
  }

  /**
   * Runs the work and commits it, again after each conflict, so the work must have no effect
   * outside its transaction. If the work throws, nothing is committed. There is no fairness: a
   * client that changes a key without pause can starve a slower one.
   *
   * @throws FxfsException BUSY if the conflicts last for the whole time-out, or as {@link
   *     KvTransaction#commit} does
   */
  public <T extends @Nullable Object> T transact(Function<KvTransaction, T> work) {
    try (Deadline deadline = deadline()) {
      while (true) {
        try {
          KvTransaction transaction = begin();
          T result = work.apply(transaction);
          transaction.commit();
          return result;
        } catch (KvConflictException e) {
          if (!deadline.pause()) {
            String message = url + ": still in conflict after " + deadline + ": " + e.getMessage();
            throw new FxfsException(ErrorCode.BUSY, message, e);
          }
        }
      }
    }
  }

  /** {@link #transact} for work that has no result. */
  public void run(Consumer<KvTransaction> work) {
    transact(
        transaction -> {
          work.accept(transaction);
          return true;
        });
  }

  public KvStats stats() {
    return driver.traffic().toStats(commits.sum(), conflicts.sum());
  }

  /** Calls that are under way fail soon, with IO, as do all later ones. */
  @Override
  public synchronized void close() {
    if (!closed.getAndSet(true)) {
      driver.close();
    }
  }

  /** Makes one call to the driver, and names the cluster in its failure. */
  <T> T call(Function<Deadline, T> call) {
    try (Deadline deadline = deadline()) {
      deadline.requireOpen();
      return call.apply(deadline);
    } catch (KvConflictException e) {
      conflicts.increment();
      throw e;
    } catch (FxfsException e) {
      // A layer may have made calls of its own.
      throw String.valueOf(e.getMessage()).startsWith(url + ": ") ? e : e.in(url.toString());
    }
  }

  void countCommit() {
    commits.increment();
  }

  private Deadline deadline() {
    return new Deadline(url.timeout(), closed::get);
  }
}
