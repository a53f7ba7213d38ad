package dev.fxfs.internal.store.commit;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.journal.JournalStorage;
import dev.fxfs.internal.journal.StaleBlocks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.tree.RawFile;
import java.nio.ByteBuffer;
import java.util.List;

/** The journal's object, as the storage of its stream. */
public record JournalFile(BlockDevice device, RawFile extents, long limitBytes)
    implements JournalStorage {
  public JournalFile(BlockDevice device, List<Extent> extents) {
    this(device, new RawFile(device, extents), Long.MAX_VALUE);
  }

  /** Prepares extents that are about to be added to the journal with this salt. */
  public static void eraseStaleBlocks(BlockDevice device, List<Extent> extents, long salt) {
    long fromBytes = extents.get(0).start() * BlockDevice.BLOCK_BYTES;
    StaleBlocks.erase(new JournalFile(device, extents), salt, fromBytes);
  }

  /** The same stream, cut at {@code endBytes} because later blocks may not be written yet. */
  JournalFile upTo(long endBytes) {
    return new JournalFile(device, extents, endBytes);
  }

  /** The same stream, for reading only, with zeros for each block that the device refuses. */
  JournalStorage withUnreadableAsZeros() {
    return new JournalStorage() {
      @Override
      public long endBytes() {
        return JournalFile.this.endBytes();
      }

      @Override
      public void read(long offsetBytes, ByteBuffer into) {
        for (long at = offsetBytes; into.hasRemaining(); at += BlockDevice.BLOCK_BYTES) {
          ByteBuffer block = ByteBuffer.allocate(BlockDevice.BLOCK_BYTES);
          try {
            extents.read(at, block);
            into.put(block.array());
          } catch (FxfsException unreadable) {
            into.put(new byte[BlockDevice.BLOCK_BYTES]);
          }
        }
      }

      @Override
      public void write(long offsetBytes, ByteBuffer from) {
        throw new UnsupportedOperationException();
      }

      @Override
      public void flush() {}
    };
  }

  @Override
  public long endBytes() {
    return Math.min(limitBytes, extents.endBytes());
  }

  @Override
  public void read(long offsetBytes, ByteBuffer into) {
    extents.read(offsetBytes, into);
  }

  @Override
  public void write(long offsetBytes, ByteBuffer from) {
    extents.write(offsetBytes, from);
  }

  @Override
  public void flush() {
    device.flush();
  }
}
