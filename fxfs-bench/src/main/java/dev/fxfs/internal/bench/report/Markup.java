package dev.fxfs.internal.bench.report;

import com.google.errorprone.annotations.FormatMethod;
import dev.fxfs.internal.device.Printable;
import java.util.Locale;
import java.util.stream.Stream;

/** A page of HTML and SVG in the making. */
final class Markup {
  private final StringBuilder text = new StringBuilder();

  /** The format is markup. The arguments are numbers, or text that stays text. */
  @FormatMethod
  void add(String format, Object... arguments) {
    Object[] safe =
        Stream.of(arguments).map(each -> each instanceof Number ? each : escape(each)).toArray();
    text.append(String.format(Locale.ROOT, format, safe)).append('\n');
  }

  /** For markup that comes with the program. */
  void addTrusted(String markup) {
    text.append(markup);
  }

  /** Opens an {@code svg} element that scales to its place. */
  void beginChart(int width, int height, String label) {
    add("<svg viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"%s\">", width, height, label);
  }

  /** Text in a chart, centred on {@code y}. */
  void label(String style, double x, double y, String words) {
    add("<text class=\"%s\" x=\"%.1f\" y=\"%.1f\" dy=\".35em\">%s</text>", style, x, y, words);
  }

  void line(String style, double x1, double y1, double x2, double y2) {
    add("<path class=\"%s\" d=\"M%.1f %.1fL%.1f %.1f\"/>", style, x1, y1, x2, y2);
  }

  @Override
  public String toString() {
    return text.toString();
  }

  private static String escape(Object value) {
    return Printable.line(value)
        .replace("&", "&amp;")
        .replace("<", "&lt;")
        .replace(">", "&gt;")
        .replace("\"", "&quot;")
        .replace("'", "&#39;");
  }
}
