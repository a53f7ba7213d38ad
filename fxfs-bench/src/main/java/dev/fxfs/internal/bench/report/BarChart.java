package dev.fxfs.internal.bench.report;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/** Stacked horizontal bars of bytes per byte written, in groups, on one scale from zero. */
final class BarChart {
  private static final int WIDTH = 960;
  private static final int LEFT = 170;
  private static final int PLOT_WIDTH = WIDTH - LEFT - 70;
  private static final int ROW_HEIGHT = 22;
  private static final int BAR_HEIGHT = 16;
  private static final int GROUP_GAP = 12;
  private static final int AXIS_HEIGHT = 22;
  private static final int MAX_TICKS = 10;

  /** A part of a bar. Its style is a class of the page's style sheet. */
  record Segment(String style, String label, double value) {}

  /** Consecutive bars with the same group are drawn under one heading. */
  record Bar(String group, String label, List<Segment> segments) {
    double total() {
      return segments.stream().mapToDouble(Segment::value).sum();
    }
  }

  private BarChart() {}

  static void draw(HtmlBuilder page, String title, List<Bar> bars) {
    if (bars.isEmpty()) {
      return;
    }
    Map<String, String> legend = new LinkedHashMap<>();
    bars.forEach(bar -> bar.segments().forEach(part -> legend.put(part.style(), part.label())));
    page.legend(legend);
    double longest = Math.max(1, bars.stream().mapToDouble(Bar::total).max().orElseThrow());
    double step = tickStep(longest);
    int ticks = (int) Math.ceil(longest / step);
    double scale = PLOT_WIDTH / (ticks * step);
    int groups = (int) bars.stream().map(Bar::group).distinct().count();
    int bottom = bars.size() * ROW_HEIGHT + groups * GROUP_GAP;
    page.add("<div class=\"scroll wide\">");
    page.beginChart(WIDTH, bottom + AXIS_HEIGHT, title);
    for (int tick = 0; tick <= ticks; tick++) {
      double x = LEFT + tick * step * scale;
      page.line("grid", x, 0, x, bottom);
      String value = String.format(Locale.ROOT, step < 1 ? "%.1f" : "%.0f", tick * step);
      page.label("faint middle", x, bottom + AXIS_HEIGHT / 2.0, value);
    }
    String group = null;
    double y = (ROW_HEIGHT - GROUP_GAP) / 2.0;
    for (Bar bar : bars) {
      if (!bar.group().equals(group)) {
        group = bar.group();
        y += GROUP_GAP;
        page.label("strong", 0, y, group);
      }
      drawBar(page, bar, y, scale);
      y += ROW_HEIGHT;
    }
    page.add("</svg></div>");
  }

  private static void drawBar(HtmlBuilder page, Bar bar, double y, double scale) {
    page.label("end", LEFT - 10, y, bar.label());
    double x = LEFT;
    for (Segment part : bar.segments()) {
      page.add(
          "<rect class=\"%s\" x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%d\"><title>%s:"
              + " %.3f</title></rect>",
          part.style(),
          x,
          y - BAR_HEIGHT / 2.0,
          part.value() * scale,
          BAR_HEIGHT,
          part.label(),
          part.value());
      x += part.value() * scale;
    }
    page.label("value", x + 6, y, Figures.decimal(bar.total()));
  }

  /** One, two or five times a power of ten. */
  private static double tickStep(double longest) {
    double least = longest / MAX_TICKS;
    double power = Math.pow(10, Math.floor(Math.log10(least)));
    for (int factor : List.of(1, 2, 5)) {
      if (factor * power >= least) {
        return factor * power;
      }
    }
    return 10 * power;
  }
}
