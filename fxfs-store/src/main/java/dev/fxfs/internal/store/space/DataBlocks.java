package dev.fxfs.internal.store.space;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.tree.DamageListener;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.ObjLongConsumer;

/** Moves whole blocks of file data to and from the device, with their checksums. Thread-safe. */
public final class DataBlocks {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final byte[] ZEROS = new byte[BLOCK];

  private final BlockDevice device;

  public DataBlocks(BlockDevice device) {
    this.device = device;
  }

  /** Writes all of {@code blocks} to new space, and appends its extents to {@code extents}. */
  public void write(
      Allocation allocation, long firstBlock, ByteBuffer blocks, List<Extent> extents) {
    int done = 0;
    for (BlockRange range : allocation.allocate(blocks.remaining() / BLOCK)) {
      ByteBuffer part = blocks.slice(blocks.position() + done * BLOCK, (int) range.count() * BLOCK);
      int[] checksums = Checksums.ofBlocks(part);
      device.write(range.start() * BLOCK, part);
      Runs.append(extents, Extent.checked(firstBlock + done, range.start(), checksums));
      done += (int) range.count();
    }
  }

  /**
   * Like {@link #write}, but blocks that {@code old} has reserved are written where they are. If a
   * crash loses the transaction, they read as zeros again.
   */
  public void writeOver(
      Allocation allocation,
      List<Extent> old,
      long firstBlock,
      ByteBuffer blocks,
      List<Extent> extents) {
    long endBlock = firstBlock + blocks.remaining() / BLOCK;
    long block = firstBlock;
    for (Extent extent : Runs.within(old, firstBlock, endBlock)) {
      if (extent.kind() == Extent.Kind.UNWRITTEN) {
        if (block < extent.start()) {
          write(allocation, block, part(blocks, firstBlock, block, extent.start()), extents);
        }
        ByteBuffer part = part(blocks, firstBlock, extent.start(), extent.end());
        int[] checksums = Checksums.ofBlocks(part);
        allocation.checkWritable();
        overwrite(extent, part);
        allocation.share(extent.deviceRange());
        Runs.append(extents, Extent.checked(extent.start(), extent.deviceBlock(), checksums));
        block = extent.end();
      }
    }
    if (block < endBlock) {
      write(allocation, block, part(blocks, firstBlock, block, endBlock), extents);
    }
  }

  /** Writes all of {@code blocks} to the blocks of {@code extent}. */
  public void overwrite(Extent extent, ByteBuffer blocks) {
    checkBounds(extent);
    device.write(extent.deviceBlock() * BLOCK, blocks);
  }

  /** Fills {@code into} with the blocks of an extent that is not packed, and checks them. */
  public void read(Extent extent, ByteBuffer into) {
    int bad = Arrays.mismatch(load(extent, into), extent.checksums());
    if (bad >= 0 && extent.hasChecksums()) {
      // The caller may be a program whose buffer this is: leave no wrong bytes in it.
      zero(into, 0, into.limit());
      throw badBlock(extent, bad);
    }
  }

  /**
   * Whether no block of a checked extent fails its checksum. An unreadable block passes, because
   * replay must not drop a transaction, and all later ones, that may have been synced.
   */
  public boolean isIntact(Extent extent) {
    checkBounds(extent);
    try {
      ByteBuffer blocks = ByteBuffer.allocate(extent.checksums().length * BLOCK);
      return Arrays.equals(load(extent, blocks), extent.checksums());
    } catch (FxfsException unreadable) {
      List<ErrorCode> problems = new ArrayList<>();
      verify(extent, (problem, block) -> problems.add(problem.code()));
      return !problems.contains(ErrorCode.CORRUPT);
    }
  }

  /** Reads an extent, and reports each block that is unreadable or fails its checksum. */
  public void verify(Extent extent, Consumer<FxfsException> problems) {
    verify(extent, (problem, deviceBlock) -> problems.accept(problem));
  }

  /** The same, with the device block of each problem. */
  public void verify(Extent extent, ObjLongConsumer<FxfsException> problems) {
    int count = (int) extent.deviceRange().count();
    if (!extent.hasData()) {
      return;
    }
    try {
      int[] found = load(extent, ByteBuffer.allocate(count * BLOCK));
      for (int i = 0; i < extent.checksums().length; i++) {
        if (found[i] != extent.checksums()[i]) {
          problems.accept(badBlock(extent, i), extent.deviceBlock() + i);
        }
      }
    } catch (FxfsException e) {
      if (count == 1) {
        problems.accept(e.in("the data at offset " + extent.start() * BLOCK), extent.deviceBlock());
        return;
      }
      // One bad sector fails the whole read, so retry block by block.
      for (long block = extent.start(); block < extent.start() + count; block++) {
        verify(extent.stored().slice(block, block + 1), problems);
      }
    }
  }

  private FxfsException badBlock(Extent extent, int index) {
    if (device instanceof DamageListener listener) {
      listener.damaged(extent.deviceBlock() + index);
    }
    return FxfsException.corrupt(
        "the data at offset "
            + (extent.start() + index) * BLOCK
            + " (device block "
            + (extent.deviceBlock() + index)
            + ") fails its checksum");
  }

  private static ByteBuffer part(ByteBuffer blocks, long firstBlock, long from, long to) {
    return blocks.slice(
        blocks.position() + (int) (from - firstBlock) * BLOCK, (int) (to - from) * BLOCK);
  }

  private void checkBounds(Extent extent) {
    if (extent.deviceRange().end() > device.sizeBytes() / BLOCK) {
      throw FxfsException.corrupt("an extent lies past the end of the device");
    }
  }

  private int[] load(Extent extent, ByteBuffer into) {
    checkBounds(extent);
    device.read(extent.deviceBlock() * BLOCK, into);
    return Checksums.ofBlocks(into.flip());
  }

  public static void zero(ByteBuffer buffer, int from, int to) {
    for (int at = from; at < to; at += BLOCK) {
      buffer.put(at, ZEROS);
    }
  }
}
