package dev.fxfs.internal.bench.flash;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class FlashModelTest {
  private static final long MIB = 1 << 20;

  /**
   * With many pages to a block, the victim is the oldest block. A page survives one turn through
   * all physical pages with the chance u = exp(-ratio * (1 - u)), and 1 - u of each block is new.
   */
  private static double analytic(double physicalPerLogical) {
    double live = 0;
    for (int i = 0; i < 10_000; i++) {
      live = Math.exp(-physicalPerLogical * (1 - live));
    }
    return 1 / (1 - live);
  }

  private static double randomAmplification(FlashModel model, int pages) {
    SplittableRandom random = new SplittableRandom(1);
    random.ints(3L * pages, 0, pages).forEach(page -> model.write(page, 1));
    model.takeWear();
    random.ints(2L * pages, 0, pages).forEach(page -> model.write(page, 1));
    FlashModel.Wear wear = model.takeWear();
    assertThat(wear.hostPages()).isEqualTo(2L * pages);
    return (double) wear.nandPages() / wear.hostPages();
  }

  private static FlashModel full(FlashGeometry geometry) {
    FlashModel model = new FlashModel(geometry);
    model.write(0, geometry.logicalPages());
    model.takeWear();
    return model;
  }

  @ParameterizedTest
  @ValueSource(doubles = {7, 15, 28, 100})
  void uniformRandomWritesMatchTheAnalyticResult(double sparePercent) {
    FlashGeometry geometry = FlashGeometry.of(1024 * MIB, 2 * MIB, sparePercent);
    assertThat(randomAmplification(full(geometry), geometry.logicalPages()))
        .isCloseTo(analytic(1 + geometry.sparePercent() / 100), withinPercentage(3));
  }

  @Test
  void discardedSpaceWorksAsSpareArea() {
    FlashGeometry geometry = FlashGeometry.of(512 * MIB, MIB, 7);
    int half = geometry.logicalPages() / 2;
    FlashModel told = full(geometry);
    told.discard(half, half);
    assertThat(randomAmplification(told, half)).isCloseTo(analytic(2.14), withinPercentage(3));
    assertThat(randomAmplification(full(geometry), half)).isGreaterThan(3);
  }

  @Test
  void sequentialWritesAreNeverCopiedAndEraseEachBlockOnce() {
    FlashModel model = full(FlashGeometry.of(64 * MIB, MIB, 7));
    model.write(0, 16_384);
    model.write(0, 16_384);
    assertThat(model.takeWear()).isEqualTo(new FlashModel.Wear(32_768, 32_768, 128));
  }

  @ParameterizedTest
  @ValueSource(longs = {4096, 3 * 4096, 4 * MIB})
  void theLeastSpareAreaStillMakesProgress(long eraseBlockBytes) {
    FlashGeometry geometry = FlashGeometry.of(16 * MIB + 4096, eraseBlockBytes, 0);
    assertThat(randomAmplification(full(geometry), geometry.logicalPages()))
        .isBetween(1.0, (double) geometry.pagesPerBlock());
  }
}
