package dev.fxfs.internal.tests.crash;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.tests.model.Action;
import dev.fxfs.internal.tests.model.Actions;
import dev.fxfs.internal.tests.model.EngineOperation;
import dev.fxfs.internal.tests.model.Operation;
import dev.fxfs.internal.tests.model.Replayable;
import dev.fxfs.internal.tests.model.Routines;
import dev.fxfs.internal.tests.model.Setup;
import java.util.List;
import java.util.stream.Stream;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.lifecycle.AddLifecycleHook;

/** A second writer runs between the steps of checkpoints, flushes and compactions, by the seed. */
@AddLifecycleHook(Replayable.class)
class InterleavedCrashTest implements Replayable.Quota {
  private static final long STATES = CrashTest.STATES / 5;
  private static final int CRASHES_PER_RUN = 60;
  private static final int LEAST_PER_STAGE = 10;

  private final Tally tally = new Tally();

  /** Mostly those on which freed blocks are soon used again. */
  @Provide
  Arbitrary<Disk> disks() {
    return Arbitraries.oneOf(Arbitraries.of(Disk.TIGHT, Disk.AGED), Arbitraries.of(Disk.class));
  }

  /** With small memtables, the second writer has to join a flush after one operation. */
  @Provide
  Arbitrary<Setup> setups() {
    return Arbitraries.oneOf(
        Setup.any(), Arbitraries.just(Setup.withMemtable(Setup.ROOMY_MEMTABLE_BYTES)));
  }

  @Provide
  Arbitrary<List<Action>> actions() {
    Arbitrary<Routines.Put> large =
        Combinators.combine(
                Arbitraries.of(100_000, 300_000), Arbitraries.integers().between(0, 999))
            .as((length, seed) -> new Routines.Put("/large", length, seed));
    return Actions.lists(
        Arbitraries.frequencyOf(
            Actions.weight(12, Actions.ofOneUser()),
            Actions.weight(6, large),
            Actions.weight(1, Arbitraries.just(new Routines.Burst(110, false))),
            Actions.weight(1, Arbitraries.of(EngineOperation.COMPACT, EngineOperation.TRIM))),
        50);
  }

  @Property
  void aCrashLeavesOnePrefixOfBothWritersOperations(
      @ForAll("disks") Disk disk,
      @ForAll("setups") Setup setup,
      @ForAll("actions") List<Action> first,
      @ForAll("actions") List<Action> second,
      @ForAll int seed) {
    crash(disk, setup, first, second, seed, tally);
  }

  static void crash(
      Disk disk, Setup setup, List<Action> first, List<Action> second, int seed, Tally tally) {
    Session session;
    try (Interleaver interleaver = new Interleaver(Action.flatten(second), seed, tally)) {
      session = Session.start(disk, setup, 2, seed, interleaver);
      interleaver.start(session);
      for (Operation operation : Action.flatten(first)) {
        session.perform(0, operation);
        interleaver.resume();
      }
    }
    session.verify();
    session.close();
    new Crasher(disk, setup, Action.flatten(first), tally, seed)
        .crashSome(session.points(), CRASHES_PER_RUN);
  }

  @Override
  public boolean isMet() {
    return tally.states() >= STATES && (scarce().isEmpty() || tally.states() >= STATES + 10_000);
  }

  @Override
  public void conclude() {
    System.out.println("Interleaved writers: " + tally);
    assertThat(tally.states()).isGreaterThanOrEqualTo(STATES);
    assertThat(scarce()).as("the stages in which a writer hardly ran").isEmpty();
  }

  private List<String> scarce() {
    return tally.scarce(
        Stream.of(Stage.CHECKPOINT, Stage.FLUSH, Stage.COMPACTION).map(Tally::writerDuring),
        LEAST_PER_STAGE);
  }
}
