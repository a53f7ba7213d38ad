package dev.fxfs.internal.replica;

import static dev.fxfs.internal.cluster.kv.Failures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.SimulatedDevice;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.Set;
import org.junit.jupiter.api.Test;

/** A source finds what its replica has lost, and sends only that again. */
class VerificationTest {
  private final MemoryCluster cluster = new MemoryCluster();
  private final KvStore store = cluster.open("a");
  private final SimulatedDevice device = Image.format(64, Image.PLAIN);

  @Test
  void eachKindOfPageIsRepairedWhetherDamagedOrMissing() {
    try (Image image = new Image(device)) {
      fillThreeLevels(image);
      long allBytes = image.send(store).sentBytes();
      for (int level = -1; level <= 2; level++) {
        for (boolean missing : List.of(false, true)) {
          List<PageRef> pages = Contents.pagesAt(store, level);
          Contents.spoil(store, pages.get(pages.size() / 2), missing);
          TransferResult transfer = verify(image, Verification.COMMAND);
          assertThat(transfer).matches(t -> t.changed() && !t.full() && t.repairedPages() == 1);
          assertThat(transfer.sentBytes()).isLessThan(level == 1 ? allBytes / 2 : allBytes / 20);
          Contents.assertNoGarbage(store);
        }
      }
      assertThat(verify(image, Verification.COMMAND).changed()).isFalse();
      assertThat(Image.restoredState(store)).isEqualTo(image.state());
    }
  }

  @Test
  void manyGapsAtOnceAreRepairedAndSoAreThoseThatAChangeMeets() {
    Random random = new Random(1);
    try (Image image = new Image(device)) {
      fillThreeLevels(image);
      image.send(store);
      for (int round = 0; round < 4; round++) {
        List<PageRef> victims = new ArrayList<>();
        for (int level = -1; level <= round % 2; level++) {
          Contents.pagesAt(store, level).stream()
              .filter(page -> random.nextInt(4) == 0)
              .forEach(victims::add);
        }
        victims.forEach(page -> Contents.spoil(store, page, random.nextBoolean()));
        image.change(random, round < 2 ? 0 : 30);
        assertThat(verify(image, Verification.COMMAND))
            .matches(t -> !t.full() && t.repairedPages() > 0);
        Contents.assertNoGarbage(store);
      }
      assertThat(Image.restoredState(store)).isEqualTo(image.state());
    }
  }

  @Test
  void aLargeReplicaIsCoveredInPartsAcrossRestarts() {
    List<PageRef> data;
    try (Image image = new Image(device)) {
      image.write("large", 0, Image.noise(16 << 20, 1));
      image.send(store);
      data = Contents.pagesAt(store, -1);
    }
    Contents.spoil(store, data.get(0), false);
    Contents.spoil(store, data.get(data.size() - 1), false);
    List<Long> repaired = new ArrayList<>();
    for (int run = 0; run < 5; run++) {
      try (Image image = new Image(device)) {
        long before = store.stats().receivedBytes();
        repaired.add(verify(image, new Verification(1, 4)).repairedPages());
        assertThat(store.stats().receivedBytes() - before).isLessThan(6 << 20);
      }
      if (run == 0) {
        Contents.spoil(store, data.get(1), true);
      }
    }
    assertThat(repaired).containsExactly(1L, 0L, 0L, 1L, 1L);
  }

  @Test
  void aRepairThatIsInterruptedAnywhereIsDoneAgain() {
    try (Image image = new Image(device)) {
      image.write("large", 0, Image.noise(5 << 20, 1));
      image.send(store);
      Throwable failure;
      int cut = 0;
      do {
        // Without one of its children, the root cannot be worked out.
        Contents.spoil(store, Contents.pagesAt(store, 0).get(0), true);
        Contents.spoil(store, Head.read(store).published().state().root(), true);
        cluster.cutAfterCommits(cut / 2, cut++ % 2 == 1);
        failure = catchThrowable(() -> verify(image, Verification.COMMAND));
        cluster.cutAfterCommits(Integer.MAX_VALUE, false);
        cluster.setReachable(true);
        assertThat(verify(image, Verification.COMMAND).full()).isFalse();
        Contents.assertNoGarbage(store);
      } while (failure != null);
      assertThat(cut).isGreaterThan(8);
      assertThat(Image.restoredState(store)).isEqualTo(image.state());
    }
  }

  @Test
  void aCloneOfTheWholeMachineIsRefusedThoughItSendsFirst() {
    try (Image image = new Image(device)) {
      send(image, Set.of(1L, 2L), false);
    }
    try (Image clone = new Image(device.copy());
        Image original = new Image(device)) {
      clone.write("clone", 0, new byte[1]);
      assertFails(ErrorCode.NOT_PERMITTED, () -> send(clone, Set.of(3L, 4L), false))
          .contains("clone", "--take-over");
      send(original, Set.of(2L, 5L), false);
      assertThat(send(clone, Set.of(3L, 4L), true).full()).isFalse();
      send(clone, Set.of(3L), false);
      assertThat(Image.restoredState(store)).isEqualTo(clone.state());
    }
  }

  @CanIgnoreReturnValue
  private TransferResult send(Image image, Set<Long> hardware, boolean takeOver) {
    return new ReplicaSender(new SourceVolume(image.engine, image.volume, "here", hardware), store)
        .send(takeOver, TransferProgress.NONE);
  }

  @CanIgnoreReturnValue
  private TransferResult verify(Image image, Verification verification) {
    return new ReplicaSender(image.origin(), store)
        .send(false, verification, TransferProgress.NONE);
  }

  static void fillThreeLevels(Image image) {
    for (int i = 0; i < 3500; i++) {
      image.write("file" + i, 0, Image.noise(i % 50 == 0 ? 9000 : 2000, i));
    }
  }
}
