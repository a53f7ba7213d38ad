package dev.fxfs.internal.shared;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.backend.CacheWatches.Watch;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.shared.Mounts.Client;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class WatchTest {
  private final Mounts mounts = new Mounts(new MemoryCluster());
  private final Client watcher = mounts.mount();
  private final Client writer = mounts.mount();
  private final Semaphore told = new Semaphore(0);
  private final Semaphore mayAcknowledge = new Semaphore(0);
  private long file;

  @BeforeEach
  void makeFile() {
    writer.files().make("f");
    file = writer.files().id("f");
  }

  @AfterEach
  void close() {
    mayAcknowledge.release(100);
    mounts.close();
  }

  @Test
  void eachChangeIsAcknowledgedOnlyOnceTheWatcherHasActedOnIt() throws Exception {
    watch();
    for (int round = 0; round < 3; round++) {
      CompletableFuture<Void> heard = write(writer);
      told.acquire();
      assertThat(heard).isNotDone();
      mayAcknowledge.release();
      heard.join();
    }
  }

  @Test
  void nobodyWaitsForOwnWatchesForAttributesOrAfterACancel() {
    Watch watch = watch();
    assertThat(write(watcher)).isDone();
    writer.vfs().setAttributes(file, AttributeChange.NONE.withPermissions(0600));
    assertThat(writer.backend().whenInvalidated(file)).isDone();

    watch.cancel();
    Mounts.await("the watch is removed", () -> mounts.count(KeyKind.LOCKS) == 0);
    assertThat(write(writer)).isDone();
    assertThat(told.availablePermits()).isZero();
  }

  @Test
  void aChangeThatBeganBeforeTheWatchAndCommitsAfterItIsReportedToo() throws Exception {
    AtomicInteger runs = new AtomicInteger();
    writer
        .backend()
        .transact(
            t -> {
              Inode written = t.write(t.forUpdate(file), 0, ByteBuffer.allocate(1));
              t.put(written);
              if (runs.incrementAndGet() == 1) {
                watch();
              }
              return written;
            });

    told.acquire();
    assertThat(runs).hasValue(2);
  }

  @Test
  void theEndOfAWatchersLeaseFreesTheWriterAndIsToldToTheWatcher() throws Exception {
    Watch watch = watch();
    CompletableFuture<Void> heard = write(writer);
    told.acquire();

    mounts.endLeaseOf(watcher);

    heard.join();
    mounts.settle();
    mayAcknowledge.release();
    told.acquire();
    assertThat(watch.isActive()).isFalse();
  }

  @Test
  void aWatcherThatLivesAndNeverActsHoldsUpOneChangeAndLosesItsWatch() {
    Client impatient = mounts.mount(Duration.ofMillis(300));
    watch();

    write(impatient).join();

    Mounts.await("the watch is removed", () -> mounts.count(KeyKind.LOCKS) == 0);
  }

  private Watch watch() {
    return watcher
        .backend()
        .watch(
            file,
            () -> {
              told.release();
              mayAcknowledge.acquireUninterruptibly();
            });
  }

  private CompletableFuture<Void> write(Client client) {
    client.files().write(file, 0, "x");
    return client.backend().whenInvalidated(file);
  }
}
