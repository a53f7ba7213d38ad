package dev.fxfs.internal.store.format;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.HexFormat;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ForeignFormatsTest {
  /** {@code fields} are pairs of an offset and bytes, both in hex. */
  private static byte[] put(byte[] head, String fields) {
    for (String field : fields.split(" ", -1)) {
      int colon = field.indexOf(':');
      byte[] bytes = HexFormat.of().parseHex(field.substring(colon + 1));
      System.arraycopy(bytes, 0, head, Integer.parseInt(field, 0, colon, 16), bytes.length);
    }
    return head;
  }

  private static byte[] garbage(Random random) {
    byte[] head = new byte[ForeignFormats.HEAD_BYTES];
    random.nextBytes(head);
    return head;
  }

  @ParameterizedTest
  @CsvSource({
    "ext4, 418:02000000 438:53ef0100",
    "XFS, 0:5846534200001000",
    "btrfs, 10040:5f42485266535f4d",
    "F2FS, 400:1020f5f2",
    "bcachefs, 1018:c68573f666ce90a9d96a60cf803df7ef",
    "NILFS2, 400:0200000000003434",
    "JFS, 8000:4a465331",
    "ReiserFS, 10034:526549734572324673",
    "Minix, 40a:0000 410:8f130100",
    "Minix, 40a:0000 410:78240100",
    "Minix, 40c:0000 418:5a4d00000004",
    "ZFS, 4000:010100000000000000000001000000240000002000000007 4018:76657273696f6e",
    "NTFS, 3:4e54465320202020 1fe:55aa",
    "exFAT, 3:4558464154202020 1fe:55aa",
    "a FAT, 0:eb3c90 b:000204040002000200 15:f8 1fe:55aa",
    "HFS+, 400:482b0004",
    "APFS, 20:4e585342",
    "EROFS, 400:e2e1f5e0",
    "SquashFS, 0:68737173",
    "ISO 9660, 8000:014344303031",
    "UDF, 8000:004245413031",
    "LUKS, 0:4c554b53babe",
    "LVM, 200:4c4142454c4f4e45",
    "md RAID, 1000:fc4e2ba901000000",
    "swap, ff6:53574150535041434532",
    "swap, fff6:53574150535041434532",
    "virtual machine, 0:514649fb00000003",
    "tar, 101:7573746172",
    "GPT, 1be:00 1ce:00 1de:00 1ee:00 1fe:55aa 200:4546492050415254",
    "MBR, 1be:80 1ce:00 1de:00 1ee:00 1fe:55aa"
  })
  void aFormatIsKnownWhateverLiesAroundItsFields(String name, String fields) {
    assertThat(ForeignFormats.identify(put(new byte[ForeignFormats.HEAD_BYTES], fields)))
        .contains(name);
    assertThat(ForeignFormats.identify(put(garbage(new Random(1)), fields))).contains(name);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "438:53ef",
        "1fe:55aa",
        "0:eb3c90",
        "406:3434",
        "410:8f13",
        "418:5a4d",
        "400:482b",
        "400:4244",
        "0:8519",
        "200:504d"
      })
  void aShortMagicNumberInGarbageIsNoFormat(String magic) {
    Random random = new Random(1);
    for (int round = 0; round < 100; round++) {
      assertThat(ForeignFormats.identify(put(garbage(random), magic))).isNull();
    }
  }

  @Test
  void noFillPatternIsAFormat() {
    byte[] head = new byte[ForeignFormats.HEAD_BYTES];
    for (int value = 0; value < 256; value++) {
      for (int odd : new int[] {value, ~value}) {
        for (int i = 0; i < head.length; i++) {
          head[i] = (byte) (i % 2 == 0 ? value : odd);
        }
        assertThat(ForeignFormats.identify(head)).isNull();
      }
    }
  }
}
