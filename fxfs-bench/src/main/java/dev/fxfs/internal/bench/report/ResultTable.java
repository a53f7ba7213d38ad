package dev.fxfs.internal.bench.report;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/**
 * Rows of text under a title.
 *
 * @param labelColumns how many columns name the row; the others hold figures
 */
record ResultTable(String title, int labelColumns, List<String> header, List<List<String>> rows) {
  List<String> lines() {
    List<List<String>> all = new ArrayList<>(List.of(header));
    all.addAll(rows);
    int[] widths = new int[header.size()];
    for (List<String> row : all) {
      Arrays.setAll(widths, column -> Math.max(widths[column], row.get(column).length()));
    }
    List<String> lines = new ArrayList<>(List.of(title));
    for (List<String> row : all) {
      List<String> cells = new ArrayList<>();
      for (int column = 0; column < widths.length; column++) {
        String cell = row.get(column);
        String padding = " ".repeat(widths[column] - cell.length());
        cells.add(column < labelColumns ? cell + padding : padding + cell);
      }
      lines.add(String.join("  ", cells));
    }
    return lines;
  }

  void appendTo(HtmlBuilder page) {
    page.add("<div class=\"scroll\"><table><caption>%s</caption><thead>", title);
    appendRow(page, "th", header);
    page.add("</thead><tbody>");
    for (List<String> row : rows) {
      appendRow(page, "td", row);
    }
    page.add("</tbody></table></div>");
  }

  private void appendRow(HtmlBuilder page, String tag, List<String> cells) {
    page.add("<tr>");
    for (int column = 0; column < cells.size(); column++) {
      String style = column < labelColumns ? "name" : "figure";
      page.add("<%s class=\"%s\">%s</%s>", tag, style, cells.get(column), tag);
    }
    page.add("</tr>");
  }
}
