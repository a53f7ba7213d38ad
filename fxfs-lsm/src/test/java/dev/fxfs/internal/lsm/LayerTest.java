package dev.fxfs.internal.lsm;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.NavigableMap;
import java.util.Random;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.Tuple;
import org.junit.jupiter.api.Test;

class LayerTest {
  private final BlockCache cache = new BlockCache(1 << 20);

  @Provide
  Arbitrary<byte[]> key() {
    return Values.awkwardKeys();
  }

  @Provide
  Arbitrary<List<Item>> items() {
    Arbitrary<Integer> cells =
        Arbitraries.frequency(
            Tuple.of(60, 0),
            Tuple.of(30, 700),
            Tuple.of(1, Item.MAX_VALUE_BYTES - Values.complete(0).length));
    return Combinators.combine(
            key(), cells, Arbitraries.integers().between(0, 2), Arbitraries.longs())
        .as(
            (key, length, kind, sequence) -> {
              byte[] noise = Values.noise(new Random(sequence), length);
              byte[][] values = {
                Item.tombstone(), Values.complete(1, noise), Values.delta(1, new byte[length])
              };
              return new Item(key, values[kind], sequence);
            })
        .list()
        .ofMinSize(1)
        .ofMaxSize(300);
  }

  @Property(tries = 150)
  void givesBackWhatWasWritten(@ForAll("items") List<Item> items, @ForAll("key") byte[] probe) {
    NavigableMap<byte[], Item> model = Values.sortedMap();
    items.forEach(item -> model.put(item.key(), item));
    Layer layer = Layer.open(MemoryFile.of(model.values()), cache);

    assertThat(Values.contents(Values.drainAndClose(layer.items())))
        .isEqualTo(Values.contents(model.values()));
    for (Item item : model.values()) {
      assertThat(get(layer, item.key()).value()).isEqualTo(item.value());
    }
    assertThat(get(layer, probe) != null).isEqualTo(model.containsKey(probe));
    assertThat(Values.contents(Values.drain(layer.range(probe, null))))
        .isEqualTo(Values.contents(model.tailMap(probe, true).values()));
    assertThat(Values.contents(Values.drain(layer.range(LayerKeys.LOWEST, probe))))
        .isEqualTo(Values.contents(model.headMap(probe, false).values()));
    assertThat(layer.tombstoneCount())
        .isEqualTo(model.values().stream().filter(Item::isTombstone).count());
    assertThat(layer.maxSequence())
        .isEqualTo(model.values().stream().mapToLong(Item::sequence).max().orElseThrow());
    assertThat(problems(layer)).isEmpty();
  }

  @Test
  void staysWithinItsBoundWhenNothingCompresses() {
    Random random = new Random(2);
    for (int keyBytes : new int[] {3, 16, 130, Item.MAX_KEY_BYTES}) {
      for (int valueBytes : new int[] {0, 1, 64, 4090, 8192, Item.MAX_VALUE_BYTES}) {
        for (int count : new int[] {1, Math.min(20_000, 2_000_000 / (keyBytes + valueBytes))}) {
          NavigableMap<byte[], Item> items = Values.sortedMap();
          while (items.size() < count) {
            byte[] key = Values.noise(random, keyBytes);
            items.put(key, new Item(key, Values.noise(random, valueBytes), random.nextLong()));
          }
          Layer layer = Layer.open(MemoryFile.of(items.values()), cache);
          assertThat(layer.sizeBytes())
              .as("%d items of %d + %d bytes", count, keyBytes, valueBytes)
              .isLessThanOrEqualTo(layer.boundBytes() + LayerFile.FIXED_BOUND_BYTES);
        }
      }
    }
  }

  @Test
  void aLargeLayerOpensInThreeReadsAndFindsEveryKey() {
    List<Item> items = evenKeys(100_000);
    MemoryFile file = MemoryFile.of(items);
    Layer layer = Layer.open(file, cache);
    assertThat(file.reads).hasValue(3);
    assertThat(LayerFile.read(file).top().size()).isGreaterThan(2);
    for (int i = 0; i < items.size() - 1; i++) {
      assertThat(get(layer, Values.key(2 * i)).sequence()).isEqualTo(i);
      assertThat(layer.range(Values.key(2 * i + 1), null).next().sequence()).isEqualTo(i + 1);
    }
    assertThat(problems(layer)).isEmpty();
  }

