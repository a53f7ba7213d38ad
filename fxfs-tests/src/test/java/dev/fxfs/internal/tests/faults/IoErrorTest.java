package dev.fxfs.internal.tests.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.device.SimulatedDevice.Access;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.volume.Volume;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.Consumer;
import java.util.function.LongConsumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Fails each single access of a run in turn. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class IoErrorTest {
  private static final List<Script.Step> STEPS = Script.steps();

  /** Few blocks stay cached, so that ordinary calls read metadata too. */
  private static final Options OPTIONS = Mount.EAGER.withCacheBytes(24 << 10);

  @ParameterizedTest
  @EnumSource(Access.class)
  void anyOneFailureIsReportedAndLosesNothingDurable(Access access) {
    SimulatedDevice blank = Mount.format(16);
    SimulatedDevice faultless = blank.copy();
    new Trial(STEPS, "").run(faultless, seeded(), mount -> {});
    long count = faultless.count(access);
    assertThat(count).isGreaterThan(40);
    forEach(access, count, n -> failOne(blank.copy(), access, n, seeded()));
  }

  @ParameterizedTest
  @EnumSource(Access.class)
  void soIsOneThatABackgroundThreadMeets(Access access) {
    SimulatedDevice blank = Mount.format(16);
    Options threaded = OPTIONS.withBackground(true).withCommitInterval(Duration.ofMillis(5));
    forEach(access, 20, n -> failOne(blank.copy(), access, 4 * n, threaded));
  }

  @ParameterizedTest
  @EnumSource(Access.class)
  void aFailureDuringRecoveryLeavesTheNextMountEverything(Access access) {
    SimulatedDevice device = Mount.format(16);
    Mount killed = new Mount(device, seeded());
    STEPS.forEach(step -> step.call().accept(killed));
    killed.vfs().sync();
    Map<String, ByteBuffer> files = killed.files();
    SimulatedDevice faultless = device.copy();
    new Mount(faultless, OPTIONS).close();
    forEach(
        access,
        faultless.count(access),
        n -> {
          SimulatedDevice failing = device.copy();
          failing.failOnce(access, n);
          new Trial(List.of(), cause(access)).run(failing, OPTIONS, mount -> {});
          assertThat(failing.count(access)).isGreaterThan(n);
          SimulatedDevice left = failing.afterPowerCut(new SplittableRandom(n));
          try (Mount mount = new Mount(left, OPTIONS)) {
            assertThat(mount.files()).isEqualTo(files);
          }
          Mount.assertClean(left);
        });
  }

  @ParameterizedTest
  @EnumSource(names = {"WRITE", "FLUSH"})
  void aSyncThatFailedNeverSucceedsLater(Access access) {
    SimulatedDevice device = Mount.format(16);
    Mount mount = new Mount(device, OPTIONS);
    mount.put("/f", Mount.noise(9000, 1));
    device.failOnce(access, 0);
    for (Runnable call : List.<Runnable>of(mount.vfs()::sync, mount.vfs()::sync, mount::close)) {
      assertThat(Mount.failure(call)).hasMessageContaining(cause(access));
    }
  }

  @ParameterizedTest
  @EnumSource(names = {"READ", "WRITE"})
  void aFailureInFileDataNamesTheFileAndLeavesTheRestWritable(Access access) {
    SimulatedDevice device = Mount.format(16);
    try (Mount mount = new Mount(device, Mount.EAGER)) {
      mount.put("/f", Mount.noise(9000, 1));
      device.failOnce(access, 0);
      assertThat(Mount.failure(() -> mount.write("/f", 1, new byte[1])))
          .hasMessage("/f: " + cause(access));
      assertThat(mount.vfs().isReadOnly()).isFalse();
    }
  }

  @Test
  void aCommitThatMemoryCannotFollowEndsAllWriting() {
    SimulatedDevice device = Mount.format(16);
    try (Mount mount = new Mount(device, Mount.EAGER)) {
      Volume volume = mount.engine().volume(Engine.DEFAULT_VOLUME);
      Consumer<Transaction> work =
          transaction -> {
            transaction.delete(volume.tree(), new Key.Node(99).encode());
            transaction.onCommit(
                () -> {
                  throw new OutOfMemoryError("planted");
                });
          };
      assertThatThrownBy(() -> volume.transactions().run(work)).hasMessage("planted");
      assertThat(mount.engine().info().readOnlyReason()).contains("planted");
    }
    Mount.assertClean(device);
  }

  private static void failOne(SimulatedDevice device, Access access, long n, Options options) {
    device.failOnce(access, n);
    Trial trial = new Trial(STEPS, cause(access));
    trial.run(
        device,
        options,
        mount -> {
          assertThat(trial.isFinished() || mount.vfs().isReadOnly()).isTrue();
          if (!trial.isFinished()) {
            trial.assertLive(mount);
          }
        });
    trial.assertWhole(device.afterPowerCut(new SplittableRandom(n)));
    if (access != Access.READ) {
      trial.assertWhole(device.copy());
    }
  }

  private static void forEach(Access access, long count, LongConsumer trial) {
    for (long n = 0; n < count; n++) {
      try {
        trial.accept(n);
      } catch (AssertionError | RuntimeException e) {
        throw new AssertionError(access + " " + n + " of " + count + ": " + e, e);
      }
    }
  }

  private static Options seeded() {
    return OPTIONS.withRandom(new SplittableRandom(2));
  }

  private static String cause(Access access) {
    return "simulated device: a " + access.name().toLowerCase(Locale.ROOT) + " failed";
  }
}
