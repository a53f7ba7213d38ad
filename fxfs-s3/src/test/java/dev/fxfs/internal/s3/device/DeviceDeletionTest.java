package dev.fxfs.internal.s3.device;

import static dev.fxfs.internal.device.Failures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.s3.client.MemoryStorage;
import java.nio.ByteBuffer;
import java.util.List;
import org.junit.jupiter.api.Test;

class DeviceDeletionTest {
  private final MemoryStorage storage = new MemoryStorage();

  @Test
  void itCanBeRunAgainAfterAnyCutAndLeavesNestedNamesAlone() {
    publish(storage);
    List<String> others =
        List.of("inner/head", "packs/head", "packs/packs/0000000000-0000000000000001", "pins/head");
    others.forEach(key -> storage.put(key, new byte[1]));
    int cuts = 0;
    for (boolean failed = true; failed; cuts++) {
      MemoryStorage copy = storage.copy();
      MemoryStorage faulty = copy.client().cutAfter(cuts, false);
      failed = catchThrowable(() -> DeviceDeletion.delete(faulty)) != null;
      if (failed) {
        if (faulty.requests().contains("PUT head.copy")) {
          assertThatThrownBy(() -> ObjectDevice.open(copy, ObjectDevice.Access.CREATE))
              .hasMessageContaining("partly deleted");
        }
        DeviceDeletion.delete(copy);
      }
      assertThat(copy.contents().keySet()).containsExactlyElementsOf(others);
    }
    assertThat(cuts).isGreaterThan(8);
  }

  @Test
  void itRefusesAReaderAndWhatIsNoBackupAndFencesAWriter() {
    assertFails(ErrorCode.NOT_FOUND, () -> DeviceDeletion.delete(storage));
    storage.put("head", new byte[40]);
    assertFails(ErrorCode.NOT_FXFS, () -> DeviceDeletion.delete(storage));
    storage.delete("head");
    publish(storage);
    try (ObjectDevice reader = ObjectDevice.open(storage, ObjectDevice.Access.READ)) {
      assertFails(ErrorCode.BUSY, () -> DeviceDeletion.delete(storage));
      assertThat(reader.isNew()).isFalse();
    }
    try (ObjectDevice writer = ObjectDevice.open(storage, ObjectDevice.Access.WRITE)) {
      DeviceDeletion.delete(storage);
      writer.write(0, block());
      assertFails(ErrorCode.BUSY, writer::publish);
    }
    DeviceDeletion.delete(storage);
    assertThat(storage.contents()).isEmpty();
  }

  private static void publish(MemoryStorage storage) {
    try (ObjectDevice device = ObjectDevice.open(storage, ObjectDevice.Access.CREATE)) {
      device.write(0, block());
      device.publish();
    }
  }

  private static ByteBuffer block() {
    return ByteBuffer.allocate(4096).put(0, (byte) 1);
  }
}
