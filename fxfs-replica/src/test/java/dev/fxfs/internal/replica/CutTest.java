package dev.fxfs.internal.replica;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.device.SimulatedDevice;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A transfer is cut at each of its commits, with that commit lost or applied in doubt. */
class CutTest {
  @ParameterizedTest
  @ValueSource(strings = {"first", "change", "again"})
  void theLastStateStaysAndTheNextTransferFinishes(String kind) {
    KvStore prepared = new MemoryCluster().open("a");
    SimulatedDevice device = Image.format(64, Image.PLAIN);
    Map<String, String> before = null;
    Map<String, String> after;
    try (Image image = new Image(device)) {
      if (!kind.equals("first")) {
        fill(image, 1, 140);
        image.send(prepared);
        before = image.state();
      }
      fill(image, 2, 140);
      image.write("large", 0, Image.noise(4 << 20, 3));
      after = image.state();
    }
    int cut = 0;
    int resumed = 0;
    for (; ; cut++) {
      MemoryCluster cluster = new MemoryCluster();
      KvStore store = cluster.open("a");
      Contents.copy(prepared, store);
      cluster.cutAfterCommits(cut / 2, cut % 2 == 1);
      // Never closed, as if its process had died with the transfer.
      Image cutOff = new Image(device.copy());
      Throwable failure =
          catchThrowable(
              () ->
                  new ReplicaSender(cutOff.origin(), store)
                      .send(kind.equals("again"), TransferProgress.NONE));
      if (failure == null) {
        break;
      }
      assertThat(failure).hasMessageContaining("does not answer");
      cluster.setReachable(true);
      Head head = Head.read(store);
      if (head != null && head.published() != null) {
        boolean old = before != null && head.published().generation() == 1;
        assertThat(Image.restoredState(store)).isEqualTo(old ? before : after);
      }
      try (Image image = new Image(cutOff.device.afterPowerCut(new Random(cut)))) {
        TransferResult transfer = image.send(store);
        assertThat(transfer.generation()).isEqualTo(before == null ? 1 : 2);
        assertThat(transfer.resumed()).isEqualTo(head != null && head.draft() != null);
        if (transfer.resumed()) {
          resumed++;
          assertThat(transfer.sentBytes()).isLessThan(1 << 20);
        }
        assertThat(image.snapshotCount()).isOne();
      }
      assertThat(Image.restoredState(store)).isEqualTo(after);
      Contents.assertNoGarbage(store);
    }
    assertThat(cut).isGreaterThan(10);
    assertThat(resumed).isPositive();
  }

  @Test
  void transfersThatAreInterruptedAtRandomOnlyPublishStatesThatTheVolumeHad() {
    MemoryCluster cluster = new MemoryCluster();
    KvStore store = cluster.open("a");
    Random random = new Random(Long.getLong("fxfs.replica.seed", 1));
    List<Map<String, String>> states = new ArrayList<>();
    try (Image image = Image.empty()) {
      states.add(image.state());
      image.send(store);
      for (int round = Integer.getInteger("fxfs.replica.rounds", 12); round > 0; round--) {
        image.change(random, 30);
        states.add(image.state());
        cluster.cutAfterCommits(random.nextInt(5), random.nextBoolean());
        Throwable failure =
            catchThrowable(
                () ->
                    new ReplicaSender(image.origin(), store)
                        .send(random.nextInt(4) == 0, TransferProgress.NONE));
        cluster.setReachable(true);
        cluster.discardHistory();
        int restored = states.lastIndexOf(Image.restoredState(store));
        if (failure == null) {
          assertThat(restored).isEqualTo(states.size() - 1);
        } else {
          assertThat(failure).hasMessageContaining("does not answer");
        }
        assertThat(restored).as("an older state, or none").isNotNegative();
        states.subList(0, restored).clear();
        assertThat(image.snapshotCount()).isLessThan(3);
      }
      image.send(store);
      assertThat(Image.restoredState(store)).isEqualTo(image.state());
      Contents.assertNoGarbage(store);
    }
  }

  /** Each file takes a page, and these are more than one transaction can delete. */
  private static void fill(Image image, int seed, int files) {
    for (int i = 0; i < files; i++) {
      image.write("f" + i, 0, Image.noise(3000, seed * 1000 + i));
    }
  }
}
