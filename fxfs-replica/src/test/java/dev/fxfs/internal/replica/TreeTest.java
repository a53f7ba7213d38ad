package dev.fxfs.internal.replica;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.portable.VolumeSettings;
import java.time.Instant;
import java.util.Arrays;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Random;
import java.util.TreeMap;
import java.util.UUID;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TreeTest {
  private static final byte[] SETTINGS =
      new VolumeSettings(0, Compression.NONE, false, Limit.UNLIMITED, 0, null).encode();

  private final KvStore store = new MemoryCluster().open("tree");
  private final WriterId writer = new WriterId(new UUID(1, 2), "volume", 3, 4);
  private final FencedWriter fence =
      FencedWriter.create(store, new Head(false, 1, 0, writer, 0, false, null, null));
  private final NavigableMap<byte[], byte[]> model = new TreeMap<>(KvKeys.ORDER);
  private TreeState state = new TreeState(1, null, 0, 0);

  /** Long keys make a deep tree of few records. */
  @ParameterizedTest
  @ValueSource(ints = {3, 1026})
  void staysEqualToAMapAsItGrowsAndShrinks(int longestKey) {
    Random random = new Random(longestKey);
    for (int round = 0; round < 40; round++) {
      int deletePercent = round % 20 < 10 ? 10 : 95;
      Map<byte[], byte[]> edits = new LinkedHashMap<>();
      for (int i = random.nextInt(400); i >= 0; i--) {
        byte[] key = Image.noise(1 + random.nextInt(longestKey), random.nextInt(1000));
        if (random.nextInt(100) < deletePercent) {
          edits.put(Objects.requireNonNullElse(model.ceilingKey(key), key), null);
        } else {
          edits.put(key, Image.noise(1 + random.nextInt(i % 9 == 0 ? 6000 : 200), i));
        }
      }
      apply(edits);
    }
    Map<byte[], byte[]> all = new LinkedHashMap<>();
    model.keySet().forEach(key -> all.put(key, null));
    apply(all);
    assertThat(state.root()).isNull();
  }

  @Test
  void thinningOutGivesThePagesBack() {
    Map<byte[], byte[]> edits = new LinkedHashMap<>();
    for (int i = 0; i < 10_000; i++) {
      edits.put(ReplicaKey.PAGES.key(i), new byte[100]);
    }
    apply(edits);
    assertThat(Contents.of(store).size()).isBetween(120, 150);
    edits.keySet().removeIf(key -> ReplicaKey.idOf(key) % 50 == 0);
    edits.replaceAll((key, value) -> null);
    apply(edits);
    assertThat(Contents.of(store).size()).isLessThan(12);
  }

  private void apply(Map<byte[], byte[]> edits) {
    PageBatcher pages = new PageBatcher(fence, state);
    TreeEditor tree = new TreeEditor(store, pages, state.root());
    edits.forEach(tree::put);
    edits.forEach((key, value) -> model.compute(key, (same, old) -> value));
    pages.commit(
        tree.write(),
        next -> {
          state = next;
          return fence
              .head()
              .publishing(
                  new PublishedState(
                      next, 1, Instant.EPOCH, 0, writer.fileSystem(), "", "", SETTINGS));
        });
    new PageCollector(fence, () -> {}).collect(Instant.EPOCH);
    Iterator<Map.Entry<byte[], byte[]>> expected = model.entrySet().iterator();
    new TreeReader(
            store,
            new TreeReader.Visitor() {
              @Override
              public void record(byte[] key, byte[] value) {
                Map.Entry<byte[], byte[]> next = expected.next();
                assertThat(
                        Arrays.equals(key, next.getKey()) && Arrays.equals(value, next.getValue()))
                    .isTrue();
              }
            })
        .read(state.root());
    assertThat(expected).isExhausted();
    Contents.assertNoGarbage(store);
  }
}
