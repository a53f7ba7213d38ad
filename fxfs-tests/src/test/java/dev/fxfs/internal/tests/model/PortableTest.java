package dev.fxfs.internal.tests.model;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.portable.ReplicationSource;
import java.time.Instant;
import java.util.List;
import java.util.SplittableRandom;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.lifecycle.AddLifecycleHook;

@AddLifecycleHook(Replayable.class)
class PortableTest {
  @Provide
  Arbitrary<Setup> setups() {
    return Setup.any();
  }

  @Provide
  Arbitrary<List<Action>> actions() {
    return Actions.lists(Actions.any(), 120);
  }

  @Property(tries = 12)
  void changesAloneKeepACopyThatLoadsAsTheSameVolume(
      @ForAll("setups") Setup setup, @ForAll("actions") List<Action> actions, @ForAll long seed) {
    SplittableRandom random = new SplittableRandom(seed);
    SimulatedDevice device = Fixture.format(128 << 20);
    if (random.nextInt(3) > 0) {
      Fixture.addVolume(device, random.nextBoolean());
    }
    Mirror mirror = new Mirror();
    try (Fixture fixture = new Fixture(device, setup, 1)) {
      Client client = new Client(fixture, Vfs.ROOT);
      Lockstep run = new Lockstep(client, client.emptyModel(), false);
      for (Action action : actions) {
        action.operations().forEach(run::perform);
        if (random.nextInt(6) == 0) {
          follow(mirror, fixture, random);
        }
      }
      ReplicationSource source = follow(mirror, fixture, random);
      client.verify(run.model());

      SimulatedDevice restored = Fixture.format(mirror.still(source).deviceBytes());
      try (Engine engine = Engine.open(restored, setup.options(random))) {
        String name = fixture.volumeName();
        ReplicationSnapshot still =
            Mirror.load(engine, name, source.settings(), mirror.records())
                .finishHolding(Mirror.OWNER, Instant.EPOCH);
        assertThat(Mirror.list(still)).isEqualTo(mirror.records());
        assertThat(engine.source(name).settings().encode()).isEqualTo(source.settings().encode());
        mirror.adopt(still);
      }
      try (Fixture copy = new Fixture(restored, setup, 2)) {
        Model model = run.model().withoutHandles().copy();
        model.facts.putAll(copy.facts());
        model.snapshots.clear();
        model.forkSnapshots.clear();
        model.copies.clear();
        model.fork = null;
        new Client(copy, Vfs.ROOT).verify(model);
        follow(mirror, copy, random);
      }
    }
  }

  private static ReplicationSource follow(Mirror mirror, Fixture fixture, SplittableRandom random) {
    ReplicationSource source = fixture.engine().source(fixture.volumeName());
    mirror.follow(source, 1 + random.nextInt(40));
    assertThat(Mirror.list(mirror.still(source))).isEqualTo(mirror.records());
    return source;
  }
}