  @Test
  void changesSinceReadsOnlyThePartitionsAndBlocksThatHaveThem() {
    List<Item> items = evenKeys(100_000);
    // Two blocks of the first partition, and the last block of the file.
    List<Long> recent = List.of(205_000L, 220_000L, 299_999L);
    for (long sequence : recent) {
      Item old = items.get((int) sequence - 200_000);
      items.set((int) old.sequence(), new Item(old.key(), old.value(), sequence));
    }
    MemoryFile file = MemoryFile.of(items);
    LsmTree tree = new LsmTree(Values.MERGE, List.of(Layer.open(file, new BlockCache(0))));
    List<Long> found = new ArrayList<>();
    file.reads.set(0);

    tree.changesSince(205_000).consume(item -> found.add(item.sequence()));
    tree.changesSince(300_000).consume(item -> found.add(item.sequence()));

    assertThat(found).isEqualTo(recent);
    assertThat(file.reads).hasValue(2 + 3);
  }

  @Test
  void theFilterSparesMostReadsForAbsentKeys() {
    MemoryFile file = MemoryFile.of(evenKeys(5_000));
    Layer layer = Layer.open(file, new BlockCache(0));
    file.reads.set(0);
    int probes = 4_000;
    for (int i = 0; i < probes; i++) {
      assertThat(get(layer, Values.key(2 * i + 1))).isNull();
    }
    // Without a cache each probe reads the partition, and only a false positive reads more.
    assertThat(file.reads.get() - probes).isLessThan(probes / 50);
  }

  @Test
  void everyFlippedBitIsReportedAndNeverGivesAWrongAnswer() {
    List<Item> items = new ArrayList<>();
    for (int i = 0; i < 20; i++) {
      items.add(new Item(Values.key(i), Values.complete(i, new byte[i < 19 ? 450 : 0]), i));
    }
    byte[] whole = MemoryFile.of(items).bytes;
    for (int bit = 0; bit < whole.length * 8; bit++) {
      byte[] damaged = whole.clone();
      damaged[bit / 8] ^= (byte) (1 << (bit % 8));
      Layer layer;
      try {
        layer = Layer.open(new MemoryFile(damaged), cache);
      } catch (FxfsException e) {
        assertThat(e.code()).isEqualTo(ErrorCode.CORRUPT);
        continue;
      }
      assertThat(problems(layer))
          .extracting(FxfsException::code)
          .containsExactly(ErrorCode.CORRUPT);
      for (Item item : List.of(items.get(0), items.get(19))) {
        try {
          assertThat(get(layer, item.key()).value()).isEqualTo(item.value());
        } catch (FxfsException e) {
          assertThat(e.code()).isEqualTo(ErrorCode.CORRUPT);
        }
      }
    }
  }

  @Test
  void anIntactBlockFromAnotherPlaceOrFileIsCorrupt() {
    MemoryFile file = MemoryFile.of(oneItemPerBlock(3));
    MemoryFile other = MemoryFile.of(oneItemPerBlock(4));
    Index index = firstPartition(file).index();
    int size = index.pointer(0).storedBytes();
    int first = (int) index.pointer(0).offsetBytes();
    System.arraycopy(file.bytes, first + size, file.bytes, first, size);
    System.arraycopy(other.bytes, first + 2 * size, file.bytes, first + 2 * size, size);

    Layer layer = Layer.open(file, cache);
    assertThat(problems(layer))
        .extracting(FxfsException::getMessage)
        .containsExactly(
            "layer 7: the block at byte " + first + " fails its checksum",
            "layer 7: the block at byte " + (first + 2 * size) + " fails its checksum");
    assertThat(get(layer, Values.key(1)).sequence()).isEqualTo(1);
  }

