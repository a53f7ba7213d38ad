package dev.fxfs.internal.store.commit;

import static dev.fxfs.internal.store.engine.TestStore.BLOCK;
import static dev.fxfs.internal.store.engine.TestStore.noise;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.engine.TestStore;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

/** What a commit leaves on the device, and what replay makes of it. */
class LogTest {
  private final TestStore store = new TestStore(TestStore.formatted());
  private final SimulatedDevice device = store.device();

  @Test
  void aSyncedTransactionSurvivesAPowerCut() {
    long id = store.create(noise(3 * BLOCK, 1));
    store.engine().sync();
    assertThat(new TestStore(device.flushedOnly()).read(id)).isEqualTo(noise(3 * BLOCK, 1));
  }

  @Test
  void aWrittenTailSurvivesAKillWithoutAFlush() {
    long flushes = device.count(SimulatedDevice.Access.FLUSH);
    long id = store.create(noise(100, 1));
    store.engine().writeTail();
    assertThat(device.count(SimulatedDevice.Access.FLUSH)).isEqualTo(flushes);
    assertThat(new TestStore(device.copy()).read(id)).isEqualTo(noise(100, 1));
  }

  @Test
  void aPowerCutLeavesAPrefixOfTheTransactionsWithTheirData() {
    List<Long> ids = new ArrayList<>();
    for (int i = 0; i < 4; i++) {
      ids.add(store.create(noise(2 * BLOCK, i)));
      store.engine().writeTail();
    }
    Set<Integer> lengths = new HashSet<>();
    for (int seed = 0; seed < 100; seed++) {
      TestStore after = new TestStore(device.afterPowerCut(new SplittableRandom(seed)));
      int length = (int) ids.stream().filter(id -> after.read(id) != null).count();
      for (int i = 0; i < length; i++) {
        assertThat(after.read(ids.get(i))).isEqualTo(noise(2 * BLOCK, i));
      }
      lengths.add(length);
    }
    assertThat(lengths).hasSizeGreaterThan(1);
  }

  @Test
  void damageToSyncedDataDropsNoTransaction() {
    long[] before = device.writtenBlocks();
    long damaged = store.create(noise(BLOCK, 1));
    long block =
        LongStream.of(device.writtenBlocks())
            .filter(each -> Arrays.binarySearch(before, each) < 0)
            .findFirst()
            .orElseThrow();
    long later = store.create(noise(100, 2));
    store.engine().sync();
    device.flipBit(block * BLOCK, 0);
    TestStore after = new TestStore(device.copy());
    assertThat(after.read(later)).isEqualTo(noise(100, 2));
    assertThatThrownBy(() -> after.read(damaged)).hasMessageContaining("checksum");
  }

  @Test
  void totalsThatShareARecordAreAllReplayed() {
    for (int i = 0; i < 5; i++) {
      store.create(noise(BLOCK, i));
    }
    store.engine().sync();
    assertThat(new TestStore(device.flushedOnly()).volume().tree().usage())
        .isEqualTo(store.volume().tree().usage());
  }

  @Test
  void afterAFailedFlushNothingIsChangedOrCalledDurable() {
    store.create(noise(100, 1));
    device.failOnce(SimulatedDevice.Access.FLUSH, 0);
    assertThatThrownBy(store.engine()::sync).isInstanceOf(FxfsException.class);
    assertThatThrownBy(store.engine()::sync).isInstanceOf(FxfsException.class);
    assertThatThrownBy(() -> store.create(noise(100, 2))).hasMessageContaining("read-only");
  }

  @Test
  void aFailedWriteOfTheTailMakesTheFileSystemReadOnly() {
    store.create(noise(100, 1));
    device.failOnce(SimulatedDevice.Access.WRITE, 0);
    store.engine().writeTail();
    assertThat(store.engine().info().readOnlyReason()).contains("journal");
  }
}
