package dev.fxfs.internal.store.format;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Arrays;
import org.junit.jupiter.api.Test;

class BlkidMarkerTest {
  @Test
  void everySuperblockStaysWholeAndThoseThatLeaveRoomAreMarked() {
    for (boolean present : new boolean[] {false, true}) {
      for (int length : new int[] {200, 12288, 12289, 16312, 16313, 16384, 40000}) {
        byte[] device = new byte[ForeignFormats.HEAD_BYTES];
        device = present ? BlkidMarker.addTo(device, 0, false) : device;
        byte[] blocks = new byte[(length + 4095) / 4096 * 4096];
        Arrays.fill(blocks, 0, length, (byte) 7);

        byte[] written = BlkidMarker.addTo(blocks, length, present);
        System.arraycopy(written, 0, device, 0, written.length);

        assertThat(Arrays.copyOf(device, length)).containsOnly(7);
        assertThat(BlkidMarker.isIn(device)).as("%d bytes", length).isEqualTo(length <= 16312);
        if (present) {
          assertThat(written).as("keeping it costs no write").hasSameSizeAs(blocks);
        }
      }
    }
  }
}
