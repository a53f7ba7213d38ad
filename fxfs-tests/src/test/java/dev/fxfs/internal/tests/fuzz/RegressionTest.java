package dev.fxfs.internal.tests.fuzz;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Runs the targets without the fuzzer, on the same inputs each time. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class RegressionTest {
  /** All that one input allocates, garbage included. */
  private static final long MAX_ALLOCATED_BYTES = 256 << 20;

  private static final int MUTANTS = 200;

  @ParameterizedTest
  @EnumSource(Parser.class)
  void validInputIsAcceptedAndChangedInputReachesTheParser(Parser parser) {
    Target target = parser.newTarget();
    List<byte[]> seeds = target.seeds();
    seeds.forEach(
        seed -> assertThat(run(target, seed)).as(HexFormat.of().formatHex(seed)).isTrue());

    SplittableRandom random = new SplittableRandom(1);
    int accepted = 0;
    for (int i = 0; i < MUTANTS; i++) {
      byte[] input = seeds.get(random.nextInt(seeds.size())).clone();
      input[random.nextInt(input.length)] ^= (byte) random.nextInt(1, 256);
      accepted += run(target, input) ? 1 : 0;
    }
    // Without the right checksums, none would be.
    assertThat(accepted).isPositive();
  }

  @ParameterizedTest
  @EnumSource(Parser.class)
  void whatOnceFailedNoLongerDoes(Parser parser) throws IOException {
    Target target = parser.newTarget();
    for (byte[] input : findings(parser)) {
      run(target, input);
    }
  }

  /** The inputs with which the fuzzer has found a bug. */
  static List<byte[]> findings(Parser parser) throws IOException {
    List<byte[]> inputs = new ArrayList<>();
    for (String line : Files.readAllLines(Path.of("src/test/resources/fuzz-findings.txt"))) {
      if (line.startsWith(parser.folder() + " ")) {
        inputs.add(HexFormat.of().parseHex(line.split(" ")[1]));
      }
    }
    return inputs;
  }

  static boolean run(Target target, byte[] input) {
    ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    long before = threads.getCurrentThreadAllocatedBytes();
    try {
      boolean accepted = target.run(input);
      assertThat(threads.getCurrentThreadAllocatedBytes() - before).isLessThan(MAX_ALLOCATED_BYTES);
      return accepted;
    } catch (AssertionError | RuntimeException e) {
      throw new AssertionError(e + ", for " + HexFormat.of().formatHex(input), e);
    }
  }
}
