package dev.fxfs.internal.replica;

import static dev.fxfs.internal.cluster.kv.Failures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.volume.VolumeSpec;
import java.util.Random;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Who may write a replica. */
class WriterTest {
  private final MemoryCluster cluster = new MemoryCluster();
  private final KvStore store = cluster.open("a");
  private final Image image = Image.empty();

  @BeforeEach
  void sendOnce() {
    image.change(new Random(1), 20);
    image.send(store);
  }

  @AfterEach
  void close() {
    image.close();
  }

  @Test
  void anotherFileSystemIsRefusedButMayUseAnotherName() {
    try (Image other = Image.empty()) {
      assertRefused(other.origin(), "belongs to the volume default of the file system");
      assertThat(ReplicaNotes.list(other.engine, Image.VOLUME)).isEmpty();
      other.send(cluster.open("a.b"));
      other.takeOver(cluster.open("a.b"));
    }
    assertThat(Image.restoredState(store)).isEqualTo(image.state());
  }

  @Test
  void anotherVolumeIsRefused() {
    image
        .engine
        .volumeAdmin()
        .create(new VolumeSpec("other", Compression.NONE, Limit.UNLIMITED, null, 0, 0));
    SourceVolume other = new SourceVolume(image.engine, "other", "here");
    assertNamesTheVolume(other, "default");
    ReplicaNotes.forget(image.engine, Image.VOLUME, store.url());
    assertRefused(other, "belongs to the volume default");
    new ReplicaSender(other, store).send(true, TransferProgress.NONE);
    assertNamesTheVolume(image.origin(), "other");
    ReplicaNotes.forget(image.engine, "other", store.url());
    assertRefused(image.origin(), "belongs to the volume other");
    try (Image restored = Image.restore(store, TransferProgress.NONE)) {
      assertThat(restored.volume).isEqualTo("other");
      assertThat(restored.state()).containsOnlyKeys("/");
      // The empty volume that every file system has, and that a command takes unless told
      // otherwise.
      assertNamesTheVolume(new SourceVolume(restored.engine, Image.VOLUME, "there"), "other");
    }
  }

  @Test
  void aCopyIsRefusedEvenIfItSendsFirst() {
    try (Image copy = new Image(image.device.copy())) {
      copy.write("new", 0, new byte[1]);
      SourceVolume elsewhere = new SourceVolume(copy.engine, Image.VOLUME, "there");
      assertRefused(elsewhere, "another copy of this image");
      assertThat(new ReplicaSender(elsewhere, store).send(true, TransferProgress.NONE).full())
          .isFalse();
      assertRefused(image.origin(), "another copy of this image");
      assertThat(Image.restoredState(store)).isEqualTo(copy.state());
    }
  }

  @Test
  void anOlderCopyInTheSamePlaceIsRefused() {
    try (Image backup = new Image(image.device.copy())) {
      image.write("new", 0, new byte[1]);
      image.send(store);
      assertRefused(backup.origin(), "an older copy");
    }
  }

  @Test
  void aRestoredImageCarriesOnWithoutSendingEverything() {
    try (Image restored = Image.restore(store, TransferProgress.NONE)) {
      assertThat(restored.engine.info().uuid()).isNotEqualTo(image.engine.info().uuid());
      restored.change(new Random(2), 10);
      assertRefused(restored.origin(), "belongs to");
      assertThat(restored.takeOver(store)).matches(t -> !t.full() && t.generation() == 2);
      assertRefused(image.origin(), "now belongs to");
      assertThat(Image.restoredState(store)).isEqualTo(restored.state());
      Contents.assertNoGarbage(store);
    }
  }

  @Test
  void aTakeOverFencesATransferThatIsUnderWay() {
    try (Image restored = Image.restore(store, TransferProgress.NONE)) {
      image.write("new", 0, new byte[1]);
      image.send(store);
      image.write("large", 0, Image.noise(7 << 20, 1));
      AtomicBoolean taken = new AtomicBoolean();
      TransferProgress interfere =
          (done, total) -> {
            if (done > 6 << 20 && !taken.getAndSet(true)) {
              assertThat(restored.takeOver(store).full()).isTrue();
            }
          };
      assertFails(
              ErrorCode.NOT_PERMITTED,
              () -> new ReplicaSender(image.origin(), store).send(false, interfere))
          .contains("taken over");
      assertThat(Image.restoredState(store)).isEqualTo(restored.state());
      Contents.assertNoGarbage(store);
    }
  }

