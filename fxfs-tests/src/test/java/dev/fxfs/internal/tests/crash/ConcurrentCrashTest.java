package dev.fxfs.internal.tests.crash;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.tests.model.Action;
import dev.fxfs.internal.tests.model.Actions;
import dev.fxfs.internal.tests.model.Operation;
import dev.fxfs.internal.tests.model.Replayable;
import dev.fxfs.internal.tests.model.Setup;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.lifecycle.AddLifecycleHook;

/**
 * Writers that run at once, beside the engine's own threads. A seed fixes their operations but not
 * how they interleave, so a replay may need several runs.
 */
@AddLifecycleHook(Replayable.class)
class ConcurrentCrashTest implements Replayable.Quota {
  private static final long STATES = CrashTest.STATES / 10;
  private static final int CRASHES_PER_RUN = 60;
  private static final int TIMEOUT_MINUTES = 5;

  private final Tally tally = new Tally();

  /** Takes a snapshot while the others write, or deletes the one that this writer took. */
  record ToggleSnapshot() implements Action {
    @Override
    public List<Operation> operations() {
      return List.of();
    }
  }

  @Provide
  Arbitrary<Setup> setups() {
    return Setup.any().map(setup -> setup.withBackground(true));
  }

  @Provide
  Arbitrary<List<List<Action>>> writers() {
    Arbitrary<Action> actions =
        Arbitraries.frequencyOf(
            Actions.weight(24, Actions.ofOneUser()),
            Actions.weight(1, Arbitraries.just(new ToggleSnapshot())));
    return Actions.lists(actions, 40).list().ofMinSize(2).ofMaxSize(Disk.MAX_WRITERS);
  }

  @Property
  void aCrashLeavesOnePrefixOfAllWritersOperations(
      @ForAll Disk disk,
      @ForAll("setups") Setup setup,
      @ForAll("writers") List<List<Action>> writers,
      @ForAll int seed)
      throws Exception {
    Session session = Session.start(disk, setup, writers.size(), seed);
    ExecutorService threads = Executors.newCachedThreadPool();
    try {
      CyclicBarrier start = new CyclicBarrier(writers.size());
      List<Future<?>> running = new ArrayList<>();
      for (List<Action> actions : writers) {
        int writer = running.size();
        running.add(threads.submit(() -> write(session, writer, actions, start)));
      }
      for (Future<?> writer : running) {
        writer.get(TIMEOUT_MINUTES, TimeUnit.MINUTES);
      }
      session.verify();
      session.close();
    } finally {
      threads.shutdown();
      session.abandon();
    }
    new Crasher(disk, setup, Action.flatten(writers.get(0)), tally, seed)
        .crashSome(session.points(), CRASHES_PER_RUN);
  }

  @Override
  public boolean isMet() {
    return tally.states() >= STATES;
  }

  @Override
  public void conclude() {
    System.out.println("Concurrent writers: " + tally);
    assertThat(tally.states()).isGreaterThanOrEqualTo(STATES);
  }

  private static Void write(Session session, int writer, List<Action> actions, CyclicBarrier start)
      throws Exception {
    start.await();
    for (Action action : actions) {
      if (action instanceof ToggleSnapshot) {
        session.toggleSnapshot(writer);
      }
      for (Operation operation : action.operations()) {
        session.perform(writer, operation);
        // With few cores, a writer would otherwise be done within its first time slice.
        Thread.yield();
      }
    }
    return null;
  }
}
