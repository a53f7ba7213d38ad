package dev.fxfs.internal.tests.faults;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.salvage.Inspection;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.tree.StoredTree;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.Function;
import java.util.stream.LongStream;

/** A cleanly unmounted file system with layers of several blocks, and a journal to replay. */
record Specimen(SimulatedDevice device, Map<String, ByteBuffer> files) {
  static Specimen make() {
    SimulatedDevice device = Mount.format(16);
    Options options = Options.defaults().withBackground(false);
    try (Mount mount = new Mount(device, options.withRandom(new SplittableRandom(3)))) {
      for (int directory = 0; directory < 6; directory++) {
        mount.create("/d" + directory, FileType.DIRECTORY);
      }
      for (int directory = 0; directory < 6; directory++) {
        String path = "/d" + directory + "/sub";
        mount.create(path, FileType.DIRECTORY);
        for (int i = 0; i < 25; i++) {
          mount.put(path + "/" + i, Mount.noise(i % 12 == 0 ? 5000 : 400, 100 * directory + i));
        }
      }
      mount.engine().compact();
    }
    try (Mount mount = new Mount(device, Mount.EAGER.withRandom(new SplittableRandom(4)))) {
      for (int i = 0; i < 30; i++) {
        mount.write("/d" + i % 6 + "/sub/" + i / 6, 300, Mount.noise(700, i));
      }
      mount.unlink("/d1/sub/12");
      mount.put("/last", Mount.noise(9000, 0));
    }
    return new Specimen(device, new Mount(device.readOnlyView(), options).files());
  }

  /** The device's blocks that hold the layers of a tree, without their parity. */
  List<Long> layerBlocks(Function<Inspection, StoredTree> which) {
    return blocksOf(which, /* parity= */ false);
  }

  /** A copy in which all that follows a tree's layers in their objects is garbage. */
  SimulatedDevice withoutParity(Function<Inspection, StoredTree> which) {
    SimulatedDevice copy = device.copy();
    for (long block : blocksOf(which, /* parity= */ true)) {
      copy.write(
          block * BlockDevice.BLOCK_BYTES,
          ByteBuffer.wrap(Mount.noise(BlockDevice.BLOCK_BYTES, (int) block)));
    }
    copy.flush();
    return copy;
  }

  private List<Long> blocksOf(Function<Inspection, StoredTree> which, boolean parity) {
    Inspection inspection = Inspection.open(device.readOnlyView());
    List<Long> blocks = new ArrayList<>();
    for (Layer layer : which.apply(inspection).lsm().layers()) {
      long end = BlockDevice.blocksFor(layer.sizeBytes());
      List<Extent> all = inspection.root().extentsOf(layer.id());
      for (Extent extent : Runs.within(all, parity ? end : 0, parity ? Long.MAX_VALUE : end)) {
        LongStream.range(extent.deviceBlock(), extent.deviceRange().end()).forEach(blocks::add);
      }
    }
    assertThat(blocks).isNotEmpty();
    return blocks;
  }
}
