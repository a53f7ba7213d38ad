package dev.fxfs.internal.fuse.linux;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class KernelReleaseTest {
  @ParameterizedTest
  @CsvSource({
    "6.1.0-37-amd64, false",
    "5.15.0, false",
    "6.6, true",
    "6.12.9+bpo, true",
    "7.0-rc1, true",
    "unknown, false"
  })
  void releasesCompareByTheirNumbers(String release, boolean expected) {
    assertThat(KernelRelease.isAtLeast(release, 6, 6)).isEqualTo(expected);
  }
}
