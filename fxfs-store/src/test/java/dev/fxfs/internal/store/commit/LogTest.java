package dev.fxfs.internal.store.commit;

import static dev.fxfs.internal.store.engine.TestStore.BLOCK;
import static dev.fxfs.internal.store.engine.TestStore.noise;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.engine.TestStore;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.node.Transaction;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.function.Consumer;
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
  void aCloneDoesNotVouchForDataThatAPowerCutLost() {
    long source = store.create(noise(2 * BLOCK, 1));
    long clone = store.cloneOf(source);
    store.engine().writeTail();
    for (int seed = 0; seed < 100; seed++) {
      TestStore after = new TestStore(device.afterPowerCut(new SplittableRandom(seed)));
      assertThat(after.read(clone)).isIn(null, noise(2 * BLOCK, 1));
    }
  }

  @Test
  void aPowerCutDuringTheMountAfterAKillLeavesAFileSystemThatOpens() {
    long id = store.create(noise(2 * BLOCK, 1));
    store.engine().writeTail();
    SimulatedDevice killed = device.copy();
    for (SimulatedDevice state : TestStore.statesDuring(killed, () -> new TestStore(killed))) {
      for (int seed = 0; seed < 30; seed++) {
        TestStore after = new TestStore(state.afterPowerCut(new SplittableRandom(seed)));
        assertThat(after.read(id)).isIn(null, noise(2 * BLOCK, 1));
      }
    }
  }

  @Test
  void theJournalEntersANewExtentOnlyOnceTheRecordOfItIsFlushed() {
    TestStore large = new TestStore(TestStore.formatted(256 << 20));
    Set<Long> ends = new HashSet<>();
    for (int i = 0; i < 400; i++) {
      large.create(noise(2000, i));
      large.engine().writeTail();
      SimulatedDevice flushed = large.device().flushedOnly();
      Recovery durable = new Recovery(flushed, new Superblocks(flushed).read().newest());
      List<Extent> extents = durable.rootParent().extentsOf(WellKnown.JOURNAL_OBJECT);
      assertThat(large.engine().info().journalBytes() + durable.superblock().journal().replayFrom())
          .isLessThanOrEqualTo(extents.get(extents.size() - 1).end() * BLOCK);
      ends.add(extents.get(extents.size() - 1).end());
    }
    assertThat(ends).hasSizeGreaterThan(1);
  }

  @Test
  void aTransactionThatWasOpenWhenAFlushFailedIsRefused() {
    store.create(noise(100, 1));
    Consumer<Transaction> work =
        transaction -> {
          store.volume().objects().keepId(transaction, 1000);
          device.failOnce(SimulatedDevice.Access.FLUSH, 0);
          assertThatThrownBy(store.engine()::sync).isInstanceOf(FxfsException.class);
        };
    assertThatThrownBy(() -> store.volume().transactions().run(work))
        .hasMessageContaining("read-only");
  }

  @Test
  void damageToSyncedDataDropsNoTransaction() {
    long damaged = createDamaged();
    long later = store.create(noise(100, 2));
    store.engine().sync();

    TestStore after = new TestStore(device.copy());
    assertThat(after.read(later)).isEqualTo(noise(100, 2));
    assertThatThrownBy(() -> after.read(damaged)).hasMessageContaining("checksum");
  }

  @Test
  void norDoesAnUnsyncedCloneOfIt() {
    long damaged = createDamaged();
    store.engine().sync();
    long other = store.create(noise(BLOCK, 2));
    store.cloneOf(damaged);
    store.engine().writeTail();
    assertThat(new TestStore(device.copy()).read(other)).isEqualTo(noise(BLOCK, 2));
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

  /** Makes a file of one block, and flips a bit of it. */
  private long createDamaged() {
    List<Long> offsets = new ArrayList<>();
    device.observe((access, offsetBytes, lengthBytes) -> offsets.add(offsetBytes));
    long id = store.create(noise(BLOCK, 1));
    device.observe(null);
    assertThat(offsets).hasSize(1);
    device.flipBit(offsets.get(0), 0);
    return id;
  }
}
