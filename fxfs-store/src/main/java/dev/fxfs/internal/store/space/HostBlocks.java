package dev.fxfs.internal.store.space;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.BlockRange;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.function.Consumer;

/**
 * Makes the host allocate space for blocks of a sparse image, which are then <em>backed</em>. Java
 * has neither {@code SEEK_HOLE} nor {@code fallocate}, so this writes to each block that reads as
 * zeros. Thread-safe.
 */
final class HostBlocks {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final byte[] ZEROS = new byte[BLOCK];

  /** 64 KiB, which the host's cache serves without reading far ahead. */
  private static final int PIECE_BLOCKS = 16;

  private final BlockDevice device;

  HostBlocks(BlockDevice device) {
    this.device = device;
  }

  /** Backs as much as the host has room for. No one else may be writing these blocks. */
  public void back(BlockRange range) {
    back(range, backed -> {}, unbacked -> {});
  }

  /** The same, and passes each part of the range to one of the two consumers. */
  void back(BlockRange range, Consumer<BlockRange> backed, Consumer<BlockRange> unbacked) {
    byte[] bytes = new byte[(int) Math.min(range.count(), PIECE_BLOCKS) * BLOCK];
    for (long start = range.start(); start < range.end(); start += PIECE_BLOCKS) {
      int count = (int) Math.min(PIECE_BLOCKS, range.end() - start);
      if (!tryRead(start, ByteBuffer.wrap(bytes, 0, count * BLOCK))) {
        unbacked.accept(new BlockRange(start, count));
        continue;
      }
      for (int from = 0, to; from < count; from = to) {
        boolean zeros = isZeros(bytes, from);
        to = from + 1;
        while (to < count && isZeros(bytes, to) == zeros) {
          to++;
        }
        BlockRange part = new BlockRange(start + from, to - from);
        (!zeros || tryFill(part) ? backed : unbacked).accept(part);
      }
    }
  }

  /** A block that cannot be read is of no use to the reserve, and is no reason to refuse work. */
  private boolean tryRead(long start, ByteBuffer into) {
    try {
      device.read(start * BLOCK, into);
      return true;
    } catch (FxfsException unreadable) {
      return false;
    }
  }

  private boolean tryFill(BlockRange range) {
    byte[] filler = new byte[(int) range.count() * BLOCK];
    for (int end = BLOCK; end <= filler.length; end += BLOCK) {
      filler[end - 1] = 1;
    }
    try {
      device.write(range.start() * BLOCK, ByteBuffer.wrap(filler));
      return true;
    } catch (FxfsException refused) {
      return false;
    }
  }

  private static boolean isZeros(byte[] bytes, int block) {
    return Arrays.equals(bytes, block * BLOCK, (block + 1) * BLOCK, ZEROS, 0, BLOCK);
  }
}
