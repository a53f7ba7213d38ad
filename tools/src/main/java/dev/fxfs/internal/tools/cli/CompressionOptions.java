package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Compression;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.Option;
import picocli.CommandLine.TypeConversionException;

/** The options that say how a volume compresses. */
final class CompressionOptions {
  @Option(names = "--compress", description = "The same as --compression lz4.")
  boolean lz4;

  @Option(
      names = "--compression",
      paramLabel = "NAME",
      converter = Parser.class,
      description = "Compress files with lz4, zstd or zstd:LEVEL, from 1 to 22. Plain zstd has 3.")
  @Nullable Compression named;

  static final class Parser implements ITypeConverter<Compression> {
    @Override
    public Compression convert(String text) {
      try {
        return Compression.parse(text);
      } catch (FxfsException e) {
        throw new TypeConversionException(e.getMessage());
      }
    }
  }

  /** Null if neither option was given. */
  @Nullable Compression given() {
    if (lz4 && named != null) {
      throw new TypeConversionException("--compress and --compression exclude each other");
    }
    return lz4 ? Compression.LZ4 : named;
  }

  Compression orNone() {
    return Objects.requireNonNullElse(given(), Compression.NONE);
  }
}
