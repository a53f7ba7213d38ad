package dev.fxfs.internal.bench.report;

import dev.fxfs.internal.bench.Purpose;
import dev.fxfs.internal.bench.Results;
import dev.fxfs.internal.bench.Results.Run;
import dev.fxfs.internal.bench.workload.CallStatistics;
import dev.fxfs.internal.device.Messages;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.function.Predicate;
import java.util.stream.Stream;

/** The tables of a benchmark's results, and what a reader must know to judge them. */
public final class Summary {
  /** Percentiles of fewer calls say little. Writes and fsyncs are shown all the same. */
  private static final int MIN_CALLS = 100;

  private final Results results;

  public Summary(Results results) {
    this.results = results;
  }

  /** All tables and notes, for a terminal. */
  public List<String> lines() {
    List<String> lines = new ArrayList<>(List.of(setting()));
    for (ResultTable table : List.of(writes(), parts(), latencies(), flash())) {
      if (!table.rows().isEmpty()) {
        lines.add("");
        lines.addAll(table.lines());
      }
    }
    lines.add("");
    lines.addAll(notes());
    return lines;
  }

  String setting() {
    Results.Setting setting = results.setting();
    return String.format(
        Locale.ROOT,
        "Image of %s on %s, seed %d%s; %s",
        Messages.size(setting.deviceBytes()),
        setting.hostFileSystem(),
        setting.seed(),
        setting.discard() ? ", with discard" : "",
        setting.system());
  }

  ResultTable writes() {
    List<List<String>> rows = new ArrayList<>();
    for (Run run : results.runs()) {
      rows.add(
          List.of(
              run.workload(),
              run.fileSystem(),
              Messages.size(run.programBytes()),
              Messages.size(run.written().totalBytes()),
              Figures.decimal(run.amplification()),
              Long.toString(run.written().flushes()),
              Figures.decimal(run.seconds())));
    }
    return new ResultTable(
        "Bytes written, through to the unmount",
        2,
        List.of("workload", "on", "by program", "to device", "amplification", "flushes", "seconds"),
        rows);
  }

  ResultTable parts() {
    List<String> header = new ArrayList<>(List.of("workload"));
    Stream.of(Purpose.values()).map(Purpose::label).forEach(header::add);
    List<List<String>> rows = new ArrayList<>();
    for (Run run : results.runs().stream().filter(Summary::isFxfs).toList()) {
      List<String> row = new ArrayList<>(List.of(run.workload()));
      for (Purpose purpose : Purpose.values()) {
        row.add(Figures.size(run.written().bytesFor(purpose)));
      }
      rows.add(row);
    }
    return new ResultTable("What Fxfs sent to the device", 1, header, rows);
  }

  ResultTable latencies() {
    List<List<String>> rows = new ArrayList<>();
    for (Run run : results.runs()) {
      for (CallStatistics.Latency latency : significantLatencies(run)) {
        List<String> row = new ArrayList<>(List.of(run.workload(), run.fileSystem()));
        row.add(latency.operation());
        row.add(Long.toString(latency.count()));
        Stream.of(
                latency.p50Nanos(),
                latency.p90Nanos(),
                latency.p99Nanos(),
                latency.p999Nanos(),
                latency.maxNanos())
            .map(Figures::duration)
            .forEach(row::add);
        rows.add(row);
      }
    }
    return new ResultTable(
        "Latency",
        3,
        List.of("workload", "on", "call", "count", "p50", "p90", "p99", "p99.9", "max"),
        rows);
  }

  ResultTable flash() {
    List<List<String>> rows = new ArrayList<>();
    for (Run run : results.runs()) {
      Results.ModelledFlash flash = run.modelledFlash();
      if (flash != null) {
        rows.add(
            List.of(
                run.workload(),
                Messages.size(flash.nandBytes()),
                Long.toString(flash.erases()),
                Figures.decimal(flash.driveAmplification()),
                Figures.decimal(flash.totalAmplification())));
      }
    }
    Results.Setting setting = results.setting();
    String title =
        String.format(
            Locale.ROOT,
            "Flash under Fxfs, modelled: erase blocks of %s, %.1f%% spare, %s at the start",
            Messages.size(setting.eraseBlockBytes()),
            setting.sparePercent(),
            setting.flashStartsEmpty() ? "empty" : "full");
    return new ResultTable(
        title,
        1,
        List.of("workload", "NAND writes", "erases", "per device byte", "per program byte"),
        rows);
  }

  static List<CallStatistics.Latency> significantLatencies(Run run) {
    return run.latencies().stream()
        .filter(calls -> calls.count() >= MIN_CALLS || calls.operation().matches("write|fsync"))
        .toList();
  }

  List<String> notes() {
    List<String> notes = new ArrayList<>();
    notes.add("Times are those of an image file on this machine, not of a flash drive.");
    if (any(run -> isFxfs(run) && !isCommand(run))) {
      notes.add(
          "The built-in workloads call Fxfs directly: its times leave out FUSE and the kernel.");
    }
    if (any(run -> isFxfs(run) && isCommand(run))) {
      notes.add("The command's bytes and latencies are those of the requests that reached Fxfs.");
    }
    if (any(run -> !isFxfs(run))) {
      notes.add("For the kernel's file systems, bytes and flushes are the loop device's totals.");
      notes.add("Totals give no split by purpose, no trace and no flash model.");
    }
    if (any(run -> !isFxfs(run) && isCommand(run))) {
      notes.add("On them the command has no latencies, and its own bytes are taken from Fxfs.");
    }
    return notes;
  }

  private boolean any(Predicate<Run> wanted) {
    return results.runs().stream().anyMatch(wanted);
  }

  static boolean isFxfs(Run run) {
    return run.fileSystem().equals(Results.FXFS);
  }

  private static boolean isCommand(Run run) {
    return run.workload().equals(Results.COMMAND);
  }
}
