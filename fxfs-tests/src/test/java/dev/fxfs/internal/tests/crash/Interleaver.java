package dev.fxfs.internal.tests.crash;

import dev.fxfs.internal.store.checkpoint.MaintenanceSteps;
import dev.fxfs.internal.tests.model.Operation;
import java.util.Iterator;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

/**
 * Runs a second writer between the steps of the maintenance that the first one does. Only one of
 * the two threads runs at a time, and the seed decides when they switch, so a run can be repeated.
 *
 * <p>If the second writer comes to need maintenance itself, it would wait for the first. So it is
 * suspended there until the first writer's operation has returned.
 */
final class Interleaver implements MaintenanceSteps, AutoCloseable {
  private static final int SWITCHES_ONE_IN = 3;
  private static final int MAX_OPERATIONS_PER_SWITCH = 6;
  private static final int TIMEOUT_MINUTES = 2;

  private final Iterator<Operation> operations;
  private final SplittableRandom random;
  private final Tally tally;
  private final Semaphore firstsTurn = new Semaphore(0);
  private final Semaphore secondsTurn = new Semaphore(0);
  private final Thread second = new Thread(this::runSecond, "second writer");

  // Only the thread whose turn it is touches these.
  private Consumer<Operation> perform;
  private int operationsDue;
  private boolean firstIsInMaintenance;
  private boolean suspended;
  private boolean closed;
  private Throwable failure;

  Interleaver(List<Operation> secondsOperations, long seed, Tally tally) {
    operations = secondsOperations.iterator();
    random = new SplittableRandom(seed);
    this.tally = tally;
    second.setDaemon(true);
  }

  void start(Consumer<Operation> performAsSecond) {
    perform = performAsSecond;
    second.start();
  }

  @Override
  public void betweenSteps() {
    if (Thread.currentThread() != second
        && perform != null
        && !closed
        && !suspended
        && operations.hasNext()
        && random.nextInt(SWITCHES_ONE_IN) == 0) {
      Stage.ofThisThread().forEach(tally::addWriterDuring);
      operationsDue = 1 + random.nextInt(MAX_OPERATIONS_PER_SWITCH);
      firstIsInMaintenance = true;
      switchToSecond();
      firstIsInMaintenance = false;
    }
  }

  @Override
  public void beforeJoining() {
    if (Thread.currentThread() == second && firstIsInMaintenance) {
      suspended = true;
      firstsTurn.release();
      secondsTurn.acquireUninterruptibly();
    }
  }

  /** Called after each operation of the first writer. Lets the second finish its own. */
  void resume() {
    if (suspended) {
      suspended = false;
      operationsDue = 0;
      switchToSecond();
    }
    if (failure != null) {
      throw new AssertionError("the second writer failed: " + failure, failure);
    }
  }

  @Override
  public void close() {
    closed = true;
    secondsTurn.release();
  }

  private void switchToSecond() {
    secondsTurn.release();
    try {
      if (!firstsTurn.tryAcquire(TIMEOUT_MINUTES, TimeUnit.MINUTES)) {
        AssertionError stuck = new AssertionError("the second writer waits for the first here");
        stuck.setStackTrace(second.getStackTrace());
        throw stuck;
      }
    } catch (InterruptedException e) {
      throw new AssertionError(e);
    }
  }

  private void runSecond() {
    secondsTurn.acquireUninterruptibly();
    while (!closed) {
      try {
        while (operationsDue-- > 0 && operations.hasNext() && failure == null) {
          perform.accept(operations.next());
        }
      } catch (RuntimeException | AssertionError e) {
        failure = e;
      }
      firstsTurn.release();
      if (!closed) {
        secondsTurn.acquireUninterruptibly();
      }
    }
  }
}
