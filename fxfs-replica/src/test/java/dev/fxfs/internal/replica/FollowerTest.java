package dev.fxfs.internal.replica;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.time.Duration;
import java.util.Random;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class FollowerTest {
  private static final Duration TICK = Duration.ofMillis(5);
  private static final Duration LONG = Duration.ofSeconds(20);
  private static final Follower.Intervals BRISK =
      new Follower.Intervals(TICK, TICK, TICK, TICK, LONG);

  private final MemoryCluster cluster = new MemoryCluster();
  private final KvStore store = cluster.open("a");
  private final Image image =
      new Image(Image.format(128, Image.PLAIN), Image.VOLUME, Image.QUIET.withBackground(true));

  @AfterEach
  void close() {
    image.close();
  }

  @Test
  void followsABusyVolumeAndIsSilentWhenIdle() throws Exception {
    try (Follower follower = follow(false)) {
      Random random = new Random(1);
      while (follower.status().generation() < 5) {
        image.change(random);
        assertThat(follower.status().lastError()).isNull();
      }
      image.engine.runIdleWork();
      await(follower, status -> status.lag().isZero());
      assertThat(Image.restoredState(store)).isEqualTo(image.state());
      // The restore's pin may have held up the last collection.
      await(follower, status -> Head.read(store).collected() == Head.read(store).limit());
      long sentBytes = follower.status().sentBytes();
      Thread.sleep(TICK.toMillis() * 20);
      assertThat(follower.status().sentBytes()).isEqualTo(sentBytes);
      Contents.assertNoGarbage(store);
    }
  }

  @Test
  void catchesUpAfterTheClusterWasAwayAndFull() throws Exception {
    try (Follower follower = follow(false)) {
      await(follower, status -> status.lag().isZero());
      cluster.setReachable(false);
      image.change(new Random(1), 30);
      await(follower, status -> String.valueOf(status.lastError()).contains("does not answer"));
      assertThat(follower.status().lag()).isPositive();
      cluster.setCapacityBytes(0);
      cluster.setReachable(true);
      await(follower, status -> String.valueOf(status.lastError()).contains("is full"));
      cluster.setCapacityBytes(Long.MAX_VALUE);
      await(follower, status -> status.lag().isZero() && status.lastError() == null);
      assertThat(Image.restoredState(store)).isEqualTo(image.state());
    }
  }

  @Test
  void stopsWhenFencedThoughItBeganWithATakeOver() throws Exception {
    try (Follower follower = follow(true);
        Image other = Image.empty()) {
      await(follower, status -> status.lag().isZero());
      other.takeOver(store);
      image.write("new", 0, new byte[1]);
      assertThat(follower.awaitStop(LONG)).isTrue();
      assertThat(follower.status().running()).isFalse();
      assertThat(follower.failure().code()).isEqualTo(ErrorCode.NOT_PERMITTED);
      assertThat(follower.stop(LONG)).isFalse();
      assertThat(Image.restoredState(store)).isEqualTo(other.state());
    }
  }

  @Test
  void repairsTheReplicaOfAnIdleVolume() throws Exception {
    image.write("file", 0, Image.noise(100_000, 1));
    Follower.Intervals watchful = new Follower.Intervals(TICK, TICK, TICK, TICK, TICK);
    try (Follower follower =
        Follower.start(image.origin(), () -> cluster.open("a"), false, watchful)) {
      await(follower, status -> status.lag().isZero());
      store.run(transaction -> transaction.delete(ReplicaKey.PAGES.key(0)));
      await(follower, status -> status.repairedPages() == 1);
      assertThat(Image.restoredState(store)).isEqualTo(image.state());
    }
  }

  @Test
  void stoppingSendsWhatIsLeft() throws Exception {
    Follower.Intervals slow = new Follower.Intervals(LONG, LONG, LONG, LONG, LONG);
    Follower follower = Follower.start(image.origin(), () -> cluster.open("a"), false, slow);
    await(follower, status -> status.lag().isZero());
    image.write("new", 0, new byte[1]);
    assertThat(follower.stop(LONG)).isTrue();
    assertThat(Image.restoredState(store)).isEqualTo(image.state());
  }

  @Test
  void connectsAgainAndDoesNotWaitForAConnectionThatHangs() throws Exception {
    AtomicInteger attempts = new AtomicInteger();
    Semaphore answer = new Semaphore(0);
    Supplier<KvStore> connect =
        () -> {
          if (attempts.incrementAndGet() < 3) {
            throw new FxfsException(ErrorCode.IO, "cannot connect");
          }
          answer.acquireUninterruptibly();
          return cluster.open("a");
        };
    Follower follower = Follower.start(image.origin(), connect, false, BRISK);
    await(follower, status -> attempts.get() == 3);
    assertThat(follower.stop(TICK)).isFalse();
    assertThat(follower.status().lastError()).isEqualTo("cannot connect");
    answer.release();
    assertThat(follower.awaitStop(LONG)).isTrue();
    assertThat(Contents.of(store)).isEmpty();
  }

  private Follower follow(boolean takeOver) {
    return Follower.start(image.origin(), () -> cluster.open("a"), takeOver, BRISK);
  }

  private static void await(Follower follower, Predicate<Follower.Status> wanted) throws Exception {
    long end = System.nanoTime() + LONG.toNanos();
    while (!wanted.test(follower.status())) {
      assertThat(end - System.nanoTime()).as("%s", follower.status()).isPositive();
      Thread.sleep(2);
    }
  }
}
