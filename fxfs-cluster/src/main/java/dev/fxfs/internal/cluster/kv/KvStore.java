package dev.fxfs.internal.cluster.kv;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** One name's keys in a cluster. Safe for use by many threads. */
public final class KvStore implements AutoCloseable {
  private final KvDriver driver;
  private final ClusterUrl url;
  private final LongAdder commits = new LongAdder();
  private final LongAdder conflicts = new LongAdder();
  private volatile boolean closed;

  /** The store owns the driver, and closes it. */
  public KvStore(KvDriver driver, ClusterUrl url) {
    this.driver = driver;
    this.url = url;
  }

  public ClusterUrl url() {
    return url;
  }

  public KvLimits limits() {
    return driver.limits();
  }

  /** A transaction costs nothing until it is used, and one that is not wanted is just dropped. */
  public KvTransaction begin() {
    return new KvTransaction(this, driver.begin());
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
    if (!closed) {
      closed = true;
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
      throw e.in(url.toString());
    }
  }

  void countCommit() {
    commits.increment();
  }

  private Deadline deadline() {
    return new Deadline(url.timeout(), () -> closed);
  }
}
