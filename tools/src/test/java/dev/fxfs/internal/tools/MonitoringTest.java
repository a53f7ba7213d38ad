package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.tools.command.Streams;
import java.io.ByteArrayOutputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.time.Instant;
import java.util.Map;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What {@code fxfs info} tells a monitoring system. */
class MonitoringTest {
  @RegisterExtension final Sandbox box = new Sandbox();

  /** Each sample's value, by its name and its labels other than the device's and the mount's. */
  private Map<String, Double> metrics(Path target) {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    box.fxfs(Streams.to(out, "the test"), "info", "--prometheus", target).ok();
    return out.toString(StandardCharsets.UTF_8)
        .lines()
        .filter(line -> !line.startsWith("#"))
        .map(
            line ->
                line.replaceAll("(device|mountpoint|uuid)=\"[^\"]*\",?|,volume=\"default\"", ""))
        .map(line -> line.replace(",}", "}").replace("{}", ""))
        .collect(
            Collectors.toMap(
                line -> line.substring(0, line.lastIndexOf(' ')),
                line -> Double.valueOf(line.substring(line.lastIndexOf(' ')))));
  }

  @Test
  void metricsShowTheServerAndALastScrubThatOutlivesIt() throws Exception {
    Path image = box.format("32M", false);
    box.fxfs("label", image, "a\"}\né").ok();
    assertThat(metrics(image))
        .containsEntry("fxfs_filesystem_info{label=\"a\\\"}\\né\"}", 1.0)
        .containsEntry("fxfs_size_bytes", 32.0 * (1 << 20))
        .doesNotContainKeys("fxfs_last_scrub_timestamp_seconds", "fxfs_heap_used_bytes");

    ProcessHandle server = box.mount(image);
    assertThat(box.fxfs("info", image).ok()).contains("process " + server.pid() + ", version ");
    box.sh("seq -f precious%g 9999 >mnt/f; mkdir mnt/{a,b,c}; rmdir mnt/{a,b,c}; sync mnt/f").ok();
    Map<String, Double> mounted = metrics(box.path("mnt"));
    String latency = "fxfs_request_duration_seconds_";
    assertThat(mounted)
        .containsEntry(latency + "count{operation=\"remove\"}", 3.0)
        .containsEntry(latency + "bucket{operation=\"remove\",le=\"10.0\"}", 3.0)
        .containsEntry(latency + "count{operation=\"rename\"}", 0.0)
        .containsEntry("fxfs_errors_total{kind=\"corruption\"}", 0.0);
    assertThat(mounted.get(latency + "sum{operation=\"fsync\"}")).isStrictlyBetween(0.0, 60.0);
    assertThat(mounted.get("fxfs_written_bytes_total{kind=\"data\"}")).isGreaterThan(100_000);
    assertThat(mounted.get("fxfs_heap_used_bytes"))
        .isBetween(1e6, mounted.get("fxfs_heap_max_bytes"));

    box.sh(
            """
            at=$(grep -boam1 precious5000 disk.img | cut -d: -f1)
            printf X | dd of=disk.img bs=1 seek=$at conv=notrunc,fsync status=none
            """)
        .ok();
    double before = (double) Instant.now().getEpochSecond();
    assertThat(box.fxfs("scrub", image).status()).isEqualTo(1);
    // The copy holds what a crash would leave.
    box.sh("cp disk.img copy.img; rm mnt/f").ok();
    Map<String, Double> copied = metrics(box.path("copy.img"));
    assertThat(copied).containsEntry("fxfs_last_scrub_damaged", 1.0);
    assertThat(copied.get("fxfs_last_scrub_timestamp_seconds")).isBetween(before, before + 120);

    box.fxfs("scrub", image).ok();
    box.umount();
    assertThat(metrics(image)).containsEntry("fxfs_last_scrub_damaged", 0.0);
  }
}
