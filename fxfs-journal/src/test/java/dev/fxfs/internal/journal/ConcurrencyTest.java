package dev.fxfs.internal.journal;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.device.SimulatedDevice.Access;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class ConcurrencyTest {
  private static final int THREADS = 16;

  private final Disk disk = new Disk(16384);
  private final SimulatedDevice device = disk.device();
  private final Journal journal = disk.resume(1);
  private final ExecutorService pool = Executors.newCachedThreadPool();
  private final CompletableFuture<Void> flushMayEnd = new CompletableFuture<>();

  @AfterEach
  void stopThreads() {
    flushMayEnd.complete(null);
    pool.shutdownNow();
  }

  @Test
  void syncersThatComeDuringAFlushShareOneBlockAndOneFlush() throws Exception {
    long flushesBefore = device.count(Access.FLUSH);
    List<Future<Boolean>> syncers = syncersBehindAHeldFlush();
    flushMayEnd.complete(null);
    for (Future<Boolean> keptItsInterrupt : syncers) {
      assertThat(keptItsInterrupt.get()).isTrue();
    }
    assertThat(device.count(Access.FLUSH) - flushesBefore).isEqualTo(2);
    assertThat(device.bytesWritten()).isEqualTo(2 * BLOCK_BYTES);
    assertThat(disk.positions(Disk.START)).hasSize(1 + THREADS);
  }

  @Test
  void aFailedFlushFailsAllWhoWait() {
    device.failOnce(Access.FLUSH, 0);
    List<Future<Boolean>> syncers = syncersBehindAHeldFlush();
    flushMayEnd.complete(null);
    for (Future<Boolean> syncer : syncers) {
      assertThat(assertThrows(ExecutionException.class, syncer::get))
          .hasMessageContaining("a flush failed");
    }
    assertThat(device.count(Access.WRITE)).isEqualTo(1);
  }

  @Test
  void aFlushDoesNotVouchForWhatWasWrittenWhileItRan() throws Exception {
    Future<Boolean> syncer = holdAFlush();
    long later = Disk.append(journal, Journal.MAX_RECORD_BYTES);
    journal.writeBehind();
    assertThat(device.count(Access.WRITE)).isEqualTo(2);
    flushMayEnd.complete(null);
    syncer.get();
    assertThat(journal.flushedThrough()).isLessThanOrEqualTo(later);
  }

  @Test
  void manyThreadsLoseNothing() throws Exception {
    Map<Long, byte[]> appended = new ConcurrentHashMap<>();
    List<Future<?>> workers = new ArrayList<>();
    for (int i = 0; i < THREADS; i++) {
      SplittableRandom random = new SplittableRandom(i);
      workers.add(pool.submit(() -> work(random, appended)));
    }
    for (Future<?> worker : workers) {
      worker.get();
    }
    journal.sync();
    List<JournalRecord> records = disk.replay(Disk.START).records();
    assertThat(records).hasSize(THREADS * 100);
    for (JournalRecord record : records) {
      assertArrayEquals(appended.remove(record.position()), record.payload());
    }
  }

  private void work(SplittableRandom random, Map<Long, byte[]> appended) {
    for (int i = 0; i < 100; i++) {
      byte[] payload = new byte[random.nextInt(1, i % 25 == 0 ? Journal.MAX_RECORD_BYTES : 2000)];
      random.nextBytes(payload);
      long position = journal.append(payload, payload.length);
      appended.put(position, payload);
      journal.writeBehind();
      switch (random.nextInt(20)) {
        case 0 -> journal.writeSyncMark();
        case 1 -> {
          JournalCheckpoint checkpoint = journal.checkpoint(position);
          assertThat(new Disk(device.afterPowerCut(random)).positions(checkpoint))
              .startsWith(position);
        }
        default -> journal.sync();
      }
      assertThat(journal.flushedThrough()).isGreaterThan(position);
    }
  }

  private Future<Boolean> holdAFlush() {
    CompletableFuture<Void> flushBegan = new CompletableFuture<>();
    device.observe(
        (access, offset, length) -> {
          if (access == Access.FLUSH) {
            flushBegan.complete(null);
            flushMayEnd.join();
          }
        });
    Disk.append(journal, 10);
    Future<Boolean> syncer = pool.submit(this::syncWhileInterrupted);
    flushBegan.join();
    return syncer;
  }

  private List<Future<Boolean>> syncersBehindAHeldFlush() {
    List<Future<Boolean>> syncers = new ArrayList<>(List.of(holdAFlush()));
    for (int i = 0; i < THREADS; i++) {
      Disk.append(journal, 10);
      syncers.add(pool.submit(this::syncWhileInterrupted));
    }
    return syncers;
  }

  private boolean syncWhileInterrupted() {
    Thread.currentThread().interrupt();
    journal.sync();
    return Thread.interrupted();
  }
}
