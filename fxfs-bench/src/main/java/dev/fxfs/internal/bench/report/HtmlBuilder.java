package dev.fxfs.internal.bench.report;

import com.google.errorprone.annotations.FormatMethod;
import dev.fxfs.internal.device.Printable;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Stream;

/** Builds a page of HTML and SVG. */
final class HtmlBuilder {
  private final StringBuilder text = new StringBuilder();

  /** The format is trusted markup. Arguments other than numbers are escaped. */
  @FormatMethod
  void add(String format, Object... arguments) {
    Object[] safe =
        Stream.of(arguments).map(each -> each instanceof Number ? each : escape(each)).toArray();
    text.append(String.format(Locale.ROOT, format, safe)).append('\n');
  }

  /** Adds markup without escaping it, so it must not hold anything from the user. */
  void addTrusted(String markup) {
    text.append(markup);
  }

  /** Opens an {@code svg} element that scales to fit its container. */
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

  void legend(Map<String, String> labelsByStyle) {
    add("<ul class=\"legend\">");
    labelsByStyle.forEach((style, label) -> add("<li><i class=\"%s\"></i>%s</li>", style, label));
    add("</ul>");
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
