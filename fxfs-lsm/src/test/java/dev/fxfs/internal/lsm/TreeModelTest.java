package dev.fxfs.internal.lsm;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Random;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.RandomDistribution;

/** Random histories against a map, with each step of a flush or compaction taken separately. */
class TreeModelTest {
  private static final int KEY_COUNT = 24;

  enum Action {
    PUT,
    PUT_LARGE,
    DELETE,
    ADD,
    OVERLAY,
    STEP_FLUSH,
    FINISH_FLUSH,
    STEP_COMPACTION,
    FAIL_MERGES,
    OPEN_SCAN,
    FINISH_SCAN
  }

  record Step(Action action, int number) {}

  /** A scan, and the values that each key has held since it was opened. */
  private record OpenScan(Cursor cursor, Map<Integer, List<ByteBuffer>> allowed) {}

  @Provide
  Arbitrary<List<Step>> histories() {
    return Combinators.combine(
            Arbitraries.of(Action.class), Arbitraries.integers().between(0, 3 * KEY_COUNT))
        .as(Step::new)
        .list()
        .ofMaxSize(250)
        .withSizeDistribution(RandomDistribution.uniform());
  }

  @Property(tries = 150)
  void matchesAMapAtEveryStep(@ForAll("histories") List<Step> steps) {
    History history = new History();
    if (steps.size() % 2 == 1) {
      history.tree.useCache(new RecordCache(2048));
    }
    for (Step step : steps) {
      history.apply(step.action(), step.number());
      history.assertMatches(history.tree, step.number() % KEY_COUNT);
    }
    history.finish();
  }

  private static final class History {
    final TreeFixture fixture = new TreeFixture(64 * 1024);
    final LsmTree tree = fixture.tree;
    final NavigableMap<byte[], Item> model = Values.sortedMap();
    final ArrayDeque<OpenScan> scans = new ArrayDeque<>();
    final Job flush = new Job();
    final Job compaction = new Job();
    long sequence;

    /** A merge on its way from plan to install. */
    final class Job {
      Merge merge;
      Layer output;
      boolean written;

      void step(Supplier<Merge> plan) {
        if (merge == null) {
          merge = plan.get();
          written = false;
        } else if (!written) {
          output = fixture.write(merge);
          written = true;
        } else {
          List<Layer> expected = merge.layersAfter(output);
          merge.install(output);
          assertThat(tree.layers()).isEqualTo(expected);
          merge = null;
        }
      }

      void finish() {
        while (merge != null) {
          step(() -> null);
        }
      }

      void failAfter(int writeCount) {
        if (merge == null) {
          return;
        }
        AtomicInteger left = new AtomicInteger(writeCount);
        LayerSink sink =
            (bytes, offset, length) -> {
              if (left.getAndDecrement() == 0) {
                throw new FxfsException(ErrorCode.NO_SPACE, "the disk is full");
              }
            };
        try {
          assertThat(merge.writeTo(sink)).isZero();
        } catch (FxfsException e) {
          assertThat(e.code()).isEqualTo(ErrorCode.NO_SPACE);
        }
      }
    }

    void apply(Action action, int number) {
      int key = number % KEY_COUNT;
      switch (action) {
        case PUT -> put(key, Values.complete(1 + number % 2));
        case PUT_LARGE -> put(key, Values.complete(1, Values.noise(new Random(sequence), 30_000)));
        case DELETE -> put(key, Item.tombstone());
        case ADD -> put(key, Values.delta(number / KEY_COUNT - 1));
        case OVERLAY -> put(key, Values.delta(0, (byte) (sequence % 3), (byte) sequence));
        case STEP_FLUSH -> flush.step(this::freezeAndPlan);
        case FINISH_FLUSH -> flushAll();
        case STEP_COMPACTION ->
            compaction.step(() -> tree.planCompaction(CompactionGoal.values()[number % 3]));
        case FAIL_MERGES -> {
          flush.failAfter(number % 5);
          compaction.failAfter(number % 5);
        }
        case OPEN_SCAN -> openScan();
        case FINISH_SCAN -> finishScan();
      }
    }

    Merge freezeAndPlan() {
      tree.freeze();
      return tree.planFlush();
    }

    void flushAll() {
      flush.finish();
      fixture.flush();
      assertMatches(fixture.reopen(), 0);
    }

    void put(int number, byte[] value) {
      byte[] key = Values.key(number);
      tree.put(key, value, ++sequence);
      boolean partial = Memtable.isPartial(Values.MERGE, value);
      byte[] merged = partial ? Values.MERGE.merge(value, valueOf(number)) : value;
      if (merged.length == 0) {
        model.remove(key);
      } else {
        model.put(key, new Item(key, merged, sequence));
      }
      scans.forEach(scan -> scan.allowed().get(number).add(ByteBuffer.wrap(merged)));
    }

    byte[] valueOf(int number) {
      Item item = model.get(Values.key(number));
      return item == null ? Item.tombstone() : item.value();
    }

    void openScan() {
      Map<Integer, List<ByteBuffer>> allowed = new TreeMap<>();
      for (int i = 0; i < KEY_COUNT; i++) {
        allowed.put(i, new ArrayList<>(List.of(ByteBuffer.wrap(valueOf(i)))));
      }
      scans.add(new OpenScan(tree.scan(Values.key(0), null), allowed));
    }

    void finishScan() {
      OpenScan scan = scans.poll();
      if (scan != null) {
        NavigableMap<byte[], byte[]> seen = Values.sortedMap();
        Values.drainAndClose(scan.cursor()).forEach(item -> seen.put(item.key(), item.value()));
        for (int i = 0; i < KEY_COUNT; i++) {
          byte[] value = seen.getOrDefault(Values.key(i), Item.tombstone());
          assertThat(ByteBuffer.wrap(value)).isIn(scan.allowed().get(i));
        }
      }
    }

    void assertMatches(LsmTree actual, int start) {
      for (int i = 0; i < KEY_COUNT; i++) {
        byte[] expected = valueOf(i).length == 0 ? null : valueOf(i);
        assertThat(Arrays.equals(actual.get(Values.key(i)), expected)).as("key %d", i).isTrue();
      }
      byte[] from = Values.key(start);
      byte[] to = Values.key(start + KEY_COUNT / 2);
      assertThat(Values.contents(Values.drainAndClose(actual.scan(from, to))))
          .isEqualTo(Values.contents(model.subMap(from, to).values()));
    }

    void finish() {
      flushAll();
      compaction.finish();
      compaction.step(() -> tree.planCompaction(CompactionGoal.FULL));
      compaction.finish();
      while (!scans.isEmpty()) {
        finishScan();
      }
      assertThat(tree.planCompaction(CompactionGoal.FULL)).isNull();
      List<Item> stored = new ArrayList<>();
      tree.layers().forEach(layer -> stored.addAll(Values.drainAndClose(layer.items())));
      assertThat(Values.contents(stored)).isEqualTo(Values.contents(model.values()));
      assertThat(tree.boundBytes())
          .isEqualTo(
              stored.stream().mapToLong(i -> LsmTree.boundBytes(i.key(), i.value(), false)).sum());
      fixture.assertExactlyTheReplacedLayersAreRetired();
    }
  }
}
