package dev.fxfs.internal.tests.crash;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.tests.model.Action;
import dev.fxfs.internal.tests.model.Actions;
import dev.fxfs.internal.tests.model.Operation;
import dev.fxfs.internal.tests.model.Replayable;
import dev.fxfs.internal.tests.model.Routines;
import dev.fxfs.internal.tests.model.Setup;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.lifecycle.AddLifecycleHook;

/** Generated operations of one writer, with crashes at a sample of all points. */
@AddLifecycleHook(Replayable.class)
class CrashTest implements Replayable.Quota {
  static final long STATES = Long.getLong("crash.states", 20_000);

  private static final int CRASHES_PER_SEQUENCE = 80;
  private static final int LEAST_PER_KIND = 10;

  private final Tally tally = new Tally();

  /** A crash at one of the latest points, after which the sequence goes on with what is left. */
  record Interruption(int pointsBack) implements Action {
    @Override
    public List<Operation> operations() {
      return List.of();
    }
  }

  @Provide
  Arbitrary<Setup> setups() {
    return Setup.any();
  }

  @Provide
  Arbitrary<List<Action>> actions() {
    return Actions.lists(
        Arbitraries.frequencyOf(
            Actions.weight(240, Actions.any()),
            // Long enough to use up what the journal has grown by, with no sync in between.
            Actions.weight(1, Arbitraries.just(new Routines.Burst(300, false))),
            Actions.weight(10, Arbitraries.integers().between(0, 12).map(Interruption::new))),
        60);
  }

  @Property
  void aCrashLeavesAPrefixWithAllThatWasAcknowledged(
      @ForAll Disk disk,
      @ForAll("setups") Setup setup,
      @ForAll("actions") List<Action> actions,
      @ForAll int seed) {
    crash(disk, setup, actions, seed, tally);
  }

  static void crash(Disk disk, Setup setup, List<Action> actions, int seed, Tally tally) {
    Crasher crasher = new Crasher(disk, setup, Action.flatten(actions), tally, seed);
    List<CrashPoint> points = new ArrayList<>();
    Session session = Session.start(disk, setup, 1, seed);
    for (Action action : actions) {
      for (Operation operation : action.operations()) {
        session.perform(0, operation);
      }
      if (action instanceof Interruption interruption && !session.points().isEmpty()) {
        points.addAll(session.points());
        int back = interruption.pointsBack % session.points().size();
        session = crasher.resumeFrom(points.get(points.size() - 1 - back));
      }
    }
    session.verify();
    session.close();
    points.addAll(session.points());
    crasher.crashSome(points, CRASHES_PER_SEQUENCE);
  }

  /** The states that are asked for, and more while a kind of crash is rare by chance. */
  @Override
  public boolean isMet() {
    return tally.states() >= STATES && (scarce().isEmpty() || tally.states() >= STATES + 40_000);
  }

  @Override
  public void conclude() {
    System.out.println("Generated sequences: " + tally);
    assertThat(tally.states()).isGreaterThanOrEqualTo(STATES);
    assertThat(scarce()).as("the kinds of crash that were hardly tested").isEmpty();
  }

  private List<String> scarce() {
    return tally.scarce(
        Stream.concat(
            Stream.of(Stage.values()).filter(stage -> stage != Stage.INTERLEAVED),
            Stream.of(Tally.CUT_AFTER_KILL, Tally.THIRD_IN_A_ROW)),
        LEAST_PER_KIND);
  }
}
