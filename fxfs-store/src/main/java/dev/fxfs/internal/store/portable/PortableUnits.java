package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.space.DataBlocks;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The portable form of the extents of one unit: a partial chunk in which nothing has an epoch. A
 * device block is an index into the unit's own stored blocks, all of which have checksums. A hole
 * stands for reserved blocks.
 */
final class PortableUnits {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  private PortableUnits() {}

  /** Gives checksums to those of {@code extents} that have none, by reading them. */
  static List<Extent> withChecksums(List<Extent> extents, DataBlocks device) {
    List<Extent> checked = new ArrayList<>(extents.size());
    for (Extent extent : extents) {
      if (extent.kind() == Extent.Kind.RAW) {
        int[] checksums = Checksums.ofBlocks(ByteBuffer.wrap(read(List.of(extent), device)));
        checked.add(Extent.checked(extent.start(), extent.deviceBlock(), checksums));
      } else {
        checked.add(extent);
      }
    }
    return checked;
  }

  /** The value for extents that have their checksums. Null for none. */
  static byte @Nullable [] encode(List<Extent> extents) {
    return extents.isEmpty() ? null : Chunks.encode(portable(extents), true);
  }

  /** The stored blocks of {@code extents}, checked. */
  static byte[] read(List<Extent> extents, DataBlocks device) {
    ByteBuffer blocks =
        ByteBuffer.allocate(extents.stream().mapToInt(PortableUnits::bytesOf).sum());
    int done = 0;
    for (Extent extent : extents) {
      if (extent.hasData()) {
        device.read(extent.stored(), blocks.slice(done, bytesOf(extent)));
        done += bytesOf(extent);
      }
    }
    return blocks.array();
  }

  /** Fails with CORRUPT unless {@code value} is as {@link #encode} makes it. */
  static List<Extent> decode(PortableKey place, byte[] value, boolean encrypted) {
    List<Extent> extents = Chunks.decode(((Key.Chunk) place.key()).index(), value);
    for (Extent extent : extents) {
      if (extent.start() < place.firstBlock()
          || extent.end() > place.firstBlock() + Extent.UNIT_BLOCKS
          || (!extent.isEmpty()
              && (!extent.hasChecksums() || encrypted != (extent.tags() != null)))) {
        throw FxfsException.corrupt("it has an impossible extent: " + extent);
      }
    }
    PortableKey.require(
        Arrays.equals(encode(extents), value), "its extents do not match its blocks");
    return extents;
  }

  private static List<Extent> portable(List<Extent> extents) {
    List<Extent> portable = new ArrayList<>(extents.size());
    long stored = 0;
    for (Extent extent : extents) {
      Runs.append(
          portable,
          extent.hasData() ? at(extent, stored) : Extent.hole(extent.start(), extent.end()));
      stored += bytesOf(extent) / BLOCK;
    }
    return portable;
  }

  private static Extent at(Extent extent, long block) {
    return extent.storedAt(block).bornIn(0);
  }

  private static int bytesOf(Extent extent) {
    return extent.hasData() ? (int) extent.deviceRange().count() * BLOCK : 0;
  }
}
