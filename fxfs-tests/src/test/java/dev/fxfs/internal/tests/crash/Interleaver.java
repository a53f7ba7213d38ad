package dev.fxfs.internal.tests.crash;

import dev.fxfs.internal.store.commit.MaintenanceSteps;
import dev.fxfs.internal.tests.model.AbortedWrites;
import dev.fxfs.internal.tests.model.Operation;
import java.util.Iterator;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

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
  private static final int ABORTS_ONE_IN = 2;

  /** Once round the free space of a disk that is nearly full. */
  private static final AbortedWrites ABORTED_WRITES = new AbortedWrites(64);

  /** The points of a run keep all that it has written in memory. */
  private static final int MAX_ABORTS = 16;

  private static final int TIMEOUT_MINUTES = 2;

  private final Iterator<Operation> operations;
  private final SplittableRandom random;
  private final Tally tally;
  private final Semaphore firstsTurn = new Semaphore(0);
  private final Semaphore secondsTurn = new Semaphore(0);
  private final Thread second = new Thread(this::runSecond, "second writer");

  // Only the thread whose turn it is touches these.
  private Session session;
  private boolean abortsDue;
  private int aborts;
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

  void start(Session ofTwoWriters) {
    session = ofTwoWriters;
    second.start();
  }

  @Override
  public void betweenSteps() {
    if (Thread.currentThread() != second
        && session != null
        && !closed
        && !suspended
        && (operations.hasNext() || aborts < MAX_ABORTS)
        && random.nextInt(SWITCHES_ONE_IN) == 0) {
      Set<Stage> stages = Stage.ofThisThread();
      stages.stream().filter(stage -> stage != Stage.INTERLEAVED).forEach(tally::addWriterDuring);
      abortsDue =
          stages.contains(Stage.CHECKPOINT)
              && random.nextInt(ABORTS_ONE_IN) == 0
              && aborts++ < MAX_ABORTS;
      operationsDue = 1 + random.nextInt(MAX_OPERATIONS_PER_SWITCH);
      firstIsInMaintenance = true;
      switchToSecond();
      firstIsInMaintenance = false;
      session.markHere();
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
        throw new AssertionError("the second writer is stuck: " + List.of(second.getStackTrace()));
      }
    } catch (InterruptedException e) {
      throw new AssertionError(e);
    }
  }

  private void runSecond() {
    secondsTurn.acquireUninterruptibly();
    while (!closed) {
      try {
        if (abortsDue) {
          ABORTED_WRITES.operations().forEach(operation -> session.perform(1, operation));
        }
        while (operationsDue-- > 0 && operations.hasNext() && failure == null) {
          session.perform(1, operations.next());
        }
      } catch (RuntimeException | Error e) {
        failure = e;
      }
      firstsTurn.release();
      if (!closed) {
        secondsTurn.acquireUninterruptibly();
      }
    }
  }
}
