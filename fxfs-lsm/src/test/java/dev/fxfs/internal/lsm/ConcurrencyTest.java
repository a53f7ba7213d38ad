package dev.fxfs.internal.lsm;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;

class ConcurrencyTest {
  private static final int KEY_COUNT = 50;
  private static final int FLUSH_COUNT = 400;

  private final TreeFixture fixture = new TreeFixture(2048);
  private final LsmTree tree = fixture.tree;

  /** Each round adds one to every key, so a sum is this or one more. */
  private final AtomicLong finishedRounds = new AtomicLong();

  private final AtomicInteger flushes = new AtomicInteger();
  private final AtomicBoolean stop = new AtomicBoolean();

  @Test
  void readersCountEachDeltaOnceThroughFlushesAndCompactions() throws Exception {
    List<Runnable> roles = List.of(this::write, this::flush, this::compact, this::get, this::scan);
    ExecutorService threads = Executors.newFixedThreadPool(roles.size());
    try {
      List<Future<?>> running = new ArrayList<>();
      roles.forEach(role -> running.add(threads.submit(() -> repeat(role))));
      for (Future<?> role : running) {
        role.get(2, TimeUnit.MINUTES);
      }
    } finally {
      stop.set(true);
      threads.shutdown();
    }
    assertThat(fixture.files).as("compactions ran too").hasSizeGreaterThan(flushes.get());
    assertThat(Values.sumOf(tree.get(Values.key(0)))).isEqualTo(finishedRounds.get());
    fixture.assertExactlyTheReplacedLayersAreRetired();
  }

  private void repeat(Runnable role) {
    try {
      while (!stop.get() && flushes.get() < FLUSH_COUNT) {
        role.run();
        Thread.yield();
      }
    } finally {
      stop.set(true);
    }
  }

  private void write() {
    for (int i = 0; i < KEY_COUNT; i++) {
      tree.put(Values.key(i), Values.delta(1), finishedRounds.get());
    }
    finishedRounds.incrementAndGet();
    if (!tree.hasFrozen() && tree.layers().size() < CompactionPolicy.MAX_LAYERS) {
      tree.freeze();
    }
  }

  private void flush() {
    if (tree.hasFrozen()) {
      fixture.run(tree.planFlush());
      flushes.incrementAndGet();
    }
  }

  private void compact() {
    Merge merge = tree.planCompaction(CompactionGoal.BALANCE);
    if (merge != null) {
      fixture.run(merge);
    }
  }

  private void get() {
    for (int i = 0; i < KEY_COUNT; i++) {
      long before = finishedRounds.get();
      long sum = Values.sumOf(tree.get(Values.key(i)));
      assertThat(sum).isBetween(before, finishedRounds.get() + 1);
    }
  }

  private void scan() {
    long before = finishedRounds.get();
    Cursor cursor = tree.scan(Values.key(0), null);
    Thread.yield();
    List<Item> items = Values.drainAndClose(cursor);
    assertThat(items).hasSizeBetween(before == 0 ? 0 : KEY_COUNT, KEY_COUNT);
    for (Item item : items) {
      assertThat(Values.sumOf(item.value())).isBetween(before, finishedRounds.get() + 1);
    }
  }
}
