package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import net.jpountz.lz4.LZ4Compressor;
import net.jpountz.lz4.LZ4Exception;
import net.jpountz.lz4.LZ4Factory;
import net.jpountz.lz4.LZ4SafeDecompressor;
import org.jspecify.annotations.Nullable;

/**
 * The layout of a compressed unit. Thread-safe.
 *
 * <pre>
 * | length 2 | one LZ4 block of that length | zeros to the end of the device's block |
 * | zero 2 | length 2 | one zstd frame of that length | zeros to the end of the block |
 * </pre>
 */
public final class UnitCodec {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int LZ4_HEADER_BYTES = Short.BYTES;
  private static final int ZSTD_HEADER_BYTES = 2 * Short.BYTES;

  /** In a sample of this size, random bytes have about 221 distinct values, and text under 100. */
  private static final int SAMPLE_BYTES = 512;

  private static final int NOISE_VALUES = 200;
  private static final LZ4Compressor COMPRESSOR = LZ4Factory.safeInstance().fastCompressor();
  private static final LZ4SafeDecompressor DECOMPRESSOR =
      LZ4Factory.safeInstance().safeDecompressor();

  private UnitCodec() {}

  /** The whole blocks of {@code unit} in fewer blocks, or null if they do not shrink that far. */
  public static @Nullable ByteBuffer pack(ByteBuffer unit, Compression compression) {
    return pack(unit, compression, COMPRESSOR);
  }

  /** The same with another implementation of LZ4, whose bytes may differ. */
  public static @Nullable ByteBuffer pack(
      ByteBuffer unit, Compression compression, LZ4Compressor lz4) {
    int length = unit.remaining();
    if (!compression.compresses() || length < 2 * BLOCK || looksIncompressible(unit)) {
      return null;
    }
    int header = compression.usesZstd() ? ZSTD_HEADER_BYTES : LZ4_HEADER_BYTES;
    byte[] packed = new byte[header + lz4.maxCompressedLength(length)];
    int bytes;
    if (compression.usesZstd()) {
      ZstdLibrary.require();
      bytes = ZstdFrames.compress(unit, compression.level(), packed, header);
    } else {
      byte[] plain = new byte[length];
      unit.get(unit.position(), plain);
      bytes = lz4.compress(plain, 0, length, packed, header, packed.length - header);
    }
    int padded = (int) BlockDevice.blocksFor((long) header + bytes) * BLOCK;
    if (padded >= length) {
      return null;
    }
    Arrays.fill(packed, header + bytes, padded, (byte) 0);
    return ByteBuffer.wrap(packed, 0, padded).putShort(header - Short.BYTES, (short) bytes);
  }

  /** The {@code length} bytes that {@code packed} was made from. */
  public static byte[] unpack(byte[] packed, int length) {
    ByteBuffer header = ByteBuffer.wrap(packed);
    int lz4Bytes = header.getChar();
    int bytes = lz4Bytes == 0 ? header.getChar() : lz4Bytes;
    byte[] plain = new byte[length];
    int unpacked;
    if (bytes == 0 || bytes > header.remaining()) {
      unpacked = -1;
    } else if (lz4Bytes == 0) {
      ZstdLibrary.require();
      unpacked = ZstdFrames.decompress(packed, ZSTD_HEADER_BYTES, bytes, plain);
    } else {
      try {
        unpacked = DECOMPRESSOR.decompress(packed, LZ4_HEADER_BYTES, bytes, plain, 0, length);
      } catch (LZ4Exception e) {
        throw new FxfsException(ErrorCode.CORRUPT, "compressed data cannot be unpacked", e);
      }
    }
    if (unpacked != length) {
      throw FxfsException.corrupt("compressed data has the wrong length");
    }
    return plain;
  }

  /**
   * Samples the data, to avoid compressing media and archives. The sample is short runs, so that it
   * touches few cache lines.
   */
  public static boolean looksIncompressible(ByteBuffer unit) {
    long[] seen = new long[4];
    int runs = SAMPLE_BYTES / (2 * Long.BYTES);
    // The odd stride keeps the runs from all being equal in data that repeats every block.
    int stride = unit.remaining() / runs - 3;
    for (int run = 0; run < runs; run++) {
      for (int half = 0; half < 2; half++) {
        long bytes = unit.getLong(unit.position() + run * stride + half * Long.BYTES);
        for (int shift = 0; shift < Long.SIZE; shift += Byte.SIZE) {
          int value = (int) (bytes >>> shift) & 0xff;
          seen[value >>> 6] |= 1L << (value & 63);
        }
      }
    }
    int values = 0;
    for (long bits : seen) {
      values += Long.bitCount(bits);
    }
    return values >= NOISE_VALUES;
  }
}
