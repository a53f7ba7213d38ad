package dev.fxfs.internal.s3.device;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.s3.client.MemoryStorage;
import dev.fxfs.internal.s3.device.ObjectDevice.Access;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** Heads, pages and indexes whose checksums are right, and whose content is not. */
class ForgedMapTest {
  @Test
  @Timeout(120)
  void eachIsUsedOrRefusedWithAMessage() {
    MemoryStorage start = new MemoryStorage();
    DeviceModel.fill(start, 2);
    List<Map.Entry<String, Integer>> frames = new ArrayList<>();
    start
        .contents()
        .forEach(
            (key, bytes) -> {
              String text = new String(bytes, StandardCharsets.ISO_8859_1);
              for (int at = text.indexOf("Fxfs");
                  at >= 0 && !key.endsWith(".copy");
                  at = text.indexOf("Fxfs", at + 1)) {
                frames.add(Map.entry(key, at));
              }
            });
    int refused = 0;
    int tries = Integer.getInteger("fuzz.tries", 300);
    for (int seed = 0; seed < tries; seed++) {
      Random random = new Random(seed);
      Map.Entry<String, Integer> frame =
          seed % 3 == 0 ? frames.get(0) : frames.get(random.nextInt(frames.size()));
      MemoryStorage storage = start.copy();
      storage.put(
          frame.getKey(), forge(start.contents().get(frame.getKey()), frame.getValue(), random));
      try (ObjectDevice device = DeviceModel.open(storage, Access.WRITE)) {
        for (int i = 0; i < 4; i++) {
          DeviceModel.change(device, new TreeMap<>(), random);
        }
        DeviceModel.read(device);
        device.reclaim();
        device.discard(0, device.sizeBytes());
        device.reclaim();
      } catch (FxfsException e) {
        assertThat(e.getMessage()).hasLineCount(1);
        refused++;
      }
    }
    assertThat(refused).isBetween(tries / 20, tries - 1);
  }

  private static byte[] forge(byte[] object, int frameAt, Random random) {
    ByteBuffer bytes = ByteBuffer.wrap(object.clone());
    int payload = bytes.getInt(frameAt + Frame.HEADER_BYTES - Integer.BYTES);
    for (int i = random.nextInt(3); i >= 0; i--) {
      int at = frameAt + Frame.HEADER_BYTES + random.nextInt(payload);
      int[] values = {0, 0xff, bytes.get(at) + 1, bytes.get(at) - 1, random.nextInt()};
      bytes.put(at, (byte) values[random.nextInt(values.length)]);
    }
    int length = Frame.HEADER_BYTES + payload;
    return bytes.putLong(frameAt + length, Checksums.xxh3(bytes.array(), frameAt, length)).array();
  }
}
