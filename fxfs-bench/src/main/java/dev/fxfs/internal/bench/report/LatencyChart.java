package dev.fxfs.internal.bench.report;

import dev.fxfs.internal.bench.Results;
import dev.fxfs.internal.bench.workload.CallStatistics;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** For each kind of call and each file system, a line from the median to the slowest call. */
final class LatencyChart {
  private static final int WIDTH = 460;
  private static final int LEFT = 100;
  private static final int PLOT_WIDTH = WIDTH - LEFT - 20;
  private static final int ROW_HEIGHT = 16;
  private static final int GROUP_GAP = 8;
  private static final int AXIS_HEIGHT = 20;

  /** All charts share this scale, so that they can be compared. It starts at 1000 ns. */
  private static final List<String> DECADES =
      List.of("1 µs", "10 µs", "100 µs", "1 ms", "10 ms", "100 ms", "1 s", "10 s");

  private record Row(Results.Run run, CallStatistics.Latency latency) {}

  private LatencyChart() {}

  static void drawLegend(HtmlBuilder page) {
    Map<String, String> marks = new LinkedHashMap<>();
    marks.put("dot", "median");
    marks.put("thick", "up to the 99th percentile");
    marks.put("thin", "up to the slowest call");
    page.legend(marks);
  }

  /** The runs are those of one workload. */
  static void draw(HtmlBuilder page, String workload, List<Results.Run> runs) {
    Map<String, List<Row>> byCall = new LinkedHashMap<>();
    for (Results.Run run : runs) {
      for (CallStatistics.Latency latency : Summary.significantLatencies(run)) {
        byCall
            .computeIfAbsent(latency.operation(), unused -> new ArrayList<>())
            .add(new Row(run, latency));
      }
    }
    if (byCall.isEmpty()) {
      return;
    }
    int bottom =
        byCall.values().stream().mapToInt(rows -> rows.size() * ROW_HEIGHT + GROUP_GAP).sum();
    page.add("<figure><figcaption>%s</figcaption>", workload);
    page.beginChart(WIDTH, bottom + AXIS_HEIGHT, "Latency in " + workload);
    for (int decade = 0; decade < DECADES.size(); decade++) {
      double x = position(1000 * (long) Math.pow(10, decade));
      page.line("grid", x, 0, x, bottom);
      page.label("faint middle", x, bottom + AXIS_HEIGHT / 2.0, DECADES.get(decade));
    }
    double y = (ROW_HEIGHT + GROUP_GAP) / 2.0;
    for (Map.Entry<String, List<Row>> call : byCall.entrySet()) {
      page.label("strong", 0, y, call.getKey());
      for (Row row : call.getValue()) {
        drawRow(page, row, y);
        y += ROW_HEIGHT;
      }
      y += GROUP_GAP;
    }
    page.add("</svg></figure>");
  }

  private static void drawRow(HtmlBuilder page, Row row, double y) {
    CallStatistics.Latency latency = row.latency;
    double median = position(latency.p50Nanos());
    page.label("end", LEFT - 10, y, row.run.fileSystem());
    page.add(
        "<g class=\"%s\"><title>median %s, 99th percentile %s, slowest %s</title>",
        Summary.isFxfs(row.run) ? "data" : "peer",
        Figures.duration(latency.p50Nanos()),
        Figures.duration(latency.p99Nanos()),
        Figures.duration(latency.maxNanos()));
    page.line("thin", median, y, position(latency.maxNanos()), y);
    page.line("thick", median, y, position(latency.p99Nanos()), y);
    page.add("<circle cx=\"%.1f\" cy=\"%.1f\" r=\"4.5\"/></g>", median, y);
  }

  private static double position(long nanos) {
    double share = Math.log10(nanos / 1e3) / (DECADES.size() - 1);
    return LEFT + PLOT_WIDTH * Math.max(0, Math.min(1, share));
  }
}
