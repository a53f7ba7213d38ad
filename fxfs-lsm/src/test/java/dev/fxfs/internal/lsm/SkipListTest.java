package dev.fxfs.internal.lsm;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Arrays;
import java.util.List;
import java.util.NavigableMap;
import java.util.Random;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import org.junit.jupiter.api.Test;

class SkipListTest {
  @Provide
  Arbitrary<byte[]> key() {
    return Values.awkwardKeys();
  }

  @Provide
  Arbitrary<List<byte[]>> keys() {
    return key().list().ofMaxSize(300);
  }

  @Property(tries = 200)
  void behavesAsASortedMap(@ForAll("keys") List<byte[]> keys, @ForAll("key") byte[] probe) {
    SkipList list = new SkipList();
    NavigableMap<byte[], Item> model = Values.sortedMap();
    long sequence = 0;
    for (byte[] key : keys) {
      Item item = new Item(key, Values.complete(sequence), ++sequence);
      assertThat(sequenceOf(put(list, item))).isEqualTo(sequenceOf(model.put(key, item)));
      assertThat(sequenceOf(get(list, probe))).isEqualTo(sequenceOf(model.get(probe)));
    }
    assertThat(Values.contents(Values.drain(list.range(probe, null))))
        .isEqualTo(Values.contents(model.tailMap(probe, true).values()));
    assertThat(Values.contents(Values.drain(list.range(LayerKeys.LOWEST, probe))))
        .isEqualTo(Values.contents(model.headMap(probe, false).values()));
  }

  @Test
  void aReaderFindsEveryFinishedPutWhileTheWriterGoesOn() throws Exception {
    int count = 200_000;
    SkipList list = new SkipList();
    AtomicInteger finished = new AtomicInteger();
    ExecutorService writer = Executors.newSingleThreadExecutor();
    try {
      Future<?> writing =
          writer.submit(
              () -> {
                for (int i = 0; i < count; i++) {
                  put(list, new Item(scattered(i), Item.tombstone(), i));
                  finished.incrementAndGet();
                }
              });
      Random random = new Random(1);
      while (!writing.isDone()) {
        int known = finished.get();
        if (known > 0) {
          int i = random.nextInt(known);
          assertThat(sequenceOf(get(list, scattered(i)))).isEqualTo(i);
        }
      }
      writing.get();
    } finally {
      writer.shutdown();
    }
    assertThat(Values.drain(list.range(LayerKeys.LOWEST, null)))
        .hasSize(count)
        .isSortedAccordingTo((a, b) -> Arrays.compareUnsigned(a.key(), b.key()));
  }

  private static byte[] scattered(int number) {
    return Values.key(number * 0x9e3779b9);
  }

  private static long sequenceOf(Item item) {
    return item == null ? -1 : item.sequence();
  }

  private static Item put(SkipList list, Item item) {
    return list.put(item, BloomFilter.hash(item.key()));
  }

  private static Item get(SkipList list, byte[] key) {
    return list.get(key, BloomFilter.hash(key));
  }
}
