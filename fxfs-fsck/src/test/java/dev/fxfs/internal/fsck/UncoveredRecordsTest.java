package dev.fxfs.internal.fsck;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.GatheredData;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Limit;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.junit.jupiter.api.Test;

/** Lost records leave a file's newer records on top of older ones than they were written for. */
class UncoveredRecordsTest {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  private final SimulatedDevice image = Mounted.format(16);

  @Test
  void aBlockOverAPackedExtentWhoseSplitIsLostLeavesTheRestOfItsChunk() {
    byte[] expected = new byte[3 * Extent.UNIT_BYTES];
    for (int at = 0; at < expected.length; at++) {
      expected[at] = (byte) (at / 1000);
    }
    byte[] block = Mounted.random(BLOCK, 1);
    try (Mounted fs = new Mounted(image)) {
      fs.engine.volumeAdmin().set(Engine.DEFAULT_VOLUME, Compression.LZ4, Limit.UNLIMITED);
      fs.put("/file", expected);
      fs.put("/block", block);
      assertThat(fs.extents("/file")).allMatch(extent -> extent.kind() == Extent.Kind.PACKED);
    }
    DefectInjector injector = new DefectInjector(image);
    injector.addExtent("/file", injector.fs.extents("/block").get(0).movedBy(4));
    SimulatedDevice device = injector.finish();

    Repairs.repair(device);

    System.arraycopy(block, 0, expected, 4 * BLOCK, BLOCK);
    assertThat(Mounted.contentsOf(device).get("/file")).isEqualTo(ByteBuffer.wrap(expected));
    Repairs.assertUsable(device);
  }

  @Test
  void gatheredWritesInTheFirstBlockReplaceOlderInlineData() {
    byte[] expected = Mounted.random(3000, 1);
    try (Mounted fs = new Mounted(image)) {
      fs.put("/file", Arrays.copyOf(expected, 2000));
    }
    DefectInjector injector = new DefectInjector(image);
    injector.put(
        new Key.Gathered(injector.id("/file")),
        GatheredData.encode(new GatheredData.Write(0, expected), false));
    SimulatedDevice device = injector.finish();

    Repairs.repair(device);

    try (Mounted fs = new Mounted(device)) {
      fs.vfs.write(fs.id("/file"), 0, ByteBuffer.allocate(100));
      Arrays.fill(expected, 0, 100, (byte) 0);
      assertThat(fs.contents().get("/file")).isEqualTo(ByteBuffer.wrap(expected));
    }
    Repairs.assertUsable(device);
  }
}
