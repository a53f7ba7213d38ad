package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Extent;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/** Reads file data and compares it with its checksums. One thread. */
final class DataVerifier {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  private final BlockDevice device;
  private ByteBuffer buffer = ByteBuffer.allocate(0);

  /** Blocks of a file that hold other bytes than were written, or that cannot be read at all. */
  record Fault(long start, long end, boolean readable) {}

  DataVerifier(BlockDevice device) {
    this.device = device;
  }

  /** The faults of an extent with data, in order. Data without checksums need only be readable. */
  List<Fault> faultsOf(Extent extent) {
    List<Fault> faults = new ArrayList<>();
    verify(extent.stored(), faults);
    if (extent.kind() == Extent.Kind.PACKED && !faults.isEmpty()) {
      return List.of(
          new Fault(extent.start(), extent.end(), faults.stream().anyMatch(Fault::readable)));
    }
    return faults;
  }

  private void verify(Extent extent, List<Fault> faults) {
    int count = (int) extent.deviceRange().count();
    if (buffer.capacity() < count * BLOCK) {
      buffer = ByteBuffer.allocate(count * BLOCK);
    }
    try {
      device.read(extent.deviceBlock() * BLOCK, buffer.clear().limit(count * BLOCK));
    } catch (FxfsException e) {
      for (long block = extent.start(); block < extent.end(); block++) {
        if (count == 1) {
          add(faults, block, false);
        } else {
          verify(extent.slice(block, block + 1), faults);
        }
      }
      return;
    }
    int[] found = Checksums.ofBlocks(buffer.flip());
    for (int i = 0; i < extent.checksums().length; i++) {
      if (found[i] != extent.checksums()[i]) {
        add(faults, extent.start() + i, true);
      }
    }
  }

  private static void add(List<Fault> faults, long block, boolean readable) {
    int last = faults.size() - 1;
    boolean continues =
        last >= 0 && faults.get(last).end == block && faults.get(last).readable == readable;
    faults.add(new Fault(continues ? faults.remove(last).start : block, block + 1, readable));
  }
}
