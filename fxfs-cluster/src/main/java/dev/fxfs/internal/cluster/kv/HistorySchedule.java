package dev.fxfs.internal.cluster.kv;

import dev.fxfs.internal.device.FxfsException;
import java.time.Duration;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Runs the rounds in which a client discards a cluster's old versions, on a thread of their own. A
 * client that closes before its first round runs it then, so that a cluster which only short
 * commands use gets its space back too.
 */
public final class HistorySchedule {
  /** How long replaced versions are kept unless the URL has {@code gc}. TiDB keeps as much. */
  public static final Duration DEFAULT_KEPT = Duration.ofMinutes(10);

  /** Keeps the first round from slowing the work for which the client was started. */
  public static final Duration FIRST_PAUSE = Duration.ofMinutes(1);

  /** A round that takes longer is left to the next client. */
  private static final long CLOSING_MILLIS = 2000;

  private static final Logger LOG = LoggerFactory.getLogger(HistorySchedule.class);

  private final ClusterUrl url;
  private final Duration firstPause;
  private final Duration period;
  private final Consumer<Supplier<Deadline>> round;
  private final Thread thread = new Thread(this::run, "fxfs-history");
  private final CountDownLatch closing = new CountDownLatch(1);
  private volatile boolean closed;

  /** A round takes a new deadline for each request, and ends with any failure. */
  public HistorySchedule(
      ClusterUrl url, Duration firstPause, Duration period, Consumer<Supplier<Deadline>> round) {
    this.url = url;
    this.firstPause = firstPause;
    this.period = period;
    this.round = round;
  }

  public void start() {
    thread.setDaemon(true);
    thread.start();
  }

  public void close() {
    closing.countDown();
    try {
      thread.join(CLOSING_MILLIS);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
    closed = true;
  }

  private void run() {
    try {
      boolean last = closing.await(firstPause.toMillis(), TimeUnit.MILLISECONDS);
      do {
        runRound();
      } while (!last && !closing.await(period.toMillis(), TimeUnit.MILLISECONDS));
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  private void runRound() {
    try {
      round.accept(() -> new Deadline(url.timeout(), () -> closed));
    } catch (FxfsException | KvConflictException e) {
      if (closing.getCount() > 0) {
        LOG.warn("{}: cannot discard old versions: {}", url, e.getMessage());
      }
    }
  }
}
