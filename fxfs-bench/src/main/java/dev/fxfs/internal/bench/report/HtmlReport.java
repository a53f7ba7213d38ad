package dev.fxfs.internal.bench.report;

import dev.fxfs.internal.bench.Purpose;
import dev.fxfs.internal.bench.Results;
import dev.fxfs.internal.bench.Results.Run;
import dev.fxfs.internal.bench.WriteMap;
import dev.fxfs.internal.bench.report.BarChart.Bar;
import dev.fxfs.internal.bench.report.BarChart.Segment;
import dev.fxfs.internal.device.Messages;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** A benchmark's results as one HTML page that needs no other file. */
public final class HtmlReport {
  private static final String HEAD =
      """
      <!DOCTYPE html>
      <html lang="en"><head><meta charset="utf-8">
      <meta name="viewport" content="width=device-width, initial-scale=1">
      <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
      <title>Fxfs benchmark</title>
      """;

  private final Results results;
  private final Summary summary;
  private final Map<String, List<Run>> byWorkload = new LinkedHashMap<>();
  private final HtmlBuilder page = new HtmlBuilder();

  private HtmlReport(Results results) {
    this.results = results;
    summary = new Summary(results);
    for (Run run : results.runs()) {
      byWorkload.computeIfAbsent(run.workload(), unused -> new ArrayList<>()).add(run);
    }
  }

  public static String of(Results results) {
    return new HtmlReport(results).render();
  }

  private String render() {
    page.addTrusted(HEAD + "<style>\n" + styleSheet() + "</style></head><body>\n");
    page.add("<header><h1>Fxfs benchmark</h1>");
    page.add("<p>%s; %s</p></header>", summary.setting(), results.setting().started());
    for (Results.Failure failure : results.failures()) {
      page.add(
          "<p class=\"failure\"><b>%s on %s did not finish:</b> %s</p>",
          failure.workload(), failure.fileSystem(), failure.reason());
    }
    amplification();
    flash();
    latency();
    maps();
    method();
    page.add("</body></html>");
    return page.toString();
  }

  private void amplification() {
    page.add("<section><h2>Write amplification <span>measured</span></h2>");
    page.add(
        "<p>Bytes that reached the device for each byte that the program wrote. Less is"
            + " better.</p>");
    List<Bar> bars = new ArrayList<>();
    for (Run run : results.runs()) {
      if (run.programBytes() > 0) {
        bars.add(new Bar(run.workload(), run.fileSystem(), partsOf(run)));
      }
    }
    BarChart.draw(page, "Write amplification", bars);
    summary.writes().appendTo(page);
    summary.parts().appendTo(page);
    page.add("</section>");
  }

  private static List<Segment> partsOf(Run run) {
    double programBytes = run.programBytes();
    List<Segment> parts = new ArrayList<>();
    for (Purpose purpose : Purpose.values()) {
      Long bytes = run.written().bytesFor(purpose);
      if (bytes == null) {
        double total = run.written().totalBytes() / programBytes;
        return List.of(new Segment("peer", "total, parts unknown", total));
      }
      parts.add(new Segment(purpose.label(), purpose.label(), bytes / programBytes));
    }
    return parts;
  }

  private void flash() {
    page.add("<section><h2>Flash wear <span class=\"modelled\">modelled</span></h2>");
    page.add(
        "<p>NAND bytes for each byte that the program wrote, when Fxfs's writes are replayed on a"
            + " model of a page-mapped drive. A real drive will differ.</p>");
    List<Bar> bars = new ArrayList<>();
    for (Run run : results.runs()) {
      Results.ModelledFlash flash = run.modelledFlash();
      if (flash != null && run.programBytes() > 0) {
        double sent = (double) run.written().totalBytes() / run.programBytes();
        double copied = (double) flash.nandBytes() / run.programBytes() - sent;
        List<Segment> parts =
            List.of(
                new Segment("data", "sent by Fxfs", sent),
                new Segment("collected", "copied by the drive's garbage collection", copied));
        bars.add(new Bar(run.workload(), run.fileSystem(), parts));
      }
    }
    BarChart.draw(page, "Modelled NAND writes", bars);
    summary.flash().appendTo(page);
    page.add("</section>");
  }

  private void latency() {
    ResultTable table = summary.latencies();
    if (table.rows().isEmpty()) {
      return;
    }
    page.add("<section><h2>Latency <span>measured</span></h2>");
    page.add(
        "<p>How long each call took, on a logarithmic scale. Fxfs's times leave out FUSE and the"
            + " kernel, so they flatter it beside other file systems.</p>");
    LatencyChart.drawLegend(page);
    page.add("<div class=\"panels\">");
    byWorkload.forEach((workload, runs) -> LatencyChart.draw(page, workload, runs));
    page.add("</div><details><summary>All percentiles</summary>");
    table.appendTo(page);
    page.add("</details></section>");
  }

  private void maps() {
    page.add("<section><h2>Where Fxfs wrote <span>measured</span></h2>");
    page.add(
        "<p>Each place on the device that was written, over time. A slope is a sequential stream; a"
            + " filled area is scattered writes.</p>");
    Map<String, String> legend = new LinkedHashMap<>();
    Stream.of(Purpose.values()).forEach(purpose -> legend.put(purpose.label(), purpose.label()));
    page.legend(legend);
    page.add("<div class=\"panels\">");
    for (Run run : results.runs()) {
      WriteMap map = run.map();
      if (map != null) {
        MapChart.draw(page, run.workload(), map, results.setting().deviceBytes());
      }
    }
    page.add("</div></section>");
  }

  private void method() {
    page.add("<section><h2>What was run</h2><dl>");
    byWorkload.forEach(
        (workload, runs) ->
            page.add("<dt>%s</dt><dd>%s</dd>", workload, runs.get(0).description()));
    page.add("</dl><p>%s</p></section>", String.join(" ", summary.notes()));
  }

  private static String styleSheet() {
    try (InputStream resource = HtmlReport.class.getResourceAsStream("page.css")) {
      return new String(resource.readAllBytes(), StandardCharsets.UTF_8);
    } catch (IOException e) {
      throw Messages.cannot("read the page's style sheet", e);
    }
  }
}
