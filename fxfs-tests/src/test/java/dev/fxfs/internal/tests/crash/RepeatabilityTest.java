package dev.fxfs.internal.tests.crash;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.tests.model.Action;
import dev.fxfs.internal.tests.model.Actions;
import dev.fxfs.internal.tests.model.Replayable;
import dev.fxfs.internal.tests.model.Setup;
import java.util.List;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.lifecycle.AddLifecycleHook;

/** Shrinking, and the command that a failure prints, work only if a run follows from its seed. */
@AddLifecycleHook(Replayable.class)
class RepeatabilityTest {
  @Provide
  Arbitrary<Setup> setups() {
    return Setup.any();
  }

  @Provide
  Arbitrary<List<Action>> actions() {
    return Actions.lists(Actions.any(), 60);
  }

  @Property(tries = 6)
  void aSecondRunMeetsTheSameCrashStatesByteForByte(
      @ForAll Disk disk,
      @ForAll("setups") Setup setup,
      @ForAll("actions") List<Action> actions,
      @ForAll int seed) {
    Tally first = new Tally();
    Tally second = new Tally();
    CrashTest.crash(disk, setup, actions, seed, first);
    CrashTest.crash(disk, setup, actions, seed, second);
    assertThat(second.fingerprints()).isEqualTo(first.fingerprints());
  }

  @Provide
  Arbitrary<List<Action>> usersActions() {
    return Actions.lists(Actions.ofOneUser(), 40);
  }

  @Property(tries = 6)
  void soDoesOneWithAWriterBetweenTheStepsOfMaintenance(
      @ForAll Disk disk,
      @ForAll("setups") Setup setup,
      @ForAll("usersActions") List<Action> one,
      @ForAll("usersActions") List<Action> other,
      @ForAll int seed) {
    Tally first = new Tally();
    Tally second = new Tally();
    InterleavedCrashTest.crash(disk, setup, one, other, seed, first);
    InterleavedCrashTest.crash(disk, setup, one, other, seed, second);
    assertThat(second.fingerprints()).isEqualTo(first.fingerprints());
  }
}
