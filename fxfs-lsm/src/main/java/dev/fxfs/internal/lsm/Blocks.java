package dev.fxfs.internal.lsm;

import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.FxfsException;
import net.jpountz.lz4.LZ4Compressor;
import net.jpountz.lz4.LZ4Exception;
import net.jpountz.lz4.LZ4Factory;
import net.jpountz.lz4.LZ4SafeDecompressor;

/** Reads a block by its pointer. No byte is decompressed or parsed before its checksum passes. */
final class Blocks {
  private Blocks() {}

  /** The block's raw bytes. */
  static byte[] read(LayerSource source, BlockPointer pointer) {
    checkBounds(source, pointer);
    return source.read(
        pointer.offsetBytes(), pointer.storedBytes(), bytes -> decode(pointer, bytes));
  }

  /** Passes the block on as it is stored, once it has passed its checksum. */
  static void copy(LayerSource source, BlockPointer pointer, LayerSink sink) {
    checkBounds(source, pointer);
    byte[] stored =
        source.read(pointer.offsetBytes(), pointer.storedBytes(), bytes -> checked(pointer, bytes));
    sink.write(stored, 0, stored.length);
  }

  /** The block as it is stored, unchecked. */
  static byte[] readStored(LayerSource source, BlockPointer pointer) {
    checkBounds(source, pointer);
    return source.read(pointer.offsetBytes(), pointer.storedBytes(), bytes -> bytes);
  }

  private static void checkBounds(LayerSource source, BlockPointer pointer) {
    long offsetBytes = pointer.offsetBytes();
    if (offsetBytes < 0 || offsetBytes > source.sizeBytes() - pointer.storedBytes()) {
      throw corrupt(pointer, "lies outside the file");
    }
  }

  static boolean isIntact(BlockPointer pointer, byte[] stored) {
    return Checksums.xxh3(stored, 0, stored.length) == pointer.checksum();
  }

  private static byte[] checked(BlockPointer pointer, byte[] stored) {
    if (!isIntact(pointer, stored)) {
      throw corrupt(pointer, "fails its checksum");
    }
    return stored;
  }

  static byte[] decode(BlockPointer pointer, byte[] stored) {
    if (pointer.rawBytes() == checked(pointer, stored).length) {
      return stored;
    }
    byte[] raw = new byte[pointer.rawBytes()];
    try {
      if (Lz4.DECOMPRESSOR.decompress(stored, 0, stored.length, raw, 0) != raw.length) {
        throw corrupt(pointer, "decompresses to the wrong length");
      }
    } catch (LZ4Exception e) {
      throw corrupt(pointer, "does not decompress");
    }
    return raw;
  }

  static LZ4Compressor compressor() {
    return Lz4.COMPRESSOR;
  }

  static FxfsException corrupt(BlockPointer pointer, String what) {
    return FxfsException.corrupt("the block at byte " + pointer.offsetBytes() + " " + what);
  }

  /** Loaded on first use, since opening a layer needs no LZ4. */
  private static final class Lz4 {
    static final LZ4Compressor COMPRESSOR = LZ4Factory.safeInstance().fastCompressor();
    static final LZ4SafeDecompressor DECOMPRESSOR = LZ4Factory.safeInstance().safeDecompressor();
  }
}
