package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.volumes.Rig.DEFAULT;
import static dev.fxfs.internal.tests.volumes.Rig.MIB;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.build.ImageBuilder;
import dev.fxfs.internal.store.build.ImageSettings;
import dev.fxfs.internal.store.build.NewObject;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Metadata;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.tests.model.Fixture;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.OptionalLong;
import org.junit.jupiter.api.Test;

/** The life of a minimal image after it has been copied to a device. */
class BuiltImageTest {
  private static final Options QUIET = Options.defaults().withBackground(false);
  private static final long DEVICE_BYTES = 96 * MIB;
  private static final byte[] CONTENTS = Rig.noise(17 * MIB, 0);
  private static final byte[] IMAGE = build();

  private final SimulatedDevice device = new SimulatedDevice(DEVICE_BYTES);

  @Test
  void aSecondCopyIsNotMisledByWhatTheFirstLeftPastItsEnd() {
    // Both lives grow their journals into the same blocks, and the first gets further.
    for (int syncs : new int[] {200, 100}) {
      device.write(0, ByteBuffer.wrap(IMAGE));
      SimulatedDevice killed;
      try (Rig rig = new Rig(device, QUIET);
          Desk desk = rig.open(DEFAULT)) {
        rig.engine().grow(DEVICE_BYTES);
        for (int i = 0; i < syncs; i++) {
          desk.write("file" + i, 0, Rig.text(100, syncs));
          rig.engine().sync();
        }
        killed = device.copy();
      }
      try (Rig rig = new Rig(killed, QUIET);
          Desk desk = rig.open(DEFAULT)) {
        assertThat(desk.names()).hasSize(syncs + 1);
        assertThat(desk.read("file0")).isEqualTo(Rig.text(100, syncs));
      }
      Fixture.fsck(killed);
    }
  }

  @Test
  void aKillDuringItsFirstMountAndGrowthLosesNothing() {
    device.write(0, ByteBuffer.wrap(IMAGE));
    List<SimulatedDevice> states = new ArrayList<>();
    device.observe(
        (access, offsetBytes, lengthBytes) -> {
          if (access == SimulatedDevice.Access.WRITE) {
            states.add(device.copy());
          }
        });
    try (Engine engine = Engine.open(device, QUIET)) {
      assertThat(engine.info().availableBytes()).isZero();
      engine.grow(DEVICE_BYTES);
      assertThat(engine.unprotectedReason()).isNull();
    }
    assertThat(states).hasSizeGreaterThan(10);
    for (SimulatedDevice state : states) {
      try (Rig rig = new Rig(state, QUIET);
          Desk desk = rig.open(DEFAULT)) {
        assertThat(Arrays.equals(desk.read("large"), CONTENTS)).isTrue();
      }
      Fixture.fsck(state);
    }
  }

  private static byte[] build() {
    SimulatedDevice file = new SimulatedDevice(DEVICE_BYTES);
    ImageSettings settings =
        new ImageSettings("", Compression.NONE, null, OptionalLong.empty(), true, true, null);
    try (ImageBuilder builder = new ImageBuilder(file, settings)) {
      NewObject root = builder.create(ObjectRecord.empty(ObjectKind.DIRECTORY, Metadata.NONE));
      NewObject large =
          builder.create(
              ObjectRecord.empty(ObjectKind.FILE, Metadata.NONE).withSize(CONTENTS.length));
      builder.write(large, 0, ByteBuffer.wrap(CONTENTS));
      builder.link(root, "large".getBytes(UTF_8), large);
      ByteBuffer image = ByteBuffer.allocate((int) builder.finish(0));
      assertThat(image.capacity()).isLessThan(CONTENTS.length + 3 * MIB / 2);
      file.read(0, image);
      return image.array();
    }
  }
}
