package dev.fxfs.internal.tests.fuzz;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ByteWriter;
import java.util.List;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Puts numbers that no flipped byte gives into each place of the structures of redundancy. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class ExtremeNumberTest {
  private static final long[] NUMBERS = {0, 1, 4096, 1L << 40, Long.MAX_VALUE / 2, -1};

  /** The fields come first, and then records, which have a target of their own. */
  private static final int MAX_BYTES = 64;

  @ParameterizedTest
  @EnumSource(names = {"REDUNDANCY", "ANCHOR", "DESCRIPTOR"})
  void eachGivesAtWorstANamedError(Parser parser) {
    Target target = parser.newTarget();
    List<byte[]> seeds = target.seeds();
    byte[] seed = seeds.get(seeds.size() - 1);
    int accepted = 0;
    for (int start = 0, end; start < Math.min(MAX_BYTES, seed.length); start = end) {
      end = endOfVarint(seed, start);
      for (long number : NUMBERS) {
        ByteWriter input = new ByteWriter(64).raw(seed, 0, start).varint(number);
        input.raw(seed, end, seed.length - end);
        accepted += RegressionTest.run(target, input.toArray()) ? 1 : 0;
      }
    }
    assertThat(accepted).isPositive();
  }

  private static int endOfVarint(byte[] bytes, int start) {
    int last = start;
    while (last < bytes.length - 1 && bytes[last] < 0) {
      last++;
    }
    return last + 1;
  }
}
