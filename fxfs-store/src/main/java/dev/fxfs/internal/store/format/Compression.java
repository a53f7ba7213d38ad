package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import java.util.Locale;

/**
 * How a volume compresses new data.
 *
 * @param level of zstd, and otherwise 0
 */
public record Compression(Algorithm algorithm, int level) {
  public static final Compression NONE = new Compression(Algorithm.NONE, 0);
  public static final Compression LZ4 = new Compression(Algorithm.LZ4, 0);
  public static final Compression ZSTD = new Compression(Algorithm.ZSTD, 3);

  private static final int MAX_LEVEL = 22;

  /** Set in the stored byte if the volume may hold zstd data. */
  private static final int MAY_HOLD_ZSTD = 0x80;

  /** What compresses a unit. */
  public enum Algorithm {
    NONE,
    LZ4,
    ZSTD
  }

  public Compression {
    if (algorithm == Algorithm.ZSTD ? level < 1 || level > MAX_LEVEL : level != 0) {
      throw new FxfsException(ErrorCode.INVALID, "zstd has the levels 1 to " + MAX_LEVEL);
    }
  }

  /** The reverse of {@link #toString}. Throws INVALID for other text. */
  public static Compression parse(String text) {
    if (text.matches("zstd:[0-9]{1,9}")) {
      return new Compression(Algorithm.ZSTD, Integer.parseInt(text.substring("zstd:".length())));
    }
    return switch (text) {
      case "none" -> NONE;
      case "lz4" -> LZ4;
      case "zstd" -> ZSTD;
      default ->
          throw new FxfsException(
              ErrorCode.INVALID,
              "'" + Printable.of(text) + "' is no compression; give lz4, zstd, zstd:LEVEL or none");
    };
  }

  public boolean compresses() {
    return algorithm != Algorithm.NONE;
  }

  public boolean usesZstd() {
    return algorithm == Algorithm.ZSTD;
  }

  /** The byte that a volume stores: 0, 1 for LZ4, or for zstd {@code 0x81} and the level. */
  public int encode(boolean mayHoldZstd) {
    return (compresses() ? 1 + level : 0) | (mayHoldZstd || usesZstd() ? MAY_HOLD_ZSTD : 0);
  }

  public static Compression decode(int stored) {
    int level = (stored & ~MAY_HOLD_ZSTD) - 1;
    if (level > (mayHoldZstd(stored) ? MAX_LEVEL : 0)) {
      throw FxfsException.corrupt("a volume has an unknown compression");
    }
    return level < 0 ? NONE : level == 0 ? LZ4 : new Compression(Algorithm.ZSTD, level);
  }

  public static boolean mayHoldZstd(int stored) {
    return (stored & MAY_HOLD_ZSTD) != 0;
  }

  @Override
  public String toString() {
    return usesZstd() ? "zstd:" + level : algorithm.name().toLowerCase(Locale.ROOT);
  }
}