  @Test
  void anInterruptedTakeOverResumesWithoutAnother() {
    try (Image other = Image.empty()) {
      other.write("large", 0, Image.noise(6 << 20, 1));
      cluster.cutAfterCommits(6, false);
      assertFails(ErrorCode.IO, () -> other.takeOver(store));
      cluster.setReachable(true);
      assertThat(Image.restoredState(store)).isEqualTo(image.state());
      assertThat(other.send(store).resumed()).isTrue();
      assertThat(Image.restoredState(store)).isEqualTo(other.state());
      Contents.assertNoGarbage(store);
    }
  }

  @Test
  void aTakeOverSucceedsThoughTheOldWriterPublishesInTheMiddleOfIt() {
    try (Image restored = Image.restore(store, TransferProgress.NONE)) {
      AtomicBoolean raced = new AtomicBoolean();
      // The first flush is for its note, between its reading the head and writing it.
      restored.device.observe(
          (access, offset, length) -> {
            if (access == SimulatedDevice.Access.FLUSH && !raced.getAndSet(true)) {
              image.write("new", 0, new byte[1]);
              image.send(store);
            }
          });
      assertThat(restored.takeOver(store)).matches(t -> t.full() && t.generation() == 3);
      assertThat(Image.restoredState(store)).isEqualTo(restored.state());
    }
  }

  @Test
  void aWriteFromAnOlderHeadIsRefused() {
    FencedWriter late = new FencedWriter(store, Head.read(store));
    image.write("new", 0, new byte[1]);
    image.send(store);
    assertFails(ErrorCode.BUSY, () -> late.put(late.head()));
    assertFails(ErrorCode.BUSY, () -> FencedWriter.create(store, late.head()));
  }

  @Test
  void aNameThatWasWipedIsFilledAgain() {
    KvStore wiped = new MemoryCluster().open("a");
    assertThat(image.send(wiped).full()).isTrue();
    assertThat(image.snapshotCount()).isOne();
    assertThat(Image.restoredState(wiped)).isEqualTo(image.state());
  }

  @Test
  void forgettingFreesTheReplicationSnapshot() {
    assertThat(ReplicaNotes.list(image.engine, Image.VOLUME))
        .containsExactly(store.url().toString());
    assertThat(ReplicaNotes.forget(image.engine, Image.VOLUME, cluster.url("b"))).isFalse();
    assertThat(ReplicaNotes.forget(image.engine, Image.VOLUME, store.url())).isTrue();
    assertThat(image.snapshotCount()).isZero();
    assertRefused(image.origin(), "does not remember");
    assertThat(image.takeOver(store).full()).isTrue();
  }

  private void assertNamesTheVolume(SourceVolume origin, String right) {
    long commits = store.stats().commits();
    for (boolean takeOver : new boolean[] {true, false}) {
      ReplicaSender sender = new ReplicaSender(origin, store);
      assertFails(ErrorCode.NOT_PERMITTED, () -> sender.send(takeOver, TransferProgress.NONE))
          .contains("--volume " + right);
      assertFails(ErrorCode.NOT_PERMITTED, () -> sender.check(takeOver));
    }
    assertThat(store.stats().commits()).isEqualTo(commits);
  }

  private void assertRefused(SourceVolume origin, String reason) {
    long commits = store.stats().commits();
    ReplicaSender sender = new ReplicaSender(origin, store);
    assertFails(ErrorCode.NOT_PERMITTED, () -> sender.check(false));
    assertFails(ErrorCode.NOT_PERMITTED, () -> sender.send(false, TransferProgress.NONE))
        .contains(reason, "--take-over");
    assertThat(store.stats().commits()).isEqualTo(commits);
  }
}
