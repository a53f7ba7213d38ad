package dev.fxfs.internal.replica;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.store.engine.Options;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.LongStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** The source loses power, also in mid-transfer. {@code -Dreplica.seeds=N} runs more histories. */
class PowerCutTest {
  /** Layers are merged and buckets closed all the time, also while the journal is replayed. */
  private static final Options CRAMPED = Image.QUIET.withMemtableBytes(20_000).withOpenBuckets(1);

  private final MemoryCluster cluster = new MemoryCluster();
  private final KvStore store = cluster.open("a");
  private Image image = new Image(Image.format(32, Image.PLAIN), Image.VOLUME, CRAMPED);

  static LongStream seeds() {
    return LongStream.range(0, Long.getLong("replica.seeds", 1));
  }

  @ParameterizedTest
  @MethodSource("seeds")
  void noChangeIsMissedAndNoTakeOverIsNeeded(long seed) {
    Random random = new Random(seed);
    image.engine.snapshotAdmin().create(Image.VOLUME, "s");
    image.send(store);
    for (int round = 0; round < 12; round++) {
      change(random);
      if (random.nextBoolean()) {
        restart(image.device.afterPowerCut(random));
        change(random);
      }
      Map<String, String> before = Image.restoredState(store);
      Map<String, String> sent = image.state();
      restart(sendUntilPowerCut(random));
      assertThat(Image.restoredState(store)).isIn(before, sent);

      change(random);
      image.send(store);
      assertThat(Image.restoredState(store)).isEqualTo(image.state());
      Contents.assertNoGarbage(store);
    }
    image.close();
  }

  private void change(Random random) {
    image.change(random, random.nextInt(25));
    Vfs vfs = image.vfs();
    vfs.setFlag(image.file("f0"), InodeFlag.OVERWRITE, true);
    vfs.reserve(image.file("f" + random.nextInt(2)), random.nextInt(200_000), 70_000, false);
    for (int i = random.nextInt(4); i > 0; i--) {
      image.write("f0", 4096L * random.nextInt(4), Image.noise(8192, random.nextLong()));
    }
    switch (random.nextInt(10)) {
      case 0, 1, 2 -> image.engine.compact();
      case 3 -> {
        image.engine.snapshotAdmin().delete(Image.VOLUME, "s");
        image.engine.snapshotAdmin().create(Image.VOLUME, "s");
      }
      case 4 -> {
        image.unmount();
        image.engine.snapshotAdmin().rollback(Image.VOLUME, "s", false);
      }
      default -> {}
    }
  }

  private SimulatedDevice sendUntilPowerCut(Random random) {
    SimulatedDevice device = image.device;
    AtomicInteger left = new AtomicInteger(random.nextInt(25));
    AtomicReference<SimulatedDevice> cut = new AtomicReference<>();
    device.observe(
        (access, offset, length) -> {
          if (access != SimulatedDevice.Access.READ && left.getAndDecrement() == 0) {
            cut.set(device.afterPowerCut(random));
            cluster.setReachable(false);
          }
        });
    try {
      image.send(store);
    } catch (FxfsException e) {
      assertThat(e.code()).as(e.getMessage()).isEqualTo(ErrorCode.IO);
    }
    left.set(-1);
    cluster.setReachable(true);
    return cut.get() == null ? device.afterPowerCut(random) : cut.get();
  }

  private void restart(SimulatedDevice device) {
    image.close();
    image = new Image(device, Image.VOLUME, CRAMPED);
  }
}
