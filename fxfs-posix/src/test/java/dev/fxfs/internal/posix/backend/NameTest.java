package dev.fxfs.internal.posix.backend;

import static dev.fxfs.internal.device.Failures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import java.util.List;
import org.junit.jupiter.api.Test;

class NameTest {
  @Test
  void whatAPathCannotHoldIsNoName() {
    for (String text : List.of("", ".", "..", "a/b", "/", "a\0", "a\n/")) {
      assertFails(ErrorCode.INVALID, () -> Name.of(text));
    }
  }

  @Test
  void theLimitCountsBytesNotCharacters() {
    assertThat(Name.of("é".repeat(127) + "x").length()).isEqualTo(255);
    assertFails(ErrorCode.NAME_TOO_LONG, () -> Name.of("é".repeat(128)));
  }

  @Test
  void aNamePrintsWithoutControlCharactersOrAmbiguity() {
    assertThat(Name.of(new byte[] {'a', 0x1b, '\\', (byte) 0xff})).hasToString("a\\x1b\\x5c\\xff");
    assertThat(Name.of("café")).hasToString("café");
  }

  @Test
  void namesSortByUnsignedBytes() {
    assertThat(Name.of(new byte[] {(byte) 0x80})).isGreaterThan(Name.of("z"));
  }
}
