package dev.fxfs.internal.archive;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.ZstdLibrary;
import java.io.BufferedInputStream;
import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.Locale;
import org.apache.commons.compress.compressors.z.ZCompressorInputStream;
import org.apache.commons.io.function.IOSupplier;
import org.jspecify.annotations.Nullable;
import org.tukaani.xz.LZMAInputStream;
import org.tukaani.xz.MemoryLimitException;
import org.tukaani.xz.XZInputStream;

/** Recognizes a compressed archive by its first bytes, and decompresses it. */
public final class Decompression {
  static final int BUFFER_BYTES = 128 << 10;
  private static final int MAGIC_BYTES = 10;

  /** A window of 128 MiB is the largest that any level of xz or zstd uses, or {@code --long}. */
  private static final int MAX_WINDOW_KIB = 128 << 10;

  /** What a decoder needs beside its window. */
  private static final int TABLES_KIB = 1 << 10;

  private enum Format {
    GZIP("1f8b", "zcat"),
    BZIP2("425a683.314159265359", "bzcat"),
    XZ("fd377a585a00", "xzcat"),
    LZMA("5d0000", "xzcat"),
    /** A frame with data, or a skippable one, with which pzstd starts. */
    ZSTD("28b52ffd|5.2a4d18", "zstd -dc --long=31"),
    COMPRESS("1f9d", "zcat"),
    LZ4("04224d18", "lz4cat"),
    LZIP("4c5a4950", "lzip -dc"),
    LZOP("894c5a4f", "lzop -dc");

    private final String magic;
    private final String command;

    Format(String magic, String command) {
      this.magic = magic;
      this.command = command;
    }

    FxfsException refusal(String reason) {
      return new FxfsException(
          ErrorCode.UNSUPPORTED, reason + "; pipe it through " + command + " and import -");
    }
  }

  private Decompression() {}

  /** Consumes nothing. */
  static boolean isCompressed(BufferedInputStream in) throws IOException {
    return formatOf(in) != null;
  }

  /**
   * The decompressed archive. A checksum is verified only after its data has been read. Closing it
   * frees the decoder, and leaves {@code raw} open.
   */
  public static InputStream decompress(InputStream raw) throws IOException {
    BufferedInputStream in =
        new BufferedInputStream(raw, BUFFER_BYTES) {
          /** If this returned 0, JDK 17 would take a pause between gzip members for the end. */
          @Override
          public synchronized int available() {
            return 1;
          }

          @Override
          public void close() {}
        };
    Format format = formatOf(in);
    if (format == null) {
      return in;
    }
    InputStream decoder = withinLimit(format, () -> decoderOf(format, in));
    return new BufferedInputStream(
        new FilterInputStream(decoder) {
          @Override
          public int read(byte[] bytes, int offset, int length) throws IOException {
            return withinLimit(format, () -> decoder.read(bytes, offset, length));
          }

          /** The decoder of xz would throw the next read's failure here. */
          @Override
          public int available() {
            return 0;
          }
        },
        BUFFER_BYTES);
  }

  private static InputStream decoderOf(Format format, BufferedInputStream in) throws IOException {
    return switch (format) {
      // Commons Compress refuses an extra field without subfields, which gzip accepts.
      case GZIP -> new StrictGzipStream(in);
      case BZIP2 -> new PaddedBzip2Stream(in);
      case XZ -> new XZInputStream(in, heapLimitKib());
      case LZMA -> new LZMAInputStream(in, heapLimitKib());
      case ZSTD -> {
        ZstdLibrary.require();
        yield new StrictZstdStream(in);
      }
      case COMPRESS -> new ZCompressorInputStream(in, TABLES_KIB);
      case LZ4, LZIP, LZOP ->
          throw format.refusal(format.name().toLowerCase(Locale.ROOT) + " is not unpacked");
    };
  }

  private static int heapLimitKib() {
    return (int) Math.min(MAX_WINDOW_KIB + TABLES_KIB, Runtime.getRuntime().maxMemory() / 2 / 1024);
  }

  /** Any block or frame can ask for more memory than the limit, which is no damage. */
  private static <T> T withinLimit(Format format, IOSupplier<T> decoding) throws IOException {
    try {
      return decoding.get();
    } catch (MemoryLimitException | StrictZstdStream.WindowTooLarge e) {
      throw format.refusal("unpacking it takes more memory than 128 MiB or half the Java heap");
    }
  }

  /** Null for a plain archive, even if its first name starts like a magic number. */
  private static @Nullable Format formatOf(BufferedInputStream in) throws IOException {
    in.mark(TarReader.RECORD_BYTES);
    byte[] start = in.readNBytes(TarReader.RECORD_BYTES);
    in.reset();
    String magic = HexFormat.of().formatHex(start, 0, Math.min(start.length, MAGIC_BYTES));
    return TarHeader.isAt(start, 0)
        ? null
        : Arrays.stream(Format.values())
            .filter(format -> magic.matches("(" + format.magic + ").*"))
            .findFirst()
            .orElse(null);
  }
}