  @Test
  void verifyLooksPastTheCache() {
    MemoryFile file = MemoryFile.of(evenKeys(10));
    Layer layer = Layer.open(file, cache);
    get(layer, Values.key(0));
    file.bytes[Frame.OVERHEAD_BYTES] ^= 1;
    file.bytes[file.bytes.length - 1] ^= 1;
    assertThat(problems(layer)).hasSize(2);
  }

  @Test
  void verifyComparesTheFooterWithTheItems() {
    MemoryFile file = MemoryFile.of(evenKeys(10));
    int footerAt = file.bytes.length - LayerFile.FOOTER_BYTES;
    ByteBuffer bytes = ByteBuffer.wrap(file.bytes);
    bytes.putLong(footerAt + Frame.HEADER_BYTES + Long.BYTES, 11);
    rewriteFrameChecksum(bytes, footerAt, LayerFile.FOOTER_BYTES);
    assertThat(problems(Layer.open(file, cache)))
        .extracting(FxfsException::getMessage)
        .containsExactly("layer 7: the footer's totals do not match the items");
  }

  @Test
  void aNewerVersionIsTooNew() {
    MemoryFile file = MemoryFile.of(evenKeys(10));
    rewriteFrameChecksum(
        ByteBuffer.wrap(file.bytes).putInt(Long.BYTES, 2), 0, Frame.OVERHEAD_BYTES);
    assertThatThrownBy(() -> Layer.open(file, cache))
        .hasFieldOrPropertyWithValue("code", ErrorCode.TOO_NEW);
  }

  @Test
  void aFileOfAnyOtherLengthIsCorrupt() {
    byte[] whole = MemoryFile.of(evenKeys(10)).bytes;
    for (int length = 0; length < whole.length + 100; length++) {
      MemoryFile file = new MemoryFile(Arrays.copyOf(whole, length));
      if (length != whole.length) {
        assertThatThrownBy(() -> Layer.open(file, cache))
            .hasFieldOrPropertyWithValue("code", ErrorCode.CORRUPT);
      }
    }
  }

  @Test
  void aMalformedBlockThatPassedItsChecksumFailsOnlyAsCorrupt() {
    DataBlock.Builder builder = new DataBlock.Builder();
    evenKeys(50).forEach(item -> builder.add(item, false));
    byte[] whole = builder.finish().toArray();
    Random random = new Random(5);
    List<ErrorCode> codes = new ArrayList<>();
    for (int i = 0; i < 5_000; i++) {
      byte[] raw = i % 2 == 0 ? whole.clone() : Arrays.copyOf(whole, 1 + i % whole.length);
      raw[random.nextInt(raw.length)] = (byte) random.nextInt();
      try {
        DataBlock block = new DataBlock(raw, Values.key(0));
        block.seek(Values.key(random.nextInt(100)));
        Values.drain(block);
      } catch (FxfsException e) {
        codes.add(e.code());
      }
    }
    assertThat(codes).containsOnly(ErrorCode.CORRUPT);
  }

  private static void rewriteFrameChecksum(ByteBuffer bytes, int start, int length) {
    int covered = length - Long.BYTES;
    bytes.putLong(start + covered, Checksums.xxh3(bytes.array(), start, covered));
  }

  private static Partition firstPartition(MemoryFile file) {
    Index top = LayerFile.read(file).top();
    return Partition.decode(Blocks.read(file, top.pointer(0)), top.firstKey(0));
  }

  private static List<Item> oneItemPerBlock(long seed) {
    Random random = new Random(seed);
    List<Item> items = new ArrayList<>();
    for (int i = 0; i < 3; i++) {
      items.add(new Item(Values.key(i), Values.noise(random, DataBlock.TARGET_BYTES), i));
    }
    return items;
  }

  private static List<Item> evenKeys(int count) {
    List<Item> items = new ArrayList<>();
    for (int i = 0; i < count; i++) {
      items.add(new Item(Values.key(2 * i), Values.complete(i), i));
    }
    return items;
  }

  private static Item get(Layer layer, byte[] key) {
    return layer.get(key, BloomFilter.hash(key));
  }

  private static List<FxfsException> problems(Layer layer) {
    List<FxfsException> problems = new ArrayList<>();
    layer.verify(problems::add);
    return problems;
  }
}
