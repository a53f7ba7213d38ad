package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The checksum that ends every value but the head. It covers the key, so a value that is intact but
 * in the wrong place fails too.
 *
 * <pre>
 * | payload | XXH3 of the key, xor XXH3 of the payload 8 |
 * </pre>
 */
final class ValueChecksum {
  private ValueChecksum() {}

  static byte[] wrap(byte[] key, byte[] payload) {
    byte[] value = Arrays.copyOf(payload, payload.length + Long.BYTES);
    ByteBuffer.wrap(value).putLong(payload.length, checksum(key, value, payload.length));
    return value;
  }

  /** The payload, from position 0 to the limit of a buffer that shares the array. */
  static ByteBuffer unwrap(byte[] key, byte[] value) {
    int length = value.length - Long.BYTES;
    if (length < 0 || ByteBuffer.wrap(value).getLong(length) != checksum(key, value, length)) {
      throw FxfsException.corrupt(KeyKind.describe(key) + " fails its checksum");
    }
    return ByteBuffer.wrap(value, 0, length);
  }

  /** Verifies the checksum, and decodes the whole value. Any fault in it throws CORRUPT. */
  static <T> T decode(byte[] key, byte[] value, Function<ByteReader, T> decoder) {
    ByteReader in = new ByteReader(value, 0, unwrap(key, value).limit());
    try {
      T result = decoder.apply(in);
      in.expectEnd();
      return result;
    } catch (FxfsException e) {
      throw FxfsException.corrupt(KeyKind.describe(key) + " is malformed: " + e.getMessage());
    }
  }

  /** Null if the value is damaged. */
  static <T> @Nullable T decodeIfIntact(KvEntry row, Function<ByteReader, T> decoder) {
    return ifIntact(() -> decode(row.key(), row.value(), decoder));
  }

  /** Null if the reader throws CORRUPT. */
  static <T> @Nullable T ifIntact(Supplier<@Nullable T> reader) {
    try {
      return reader.get();
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.CORRUPT) {
        throw e;
      }
      return null;
    }
  }

  private static long checksum(byte[] key, byte[] payload, int length) {
    return Checksums.xxh3(key, 0, key.length) ^ Checksums.xxh3(payload, 0, length);
  }
}
