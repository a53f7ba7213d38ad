package dev.fxfs.internal.store.volume;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.store.format.BlockRange;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class FreedBlocksTest {
  private static final int BLOCKS = 200;

  @Test
  void theCountDoesNotDependOnHowManyEdgesFitInMemory() {
    for (int seed = 0; seed < 200; seed++) {
      SplittableRandom random = new SplittableRandom(seed);
      int[] held = new int[BLOCKS];
      int[] lost = new int[BLOCKS];
      List<BlockRange> going = new ArrayList<>();
      for (int i = 0; i < 40; i++) {
        BlockRange range = new BlockRange(random.nextInt(BLOCKS - 20), random.nextInt(1, 20));
        boolean goes = random.nextInt(4) > 0;
        for (int block = (int) range.start(); block < range.end(); block++) {
          held[block]++;
          lost[block] += goes ? 1 : 0;
        }
        if (goes) {
          going.add(range);
        }
      }
      long freed =
          IntStream.range(0, BLOCKS).filter(i -> lost[i] > 0 && lost[i] == held[i]).count();
      FreedBlocks.Counts counts =
          (range, references) ->
              LongStream.range(range.start(), range.end())
                  .filter(i -> held[(int) i] == references)
                  .count();
      for (int maxEdges : new int[] {1, 2, 7, 1000}) {
        assertThat(
                FreedBlocks.count(
                    each -> going.forEach(range -> each.accept(range, 1)), counts, maxEdges))
            .as("seed %d with %d edges", seed, maxEdges)
            .isEqualTo(freed);
      }
    }
  }
}
