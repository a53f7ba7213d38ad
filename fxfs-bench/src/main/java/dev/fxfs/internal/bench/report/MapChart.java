package dev.fxfs.internal.bench.report;

import dev.fxfs.internal.bench.Purpose;
import dev.fxfs.internal.bench.WriteMap;
import dev.fxfs.internal.device.Messages;
import java.util.Locale;

/** A {@link WriteMap}: time runs to the right, and the device's addresses upwards. */
final class MapChart {
  private static final int CELL = 3;
  private static final int LEFT = 72;
  private static final int TOP = 8;
  private static final int RIGHT = LEFT + WriteMap.COLUMNS * CELL;
  private static final int BOTTOM = TOP + WriteMap.ROWS * CELL;

  private MapChart() {}

  static void draw(HtmlBuilder page, String workload, WriteMap map, long deviceBytes) {
    page.add("<figure><figcaption>%s</figcaption>", workload);
    page.beginChart(RIGHT + 28, BOTTOM + 22, "Where " + workload + " wrote, and when");
    page.add(
        "<rect class=\"plot\" x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\"/>",
        LEFT, TOP, RIGHT - LEFT, BOTTOM - TOP);
    // The rarer kinds come later, and so lie on top.
    for (Purpose purpose : Purpose.values()) {
      page.add("<path class=\"cells %s\" d=\"%s\"/>", purpose.label(), outline(map, purpose));
    }
    page.label("faint end", LEFT - 6, TOP, Messages.size(deviceBytes));
    page.label("faint end", LEFT - 6, BOTTOM - CELL, "0");
    page.label("faint", LEFT, BOTTOM + 12, "mount");
    page.label(
        "faint end", RIGHT, BOTTOM + 12, "unmount, " + Figures.duration(map.durationNanos()));
    page.add("</svg></figure>");
  }

  /** One rectangle for each run of written cells in a row. */
  private static String outline(WriteMap map, Purpose purpose) {
    StringBuilder path = new StringBuilder();
    for (int row = 0; row < WriteMap.ROWS; row++) {
      int width = 0;
      for (int column = 0; column <= WriteMap.COLUMNS; column++) {
        if (column < WriteMap.COLUMNS && map.isWritten(purpose, column, row)) {
          width += CELL;
        } else if (width > 0) {
          int x = LEFT + column * CELL;
          int y = BOTTOM - row * CELL;
          path.append(String.format(Locale.ROOT, "M%d %dv-%dh-%dv%dz", x, y, CELL, width, CELL));
          width = 0;
        }
      }
    }
    return path.toString();
  }
}
