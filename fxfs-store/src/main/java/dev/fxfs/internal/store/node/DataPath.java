package dev.fxfs.internal.store.node;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.store.format.AuthTags;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Encryption;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.format.UnitCodec;
import dev.fxfs.internal.store.space.DataBlocks;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The stages from a file's blocks to the device: compression, encryption, checksums. Thread-safe.
 */
public record DataPath(DataBlocks device, Encryption encryption) {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  /**
   * Writes all of {@code blocks} without compression, and appends their extents to {@code extents}.
   * It uses the unwritten ones of {@code reserved} where it can, and new space elsewhere.
   */
  public void write(
      Transaction transaction,
      long objectId,
      List<Extent> reserved,
      long firstBlock,
      ByteBuffer blocks,
      List<Extent> extents) {
    Encryption.Encrypted encrypted = encryption.encryptBlocks(objectId, blocks);
    AuthTags tags = encrypted.tags();
    if (tags == null) {
      device.writeOver(transaction.space(), reserved, firstBlock, blocks, extents);
      return;
    }
    List<Extent> written = new ArrayList<>();
    device.writeOver(transaction.space(), reserved, firstBlock, encrypted.blocks(), written);
    for (Extent extent : written) {
      AuthTags own =
          tags.slice((int) (extent.start() - firstBlock), (int) (extent.end() - firstBlock));
      Runs.append(extents, extent.withTags(own));
    }
  }

  /** Writes a unit compressed. Null if it does not shrink, or the free space is too scattered. */
  public @Nullable Extent pack(
      Transaction transaction,
      long objectId,
      long firstBlock,
      ByteBuffer unit,
      Compression compression) {
    ByteBuffer packed = UnitCodec.pack(unit, compression);
    BlockRange range =
        packed == null ? null : transaction.space().allocateRun(packed.remaining() / BLOCK);
    if (packed == null || range == null) {
      return null;
    }
    Encryption.Encrypted encrypted = encryption.encryptBlocks(objectId, packed);
    long deviceBlock = range.start();
    Extent extent = Extent.checked(firstBlock, deviceBlock, Checksums.ofBlocks(encrypted.blocks()));
    device.overwrite(extent, encrypted.blocks());
    return extent.withTags(encrypted.tags()).packing(firstBlock + unit.remaining() / BLOCK);
  }

  /** An extent for preallocated blocks. Its record is already as large as a written one's. */
  public Extent unwritten(long firstBlock, BlockRange range) {
    return unwritten(firstBlock, range, encryption.isEncrypted());
  }

  /** The same, for a caller that has no key. */
  public static Extent unwritten(long firstBlock, BlockRange range, boolean encrypted) {
    Extent extent = Extent.unwritten(firstBlock, range);
    return encrypted
        ? extent.withTags(new AuthTags(0, new byte[(int) range.count() * AuthTags.BYTES_EACH]))
        : extent;
  }

  /** Fills {@code into}, from its start, with the blocks from {@code firstBlock} on. */
  public void read(List<Extent> extents, long firstBlock, ByteBuffer into) {
    int done = 0;
    for (Extent extent : extents) {
      if (extent.hasData()) {
        int at = (int) Math.max(0, extent.start() - firstBlock) * BLOCK;
        DataBlocks.zero(into, done, at);
        done = (int) Math.min(into.limit(), (extent.end() - firstBlock) * BLOCK);
        if (extent.kind() == Extent.Kind.PACKED) {
          int skip =
              (extent.blocksBefore() + (int) Math.max(0, firstBlock - extent.start())) * BLOCK;
          into.put(at, unpack(extent), skip, done - at);
        } else {
          readStored(extent, into.slice(at, done - at));
        }
      }
    }
    DataBlocks.zero(into, done, into.limit());
  }

  private byte[] unpack(Extent extent) {
    ByteBuffer stored = ByteBuffer.allocate(extent.checksums().length * BLOCK);
    readStored(extent.stored(), stored);
    return UnitCodec.unpack(stored.array(), extent.unpackedBlocks() * BLOCK);
  }

  private void readStored(Extent extent, ByteBuffer into) {
    device.read(extent, into);
    encryption.decryptBlocks(extent.tags(), into);
  }
}
