package dev.fxfs.internal.store.space;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.store.format.BlockRange;
import java.util.BitSet;
import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;

class RangeSetTest {
  private static final int BLOCKS = 64;

  @Property(tries = 200)
  void itHoldsWhatABitSetHolds(@ForAll List<@IntRange(max = BLOCKS * BLOCKS - 1) Integer> steps) {
    RangeSet set = new RangeSet();
    BitSet model = new BitSet();
    for (int step : steps) {
      int from = step / BLOCKS;
      int to = from + 1 + step % 8;
      if (model.get(from, to).isEmpty()) {
        set.add(new BlockRange(from, to - from));
        model.set(from, to);
      } else {
        set.removeAny(new BlockRange(from, to - from));
        model.clear(from, to);
      }
      BitSet window = new BitSet();
      set.markIn(window, step % BLOCKS, BLOCKS);
      assertThat(window).isEqualTo(model.get(step % BLOCKS, BLOCKS));
      assertThat(set.blockCount()).isEqualTo(model.cardinality());
      assertThat(set.rangeCount())
          .isEqualTo(model.stream().filter(block -> !model.get(block + 1)).count());
    }
  }
}
