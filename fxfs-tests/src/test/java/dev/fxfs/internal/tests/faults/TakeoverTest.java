package dev.fxfs.internal.tests.faults;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.store.engine.Options;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A writer that was passed over does no harm to the one that has the image now. */
class TakeoverTest {
  private static final int MIB = 1 << 20;
  private static final long RECORD_OFFSET = 2175L * BlockDevice.BLOCK_BYTES;

  @TempDir Path folder;

  @ParameterizedTest(name = "closing {0}")
  @ValueSource(booleans = {false, true})
  void whatItTakesForFreeIsNotPunched(boolean closing) throws IOException {
    Path image = folder.resolve("image");
    try (FileDevice device = FileDevice.create(image, 64 * MIB)) {
      Mount.format(device);
    }
    List<Long> punched = new ArrayList<>();
    try (FileChannel other = FileChannel.open(image, READ, WRITE);
        FileDevice device = FileDevice.open(image, false)) {
      ByteBuffer othersRecord = ByteBuffer.allocate(BlockDevice.BLOCK_BYTES);
      other.read(othersRecord, RECORD_OFFSET);
      Mount mount = new Mount(device, Options.defaults().withBackground(false));
      mount.put("/large", Mount.noise(16 * MIB, 0));
      mount.unlink("/large");
      mount.engine().runIdleWork();
      mount.engine().setLabel("checkpointed");
      mount.engine().discardWith((offset, length) -> punched.add(offset));

      other.write(othersRecord.flip(), RECORD_OFFSET);
      if (closing) {
        mount.close();
      } else {
        mount.engine().runIdleWork();
      }
    }
    assertThat(punched).isEmpty();
  }
}
