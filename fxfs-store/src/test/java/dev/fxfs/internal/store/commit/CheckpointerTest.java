package dev.fxfs.internal.store.commit;

import static dev.fxfs.internal.store.engine.TestStore.BLOCK;
import static dev.fxfs.internal.store.engine.TestStore.noise;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.engine.TestStore;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Superblocks;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;

/** Power cuts and damage during checkpoints, flushes and compactions. */
class CheckpointerTest {
  private static final int CUTS_PER_STATE = 4;

  private final TestStore store = new TestStore(TestStore.formatted());
  private final Map<Long, byte[]> files = new HashMap<>();

  @Test
  void aPowerCutDuringFlushesAndCompactionsLosesNothing() {
    store.engine().discardWith(store.device()::discard);
    for (int round = 0; round < 3; round++) {
      addSyncedFiles(40);
      TestStore.statesDuring(store.device(), store.engine()::compact)
          .forEach(this::assertSurvivesPowerCuts);
    }
  }

  @Test
  void aCheckpointKeepsTheJournalOfRecordsThatAreInNoLayer() {
    addSyncedFiles(10);
    TestStore.statesDuring(store.device(), () -> store.engine().setLabel("new"))
        .forEach(this::assertSurvivesPowerCuts);
  }

  @Test
  void replayRepeatsNothingThatAFlushHasMovedIntoALayer() {
    long objects = store.volume().tree().usage().objects();
    long id = store.create(noise(100, 1));
    for (SimulatedDevice state : TestStore.statesDuring(store.device(), store.engine()::compact)) {
      TestStore after = new TestStore(state);
      assertThat(after.volume().tree().usage().objects())
          .isEqualTo(objects + (after.read(id) == null ? 0 : 1));
    }
  }

  @Test
  void norWhatTheSuperblockHolds() {
    addSyncedFiles(100);
    store.engine().setLabel("new");
    try (Engine replayed = Engine.open(store.device().readOnlyView(), Options.defaults())) {
      assertThat(replayed.info().metadataBytes()).isEqualTo(store.engine().info().metadataBytes());
    }
  }

  @Test
  void freedBlocksAreDiscardedOnceBothSuperblocksAreDurable() {
    long id = store.create(noise(BLOCK, 1));
    store.write(id, noise(BLOCK, 2));
    List<String> labels = new ArrayList<>();
    store
        .engine()
        .discardWith(
            (offsetBytes, lengthBytes) -> {
              Superblocks.Found found = new Superblocks(store.device().flushedOnly()).read();
              assertThat(found.agree()).isTrue();
              labels.add(found.newest().identity().label());
            });
    store.engine().setLabel("new");
    assertThat(labels).containsOnly("new");
  }

  @Test
  void eitherSuperblockAloneOpensTheLastCheckpoint() {
    store.engine().discardWith(store.device()::discard);
    addSyncedFiles(200);
    store.engine().compact();
    store.engine().setLabel("last");
    for (BlockRange slot : Superblocks.SLOTS) {
      SimulatedDevice damaged = store.device().flushedOnly();
      damaged.flipBit(slot.start() * BLOCK + 40, 0);
      assertThat(new TestStore(damaged.copy()).engine().info().label()).isEqualTo("last");
      assertSurvivesPowerCuts(damaged);
    }
  }

  @Test
  void theJournalGrowsAndIsCutWithoutLosingASyncedTransaction() {
    for (int round = 0; round < 12; round++) {
      addSyncedFiles(50);
      assertHasFiles(store.device().flushedOnly());
    }
    assertThat(store.engine().info().journalBytes()).isLessThan(512 << 10);
  }

  @Test
  void blocksThatReplayFreesAreReusedOnlyAfterACheckpoint() {
    long id = store.create(noise(BLOCK, 1));
    store.engine().compact();
    long generation = store.engine().info().generation();
    store.write(id, noise(BLOCK, 2));
    store.engine().sync();
    assertThat(new TestStore(store.device().copy()).engine().info().generation())
        .isGreaterThan(generation);
  }

  private void addSyncedFiles(int count) {
    for (int i = 0; i < count; i++) {
      byte[] bytes = noise(i % 10 == 0 ? BLOCK : 1500, files.size());
      files.put(store.create(bytes), bytes);
    }
    store.engine().sync();
  }

  private void assertSurvivesPowerCuts(SimulatedDevice state) {
    for (int seed = 0; seed < CUTS_PER_STATE; seed++) {
      assertHasFiles(state.afterPowerCut(new SplittableRandom(seed)));
    }
  }

  private void assertHasFiles(SimulatedDevice device) {
    try (TestStore after = new TestStore(device)) {
      files.forEach((id, bytes) -> assertThat(after.read(id)).isEqualTo(bytes));
      assertThat(after.volume().tree().usage()).isEqualTo(store.volume().tree().usage());
    }
  }
}
