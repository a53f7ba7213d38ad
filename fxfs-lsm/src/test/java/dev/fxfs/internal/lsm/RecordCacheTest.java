package dev.fxfs.internal.lsm;

import static dev.fxfs.internal.lsm.Values.complete;
import static dev.fxfs.internal.lsm.Values.key;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;

class RecordCacheTest {
  private static final long MIB = 1 << 20;

  @Test
  void whatWasPutOrReadNeedsNoLayer() {
    TreeFixture fixture = new TreeFixture(0);
    fixture.tree.put(key(1), complete(1), 1);
    fixture.tree.useCache(new RecordCache(MIB));
    fixture.flush();
    int before = fixture.reads();
    fixture.tree.get(key(1));
    int afterFirst = fixture.reads();
    assertThat(fixture.tree.get(key(1))).isEqualTo(complete(1));
    assertThat(fixture.reads()).isEqualTo(afterFirst).isGreaterThan(before);

    fixture.tree.put(key(2), complete(2), 2);
    fixture.flush();
    before = fixture.reads();
    assertThat(fixture.tree.get(key(2))).isEqualTo(complete(2));
    assertThat(fixture.reads()).isEqualTo(before);
  }

  @Test
  void aSearchThatAPutOvertakesIsNotKept() {
    RecordCache.View view = new RecordCache(MIB).new View();
    view.get(
        key(1),
        key -> {
          view.beforePut(key);
          view.afterPut(key, null);
          return complete(1);
        });
    assertThat(view.get(key(1), key -> complete(2))).isEqualTo(complete(2));

    view.beforePut(key(1));
    view.get(key(1), key -> complete(2));
    assertThat(view.get(key(1), key -> complete(3))).isEqualTo(complete(3));
  }

  @Test
  void treesThatShareASlotKeepTheirOwnValues() {
    RecordCache oneSlot = new RecordCache(100);
    LsmTree first = treeWith(oneSlot);
    LsmTree second = treeWith(oneSlot);
    first.put(key(1), complete(1), 1);
    assertThat(second.get(key(1))).isNull();
    assertThat(first.get(key(1))).isEqualTo(complete(1));
  }

  @Test
  void itFillsItsBudgetAndNoMore() {
    RecordCache cache = new RecordCache(MIB);
    LsmTree tree = treeWith(cache);
    for (int i = 0; i < 5000; i++) {
      tree.put(key(i), complete(i, new byte[1000]), i);
      assertThat(cache.usedBytes()).isLessThanOrEqualTo(MIB);
    }
    assertThat(cache.usedBytes()).isGreaterThan(MIB * 9 / 10);
  }

  @Test
  void aReaderSeesEveryPutThatHasReturned() {
    LsmTree tree = treeWith(new RecordCache(200));
    AtomicLong returned = new AtomicLong();
    CompletableFuture<Void> writer =
        CompletableFuture.runAsync(
            () -> {
              for (int i = 1; i <= 300_000; i++) {
                tree.put(key(1), i % 3 == 0 ? complete(i) : Values.delta(1), i);
                returned.set(i);
              }
            });
    long least = 0;
    while (!writer.isDone()) {
      least = Math.max(least, returned.get());
      long seen = Values.sumOf(tree.get(key(1)));
      assertThat(seen).isGreaterThanOrEqualTo(least);
      least = seen;
    }
    writer.join();
    assertThat(Values.sumOf(tree.get(key(1)))).isEqualTo(300_000);
  }

  private static LsmTree treeWith(RecordCache cache) {
    LsmTree tree = new LsmTree(Values.MERGE, List.of());
    tree.useCache(cache);
    return tree;
  }
}
