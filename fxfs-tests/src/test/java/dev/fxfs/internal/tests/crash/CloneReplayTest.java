package dev.fxfs.internal.tests.crash;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.tests.model.Fixture;
import dev.fxfs.internal.tests.model.Setup;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;

/** Replay does not check what a clone shares, and must not take new data for that. */
class CloneReplayTest {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int UNIT_BYTES = Extent.UNIT_BLOCKS * BLOCK;
  private static final int SOURCE_BLOCKS = 256;
  private static final int CUTS = 24;
  private static final int TARGET_BYTES = 2 * BLOCK;
  private static final int LINE_BYTES = 1024;
  private static final Setup SETUP = Setup.withMemtable(Setup.ROOMY_MEMTABLE_BYTES);

  private Fixture fixture;
  private Vfs vfs;

  /** Gathered writes go into the free blocks around the shared one, and they join one extent. */
  @Test
  void dataThatIsWrittenRightBehindASharedBlockIsChecked() {
    SimulatedDevice device = Fixture.format(Engine.MIN_DEVICE_BYTES);
    Fixture.addVolume(device, /* encrypted= */ false);
    byte[] noise = new byte[SOURCE_BLOCKS * BLOCK];
    new SplittableRandom(1).nextBytes(noise);
    byte[] before = Arrays.copyOfRange(noise, 1, 1 + TARGET_BYTES);
    byte[] after = before.clone();
    List<SimulatedDevice> atFlush = new ArrayList<>();
    long target;
    try (Fixture open = new Fixture(device, SETUP, 1)) {
      fixture = open;
      vfs = open.vfs();
      long source = create("source", noise);
      target = create("target", new byte[0]);
      int offset = (int) sweepToJustBeforeALoneBlockOf(source) * BLOCK;
      System.arraycopy(noise, offset, after, 0, BLOCK);
      vfs.sync();
      for (int at = 0; at < TARGET_BYTES; at += LINE_BYTES) {
        vfs.write(target, at, ByteBuffer.wrap(before, at, LINE_BYTES));
      }
      fixture.engine().sync();

      vfs.copy(source, offset, target, 0, BLOCK);
      assertThat(extentsOf(target)).hasSize(1);
      device.observe(
          (access, offsetBytes, lengthBytes) -> {
            if (access == SimulatedDevice.Access.FLUSH) {
              atFlush.add(device.copy());
            }
          });
      vfs.sync();
      device.observe(null);
    }
    SplittableRandom random = new SplittableRandom(2);
    for (int cut = 0; cut < CUTS; cut++) {
      try (Fixture recovered = new Fixture(atFlush.get(0).afterPowerCut(random), SETUP, 2)) {
        byte[] found = new byte[TARGET_BYTES];
        recovered.vfs().read(target, 0, ByteBuffer.wrap(found));
        assertThat(Arrays.equals(found, before) || Arrays.equals(found, after)).isTrue();
      }
    }
  }

  /** Returns the block, which the allocator is one free block short of. */
  private long sweepToJustBeforeALoneBlockOf(long source) {
    for (long kept = 0; kept < SOURCE_BLOCKS; kept += 2 * Extent.UNIT_BLOCKS) {
      vfs.punchHole(source, (kept + 1) * BLOCK, 2L * UNIT_BYTES - BLOCK);
    }
    Map<Long, Long> byDeviceBlock = new HashMap<>();
    extentsOf(source).stream()
        .skip(1)
        .forEach(extent -> byDeviceBlock.put(extent.deviceBlock(), extent.start()));
    long scratch = create("scratch", new byte[BLOCK]);
    vfs.sync();
    for (long writes = 0; writes < 4 * Engine.MIN_DEVICE_BYTES / BLOCK; writes++) {
      vfs.write(scratch, 0, ByteBuffer.allocate(BLOCK));
      Long block = byDeviceBlock.get(extentsOf(scratch).get(0).deviceBlock() + 2);
      if (block != null) {
        return block;
      }
    }
    throw new AssertionError("the allocator never came by");
  }

  private long create(String name, byte[] bytes) {
    long id = vfs.create(Vfs.ROOT, Name.of(name), FileType.REGULAR, 0644, 0, new Owner(0, 0)).id();
    vfs.write(id, 0, ByteBuffer.wrap(bytes));
    return id;
  }

  private List<Extent> extentsOf(long id) {
    return fixture.engine().volume(fixture.volumeName()).tree().extentsOf(id);
  }
}
