package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.store.commit.TransactionLog;
import dev.fxfs.internal.store.commit.Worker;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.slf4j.LoggerFactory;

/**
 * Hands committed work to the host's cache, where it outlives the process. It waits a moment for
 * more commits, since they share a journal record and replace each other's values. Thread-safe.
 */
public final class TailWriter {
  /** With {@link #TASK_MILLIS}, this leaves half of the promised 10 ms to the scheduler. */
  private static final long DELAY_NANOS = 3_000_000;

  private static final long TASK_MILLIS = 2;

  /** In write-through mode, gathered writes are delayed only if they are less than this apart. */
  private static final long STREAM_GAP_NANOS = 500_000;

  private final TransactionLog log;
  private final boolean background;
  private final Worker writer = new Worker("tail", Long.MAX_VALUE, this::writeSoon);

  /** Tasks may wait for locks, so they run on a thread that the tail need not wait for. */
  private final Worker taskRunner = new Worker("gather", Long.MAX_VALUE, this::runTasksAndSignal);

  private final Queue<Runnable> tasks = new ConcurrentLinkedQueue<>();
  private final Semaphore tasksDone = new Semaphore(0);

  private volatile boolean writingThrough;
  private volatile long lastGatheredAt = System.nanoTime() - STREAM_GAP_NANOS;

  public TailWriter(TransactionLog log, boolean background) {
    this.log = log;
    this.background = background;
  }

  /** Tries to run a task before the commit that is under way enters the journal. */
  void beforeJournal(Runnable task) {
    if (background || writingThrough) {
      tasks.add(task);
    }
  }

  public void start() {
    if (background) {
      writer.start();
      taskRunner.start();
    }
  }

  public void stop() {
    writer.stop();
    taskRunner.stop();
  }

  /**
   * From now on, each user's transaction is in the host's cache when its call returns. Only a rapid
   * stream of gathered writes still waits a moment.
   */
  public void writeThrough() {
    writingThrough = true;
    log.writeTail();
  }

  /** Writes the tail at once. */
  public void writeNow() {
    log.writeTail();
  }

  /** Called after each of the users' commits. */
  void committed(boolean gathered) {
    if (!writingThrough) {
      writer.wake();
    } else if (!gathered) {
      log.writeTail();
    } else {
      long now = System.nanoTime();
      if (background && now - lastGatheredAt < STREAM_GAP_NANOS) {
        lastGatheredAt = now;
        writer.wake();
      } else {
        runTasks();
        log.writeTail();
        lastGatheredAt = System.nanoTime();
      }
    }
  }

  private void writeSoon() {
    long start = System.nanoTime();
    while (true) {
      long due = start + DELAY_NANOS;
      long streamEnd = lastGatheredAt + STREAM_GAP_NANOS;
      long left = (writingThrough && streamEnd - due < 0 ? streamEnd : due) - System.nanoTime();
      if (left <= 0) {
        break;
      }
      LockSupport.parkNanos(left);
    }
    if (!tasks.isEmpty()) {
      awaitTasks();
    }
    log.writeTail();
  }

  private void awaitTasks() {
    tasksDone.drainPermits();
    taskRunner.wake();
    try {
      if (!tasksDone.tryAcquire(TASK_MILLIS, TimeUnit.MILLISECONDS)) {
        LoggerFactory.getLogger(TailWriter.class).debug("The tail goes ahead of its tasks");
      }
    } catch (InterruptedException e) {
      LoggerFactory.getLogger(TailWriter.class).debug("The tail is written early", e);
    }
  }

  private void runTasks() {
    Runnable task;
    for (int left = tasks.size(); left > 0 && (task = tasks.poll()) != null; left--) {
      task.run();
    }
  }

  private void runTasksAndSignal() {
    runTasks();
    tasksDone.release();
  }
}
