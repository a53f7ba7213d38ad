package dev.fxfs.internal.archive;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.io.BufferedInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.HexFormat;
import java.util.Map;
import org.apache.commons.compress.compressors.bzip2.BZip2CompressorInputStream;

/** Recognizes a compressed archive by its first bytes, and decompresses gzip and bzip2. */
public final class Decompression {
  static final int BUFFER_BYTES = 128 << 10;
  private static final int MAGIC_BYTES = 10;
  private static final String GZIP = "1f8b.*";
  private static final String BZIP2 = "425a683.314159265359";

  /** The magic numbers of other formats, each with the command that decompresses it. */
  private static final Map<String, String> OTHERS =
      Map.of(
          "fd377a585a00", "xzcat", "28b52ffd", "zstdcat", "04224d18", "lz4cat", "1f9d90", "zcat");

  private Decompression() {}

  /** Consumes nothing. */
  static boolean isCompressed(BufferedInputStream in) throws IOException {
    return magicOf(in).matches(GZIP + "|" + BZIP2);
  }

  /** The decompressed archive. A checksum is verified only after its data has been read. */
  public static InputStream decompress(InputStream raw) throws IOException {
    BufferedInputStream in =
        new BufferedInputStream(raw, BUFFER_BYTES) {
          /** If this returned 0, JDK 17 would take a pause between gzip members for the end. */
          @Override
          public synchronized int available() {
            return 1;
          }
        };
    String magic = magicOf(in);
    for (Map.Entry<String, String> compressor : OTHERS.entrySet()) {
      if (magic.startsWith(compressor.getKey())) {
        throw new FxfsException(
            ErrorCode.UNSUPPORTED,
            "only gzip and bzip2 are unpacked; pipe it through "
                + compressor.getValue()
                + " and import -");
      }
    }
    if (magic.matches(GZIP)) {
      // Commons Compress refuses an extra field without subfields, which gzip accepts.
      return new BufferedInputStream(new StrictGzipStream(in), BUFFER_BYTES);
    } else if (magic.matches(BZIP2)) {
      return new BufferedInputStream(
          new BZip2CompressorInputStream(in, /* decompressConcatenated= */ true), BUFFER_BYTES);
    }
    return in;
  }

  private static String magicOf(BufferedInputStream in) throws IOException {
    in.mark(MAGIC_BYTES);
    byte[] start = in.readNBytes(MAGIC_BYTES);
    in.reset();
    return HexFormat.of().formatHex(start);
  }
}
