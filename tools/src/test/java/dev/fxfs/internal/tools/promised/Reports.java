package dev.fxfs.internal.tools.promised;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.fxfs.internal.cluster.kv.TestCluster;
import dev.fxfs.internal.tools.Outcome;
import dev.fxfs.internal.tools.Sandbox;
import dev.fxfs.internal.tools.command.Streams;
import dev.fxfs.internal.tools.host.Host;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.ServerSocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.apache.commons.compress.archivers.tar.TarArchiveEntry;
import org.apache.commons.compress.archivers.tar.TarArchiveOutputStream;
import org.apache.commons.compress.archivers.tar.TarConstants;

/**
 * Runs every report, in states that fill its lists and show its fields with and without a value.
 */
final class Reports {
  private static final ObjectMapper JSON =
      new ObjectMapper().enable(DeserializationFeature.FAIL_ON_TRAILING_TOKENS);

  private final Shapes shapes = new Shapes();
  private final Sandbox box;
  private final TestCluster cluster;
  private final Path image;
  private final Path tree;

  private Reports(Sandbox box, TestCluster cluster) {
    this.box = box;
    this.cluster = cluster;
    image = box.path("disk.img");
    tree = box.path("tree");
  }

  static Shapes run(Sandbox box, TestCluster cluster) throws Exception {
    Reports reports = new Reports(box, cluster);
    reports.fill();
    reports.onTarget(reports.image);
    reports.replicated();
    reports.mounted();
    reports.shared();
    reports.damaged();
    reports.benchmark();
    return reports.shapes;
  }

  /** {@code report} is its command, and URL where that of a shared file system has other fields. */
  private void report(String report, int status, Object... args) throws IOException {
    List<Object> words = new ArrayList<>(List.of(report.replace(" URL", "").split(" ")));
    words.add("--json");
    words.addAll(List.of(args));
    Outcome outcome = box.fxfs(words.toArray());
    assertThat(outcome.status()).as(outcome.toString()).isEqualTo(status);
    assertThat(outcome.out()).hasLineCount(1).matches("\\p{ASCII}*");
    shapes.add(report, JSON.readTree(outcome.out()));
  }

  private void fill() throws Exception {
    box.sh(
            """
            mkdir -p tree/d; cd tree; mkfifo fifo; ln -s d link; echo >gone; echo >$'\\xc3\\xa9\\xb9'
            seq -f precious%g 9999 >big
            """)
        .ok();
    try (ServerSocketChannel socket = ServerSocketChannel.open(StandardProtocolFamily.UNIX)) {
      socket.bind(UnixDomainSocketAddress.of(tree.resolve("socket")));
    }
    Path devices = box.path("devices.tar");
    try (TarArchiveOutputStream tar = new TarArchiveOutputStream(Files.newOutputStream(devices))) {
      for (byte type : new byte[] {TarConstants.LF_CHR, TarConstants.LF_BLK}) {
        tar.putArchiveEntry(new TarArchiveEntry("device" + type, type));
        tar.closeArchiveEntry();
      }
    }
    report("mkfs", 0, "--size=32M", "--from", tree, image);
    box.fxfs("snapshot", "create", image, "monday").ok();
    String timed = box.fxfs("snapshot", "create", image).ok().strip();
    box.fxfs("volume", "create", "--from-snapshot=default@" + timed, image, "a").ok();
    box.fxfs("snapshot", "create", image).ok();
    report("import", 0, image, devices);
    box.fxfs("rm", image, "/gone").ok();
    box.fxfs("import", "--exclude=big", image, tree, "/d").ok();
    box.fxfs("volume", "create", "--from-snapshot=default@monday", "--limit=8M", image, "b").ok();
    box.fxfs("volume", "set", "--bucket-limit=none", image, "b").ok();
    box.fxfs("quota", "set", image, "--project=/d", "--bytes=1M", "--inodes=9").ok();
    box.fxfs("blob", "put", image, devices).ok();
    report("grow", 0, image, "48M");
    report("fsck", 0, image);
    report("fsck -p", 0, image);
  }

  private void onTarget(Path target) throws IOException {
    for (String each :
        List.of(
            "info",
            "label",
            "trim",
            "compact",
            "defrag",
            "scrub",
            "ls",
            "volume list",
            "snapshot list",
            "quota report",
            "blob ls",
            "blob stat")) {
      report(each, 0, target);
    }
    report("blob stat", 0, "--volume=b", target);
    report("snapshot diff", 0, target, "monday");
    report("snapshot prune", 0, "--keep-last=1", target);
    report("export", 0, target, "/big", box.path("out.tar"));
  }

  private void replicated() throws IOException {
    Object url = cluster.url(TestCluster.freshName());
    report("replicate", 0, image, url);
    report("info", 0, image);
    report("restore", 0, url, box.path("restored.img"));
    report("replicate --stop", 0, image, url);
    report("replicate", 0, image, box.path("backup.img"));
    report("restore", 0, box.path("backup.img"), box.path("second.img"));
    ByteArrayOutputStream stream = new ByteArrayOutputStream();
    box.fxfs(Streams.to(stream, "stream"), "send", image, "monday").ok();
    Streams input = Streams.from(new ByteArrayInputStream(stream.toByteArray()), "stream");
    Path received = box.path("received.img");
    shapes.add("receive", box.fxfs(input, "receive", "--json", received).json());
    box.fxfs("volume", "create", "--from-snapshot=default@monday", received, "trial").ok();
    report("volume promote", 0, received, "trial");
    try (Host host = Host.open(received, /* readOnly= */ false)) {
      host.withEngine(engine -> engine.load("cut", engine.source("trial").settings())).close();
    }
    report("info", 0, received);
  }

  private void mounted() throws Exception {
    ProcessHandle server = box.mount(image);
    box.sh("mkdir past; fxfs mount -o snapshot=monday disk.img past; chmod 600 mnt/big").ok();
    onTarget(box.path("mnt"));
    box.fxfs("umount", box.path("past")).ok();
    box.sh("sync mnt").ok();
    Sandbox.kill(server);
    report("info", 0, image);
    box.clearKilledMount();
  }

  private void shared() throws Exception {
    Object url = cluster.url(TestCluster.freshName());
    report("mkfs URL", 0, url);
    report("import", 0, url, tree);
    report("ls", 0, url);
    report("export", 0, url, "/big", box.path("out.tar"));
    report("fsck", 0, url);
    box.sh("fxfs mount \"$1\" mnt", url).ok();
    report("info URL", 0, url);
    box.umount();
  }

  private void damaged() throws Exception {
    box.sh(
            """
            at=$(grep -boam1 precious5000 disk.img | cut -d: -f1)
            printf X | dd of=disk.img bs=1 seek=$at conv=notrunc status=none
            dd if=/dev/zero of=disk.img bs=4K seek=2K count=1 conv=notrunc status=none
            """)
        .ok();
    report("info", 0, image);
    report("fsck", 4, "--data", image);
    report("scrub", 1, image);
  }

  private void benchmark() throws IOException {
    report("bench", 1, "--size=16M", "--workload=small-files", "--", "false");
  }
}
