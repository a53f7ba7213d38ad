package dev.fxfs.internal.bench.report;

import dev.fxfs.internal.device.Messages;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** Numbers as text. */
final class Figures {
  /** Shown for a figure that is not available. */
  static final String UNKNOWN = "-";

  private Figures() {}

  static String size(@Nullable Long bytes) {
    return bytes == null ? UNKNOWN : Messages.size(bytes);
  }

  static String decimal(@Nullable Double value) {
    return value == null ? UNKNOWN : String.format(Locale.ROOT, "%.2f", value);
  }

  static String duration(long nanos) {
    if (nanos >= 1e9) {
      return String.format(Locale.ROOT, "%.2f s", nanos / 1e9);
    }
    boolean millis = nanos >= 1e6;
    return String.format(
        Locale.ROOT, "%.1f %s", nanos / (millis ? 1e6 : 1e3), millis ? "ms" : "us");
  }
}
