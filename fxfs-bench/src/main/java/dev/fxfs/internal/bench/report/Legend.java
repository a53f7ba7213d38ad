package dev.fxfs.internal.bench.report;

import java.util.Map;

/** Says what a chart's colours and marks mean. */
final class Legend {
  private Legend() {}

  static void draw(Markup page, Map<String, String> labelsByStyle) {
    page.add("<ul class=\"legend\">");
    labelsByStyle.forEach(
        (style, label) -> page.add("<li><i class=\"%s\"></i>%s</li>", style, label));
    page.add("</ul>");
  }
}
