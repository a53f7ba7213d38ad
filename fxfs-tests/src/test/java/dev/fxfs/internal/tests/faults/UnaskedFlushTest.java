package dev.fxfs.internal.tests.faults;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.device.SimulatedDevice.Access;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.tree.RecordSource;
import java.time.Duration;
import java.util.function.BooleanSupplier;
import org.junit.jupiter.api.Test;

/** What reaches the device although nobody syncs. */
class UnaskedFlushTest {
  private static final int MIB = 1 << 20;
  private static final Options TIMED = Options.defaults().withCommitInterval(Duration.ofMillis(50));

  @Test
  void timeMakesWorkDurableAndIdlenessClosesTheBlindSpot() throws InterruptedException {
    SimulatedDevice device = Mount.format(16);
    try (Mount mount = new Mount(device, TIMED)) {
      mount.put("/f", Mount.noise(BLOCK_BYTES, 1));
      await("the file is durable", () -> flushed(device).files().equals(mount.files()));

      RecordSource tree = mount.engine().volume(Engine.DEFAULT_VOLUME).tree();
      long data = tree.extentsOf(mount.id("/f")).get(0).deviceBlock() * BLOCK_BYTES;
      await(
          "rot in it gives an error, and no longer passes for a torn write",
          () -> {
            SimulatedDevice rotten = device.copy();
            rotten.flipBit(data, 0);
            return flushed(rotten).readAll().failures().containsKey("/f");
          });
    }
  }

  @Test
  void noMoreThan128MebibytesAndOneWriteWaitForAFlush() {
    SimulatedDevice device = Mount.format(8192);
    byte[] data = new byte[MIB];
    try (Mount mount = new Mount(device, Options.defaults().withBackground(false))) {
      mount.create("/f", FileType.REGULAR);
      mount.vfs().sync();
      long flushes = device.count(Access.FLUSH);
      for (long i = 0; i <= 128; i++) {
        mount.write("/f", i * MIB, data);
      }
      assertThat(device.count(Access.FLUSH)).isGreaterThan(flushes);
    }
  }

  private static Mount flushed(SimulatedDevice device) {
    return new Mount(device.flushedOnly().readOnlyView(), Mount.EAGER);
  }

  private static void await(String what, BooleanSupplier condition) throws InterruptedException {
    long deadline = System.nanoTime() + Duration.ofSeconds(60).toNanos();
    while (!condition.getAsBoolean()) {
      assertThat(deadline - System.nanoTime()).as("the time left until %s", what).isPositive();
      Thread.sleep(50);
    }
  }
}
