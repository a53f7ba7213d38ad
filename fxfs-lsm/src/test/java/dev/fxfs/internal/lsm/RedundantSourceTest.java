package dev.fxfs.internal.lsm;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Copying and salvaging a layer whose source may have a second copy of its bytes. */
class RedundantSourceTest {
  /** Enough for more than one partition. */
  private static final List<Item> ITEMS = items(1500);

  private static final byte[] FILE = MemoryFile.of(ITEMS).bytes;

  /** The header, data blocks, the last index, the top table and the footer. */
  private static final int[] PLACES = {
    3, 100, FILE.length / 2, FILE.length - 200, FILE.length - 90, FILE.length - 7
  };

  private record Mirror(MemoryFile first, MemoryFile second) implements LayerSource {
    @Override
    public long id() {
      return first.id();
    }

    @Override
    public long sizeBytes() {
      return first.sizeBytes();
    }

    @Override
    public void read(long offsetBytes, byte[] into) {
      first.read(offsetBytes, into);
    }

    @Override
    public <T> T read(long offsetBytes, int length, Function<byte[], T> decode) {
      try {
        return first.read(offsetBytes, length, decode);
      } catch (FxfsException damaged) {
        return second.read(offsetBytes, length, decode);
      }
    }

    @Override
    public void retire() {}
  }

  private record Gap(byte[] from, byte[] toExclusive) {
    boolean has(Item item) {
      return Arrays.compareUnsigned(from, item.key()) <= 0
          && (toExclusive == null || Arrays.compareUnsigned(item.key(), toExclusive) < 0);
    }
  }

  private static List<Item> items(int count) {
    Random random = new Random(1);
    return IntStream.range(0, count)
        .mapToObj(
            i ->
                new Item(
                    ByteBuffer.allocate(Integer.BYTES).putInt(i).array(),
                    Values.complete(1, Values.noise(random, 1000)),
                    i))
        .toList();
  }

  /** Inverts a whole byte in each place, which is more than can be corrected. */
  private static MemoryFile damagedAt(int... places) {
    byte[] bytes = FILE.clone();
    IntStream.of(places).forEach(at -> bytes[at] = (byte) ~bytes[at]);
    return new MemoryFile(bytes);
  }

  private static byte[] copyOf(LayerSource source) {
    ByteWriter out = new ByteWriter(256);
    Layer.open(source, new BlockCache(0)).copyTo(out::raw);
    return out.toArray();
  }

  private static List<Item> salvage(LayerSource source, List<Gap> gaps) {
    ByteWriter out = new ByteWriter(256);
    LayerSalvager.copy(source, out::raw, (from, to) -> gaps.add(new Gap(from, to)));
    return Values.drainAndClose(
        Layer.open(new MemoryFile(out.toArray()), new BlockCache(0)).items());
  }

  @Test
  void aCopyHasTheSameBytes() {
    assertThat(LayerFile.read(damagedAt()).top().size()).isGreaterThan(1);
    assertThat(copyOf(damagedAt())).isEqualTo(FILE);
    MemoryFile tiny = MemoryFile.of(items(1));
    assertThat(copyOf(tiny)).isEqualTo(tiny.bytes);
  }

  @Test
  void aCopyNeverPassesOnDamage() {
    byte[] small = MemoryFile.of(items(1)).bytes;
    for (int at = 0; at < small.length; at++) {
      byte[] bytes = small.clone();
      bytes[at] ^= 1;
      assertThatThrownBy(() -> copyOf(new MemoryFile(bytes))).isInstanceOf(FxfsException.class);
    }
  }

  @Test
  void aCopyTakesDamagedPartsFromTheRedundancy() {
    assertThat(copyOf(new Mirror(damagedAt(PLACES), damagedAt()))).isEqualTo(FILE);
  }

  @Test
  void aSalvageLosesNothingThatTheRedundancyHas() {
    List<Gap> gaps = new ArrayList<>();
    List<Item> kept = salvage(new Mirror(damagedAt(PLACES), damagedAt(FILE.length / 4)), gaps);
    assertThat(Values.contents(kept)).isEqualTo(Values.contents(ITEMS));
    assertThat(gaps).isEmpty();
  }

  @Test
  void aSalvageLosesOnlyTheBlockThatBothCopiesHaveLost() {
    List<Gap> gaps = new ArrayList<>();
    List<Item> kept = salvage(new Mirror(damagedAt(PLACES), damagedAt(FILE.length / 2)), gaps);
    assertThat(gaps).hasSize(1);
    assertThat(kept).hasSizeBetween(ITEMS.size() - 20, ITEMS.size() - 1);
    assertThat(Values.contents(kept))
        .isEqualTo(Values.contents(ITEMS.stream().filter(item -> !gaps.get(0).has(item)).toList()));
  }

  @Test
  void aSalvageCorrectsAFlippedBitWhereTheRedundancyIsLost() {
    MemoryFile flipped = damagedAt();
    flipped.bytes[100] ^= 1;
    List<Gap> gaps = new ArrayList<>();
    List<Item> kept = salvage(new Mirror(flipped, damagedAt(100)), gaps);
    assertThat(Values.contents(kept)).isEqualTo(Values.contents(ITEMS));
    assertThat(gaps).isEmpty();
  }
}
