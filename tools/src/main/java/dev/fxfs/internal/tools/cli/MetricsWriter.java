package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fuse.kernel.Latencies;
import io.prometheus.metrics.expositionformats.PrometheusTextFormatWriter;
import io.prometheus.metrics.model.snapshots.ClassicHistogramBuckets;
import io.prometheus.metrics.model.snapshots.CounterSnapshot;
import io.prometheus.metrics.model.snapshots.CounterSnapshot.CounterDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot.GaugeDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.HistogramSnapshot;
import io.prometheus.metrics.model.snapshots.HistogramSnapshot.HistogramDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.InfoSnapshot;
import io.prometheus.metrics.model.snapshots.InfoSnapshot.InfoDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.Labels;
import io.prometheus.metrics.model.snapshots.MetricSnapshots;
import java.io.IOException;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * Collects one file system's samples, and writes them in Prometheus's text format. Each gets the
 * label {@code device}, so that the files of several can lie side by side. Further labels are given
 * as names and values in turn.
 */
final class MetricsWriter {
  private static final String PREFIX = "fxfs_";

  private final Labels common;
  private final List<InfoSnapshot> infos = new ArrayList<>();
  private final Map<String, GaugeSnapshot.Builder> gauges = new HashMap<>();
  private final Map<String, CounterSnapshot.Builder> counters = new HashMap<>();
  private final Map<String, HistogramSnapshot.Builder> histograms = new HashMap<>();

  MetricsWriter(String device) {
    common = Labels.of("device", device);
  }

  /** The library appends {@code _info} to the name. */
  void info(String name, String help, String... labels) {
    InfoDataPointSnapshot point = InfoDataPointSnapshot.builder().labels(with(labels)).build();
    infos.add(InfoSnapshot.builder().name(PREFIX + name).help(help).dataPoint(point).build());
  }

  void gauge(String name, String help, Number value, String... labels) {
    gauges
        .computeIfAbsent(name, first -> GaugeSnapshot.builder().name(PREFIX + name).help(help))
        .dataPoint(
            GaugeDataPointSnapshot.builder()
                .value(value.doubleValue())
                .labels(with(labels))
                .build());
  }

  /** The library appends {@code _total} to the name. */
  void counter(String name, String help, Number value, String... labels) {
    counters
        .computeIfAbsent(name, first -> CounterSnapshot.builder().name(PREFIX + name).help(help))
        .dataPoint(
            CounterDataPointSnapshot.builder()
                .value(value.doubleValue())
                .labels(with(labels))
                .build());
  }

  void histogram(String name, String help, Latencies.Histogram times, String... labels) {
    histograms
        .computeIfAbsent(name, first -> HistogramSnapshot.builder().name(PREFIX + name).help(help))
        .dataPoint(
            HistogramDataPointSnapshot.builder()
                .classicHistogramBuckets(
                    ClassicHistogramBuckets.of(times.boundsSeconds(), times.counts()))
                .sum(times.totalNanos() / 1e9)
                .labels(with(labels))
                .build());
  }

  private Labels with(String... labels) {
    return common.merge(Labels.of(labels));
  }

  void writeTo(OutputStream out) {
    MetricSnapshots.Builder all = MetricSnapshots.builder();
    infos.forEach(all::metricSnapshot);
    gauges.values().forEach(each -> all.metricSnapshot(each.build()));
    counters.values().forEach(each -> all.metricSnapshot(each.build()));
    histograms.values().forEach(each -> all.metricSnapshot(each.build()));
    try {
      PrometheusTextFormatWriter.create().write(out, all.build());
      out.flush();
    } catch (IOException e) {
      throw Messages.cannot("write the metrics", e);
    }
  }
}
