package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Superblocks.Slot;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.BiConsumer;

/** Reads and writes one slot for a superblock, which may lie in several extents. */
final class SlotIo {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  /** A magic number with at most this many wrong bits counts as a damaged Fxfs superblock. */
  private static final int MAX_FLIPPED_BITS = 8;

  private final BlockDevice device;

  SlotIo(BlockDevice device) {
    this.device = device;
  }

  Slot read(List<Extent> extents) {
    try {
      if ((extents.get(0).deviceBlock() + 1) * BLOCK > device.sizeBytes()) {
        throw notFxfs();
      }
      byte[] bytes = readBytes(extents, BLOCK);
      if (Long.bitCount(new ByteReader(bytes).u64() ^ Superblock.FRAME.magic())
          > MAX_FLIPPED_BITS) {
        throw notFxfs();
      }
      int total = Superblock.FRAME.totalBytes(bytes, Superblocks.SLOT_BLOCKS * BLOCK);
      if (total > BLOCK) {
        bytes = readBytes(extents, (int) BlockDevice.blocksFor(total) * BLOCK);
      }
      return new Slot(Superblock.decode(bytes), Superblock.hasAllFeatures(bytes), null);
    } catch (FxfsException e) {
      return new Slot(null, false, e);
    }
  }

  byte[] readBytes(List<Extent> extents, int length) {
    byte[] bytes = new byte[length];
    transfer(extents, ByteBuffer.wrap(bytes), device::read);
    return bytes;
  }

  void write(List<Extent> extents, byte[] blocks) {
    transfer(extents, ByteBuffer.wrap(blocks), device::write);
  }

  static FxfsException notFxfs() {
    return new FxfsException(ErrorCode.NOT_FXFS, "not an Fxfs file system");
  }

  private void transfer(
      List<Extent> extents, ByteBuffer buffer, BiConsumer<Long, ByteBuffer> access) {
    for (int i = 0; buffer.hasRemaining(); i++) {
      BlockRange range = extents.get(i).deviceRange();
      int length = (int) Math.min(buffer.remaining(), range.count() * BLOCK);
      if (range.start() * BLOCK + length > device.sizeBytes()) {
        throw FxfsException.corrupt("the image is truncated");
      }
      access.accept(range.start() * BLOCK, buffer.slice(buffer.position(), length));
      buffer.position(buffer.position() + length);
    }
  }
}
