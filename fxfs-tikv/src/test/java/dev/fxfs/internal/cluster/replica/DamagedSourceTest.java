package dev.fxfs.internal.cluster.replica;

import static dev.fxfs.internal.cluster.kv.Failures.assertFails;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.Fsck;
import java.nio.ByteBuffer;
import java.util.Map;
import org.junit.jupiter.api.Test;

class DamagedSourceTest {
  private final KvStore store = new MemoryCluster().open("a");
  private final SimulatedDevice device = Image.format(32, Image.PLAIN);

  @Test
  void aDamagedBlockIsNotSentAndStopsTransfersOnlyUntilItIsDeleted() {
    try (Image image = new Image(device)) {
      image.send(store);
      Map<String, String> before = image.state();
      image.write("bad", 0, Image.noise(4096, 1));
      spoil(Image.noise(4096, 1));
      assertFails(ErrorCode.CORRUPT, () -> image.send(store)).doesNotContain("replica is damaged");
      assertThat(Image.restoredState(store)).isEqualTo(before);
      image.remove("bad");
      image.engine.settle();
      assertThat(image.send(store).full()).isFalse();
      assertThat(Image.restoredState(store)).isEqualTo(image.state());
    }
  }

  @Test
  void aRepairedVolumeSendsEverythingAgainWithoutATakeOver() {
    try (Image image = new Image(device)) {
      for (int i = 0; i < 100; i++) {
        image.write("f" + i, 0, Image.noise(1000, i));
      }
      image.send(store);
    }
    spoil(Image.noise(1000, 50));
    assertThat(Fsck.repair(device, Fsck.Options.defaults()).findings()).isNotEmpty();
    try (Image image = new Image(device)) {
      assertThat(image.send(store).full()).isTrue();
      assertThat(Image.restoredState(store)).isEqualTo(image.state());
      Contents.assertNoGarbage(store);
    }
  }

  /** Flips two bits wherever the device has the start of these bytes, as one could be mended. */
  private void spoil(byte[] bytes) {
    ByteBuffer all = ByteBuffer.allocate((int) device.sizeBytes());
    device.read(0, all);
    String text = new String(all.array(), ISO_8859_1);
    String start = new String(bytes, 0, 16, ISO_8859_1);
    for (int at = text.indexOf(start); at >= 0; at = text.indexOf(start, at + 1)) {
      device.flipBit(at, 0);
      device.flipBit(at + 1, 0);
    }
  }
}
