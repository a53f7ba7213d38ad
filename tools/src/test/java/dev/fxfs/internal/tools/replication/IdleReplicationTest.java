package dev.fxfs.internal.tools.replication;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.TestCluster;
import dev.fxfs.internal.cluster.rpc.Loopback;
import dev.fxfs.internal.cluster.tikv.TikvStandIn;
import dev.fxfs.internal.tools.Outcome;
import dev.fxfs.internal.tools.Sandbox;
import dev.fxfs.internal.tools.command.Streams;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.Comparator;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** {@code replicate} and {@code restore} on devices that are not mounted. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class IdleReplicationTest {
  private static TikvStandIn tikv;

  @RegisterExtension final Sandbox box = new Sandbox();
  private final ClusterUrl url = tikv.url(TestCluster.freshName());
  private Path image;
  private Path restored;

  @BeforeAll
  static void startCluster() {
    tikv = TikvStandIn.start();
  }

  @AfterAll
  static void stopCluster() {
    tikv.close();
  }

  @BeforeEach
  void format() {
    image = box.path("disk.img");
    restored = box.path("restored.img");
    box.fxfs("mkfs", "--size", "64M", "--label", "photos", image).ok();
  }

  private void put(Path device, String key, String content) throws IOException {
    box.fxfs("blob", "put", "--key", key, device, Files.writeString(box.path("blob"), content))
        .ok();
  }

  private String output(Object... args) {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    String text = box.fxfs(new Streams(InputStream.nullInputStream(), bytes), args).ok();
    return text + bytes.toString(StandardCharsets.ISO_8859_1);
  }

  private JsonNode replicas(Path device) throws IOException {
    return box.fxfs("info", "--json", device).json().get("replicas");
  }

  @Test
  void anEncryptedVolumeTravelsWithItsBlobsAndQuotasAndWithoutItsKey() throws Exception {
    box.sh("echo secret >key; mkdir -p tree/d; seq 50000 >tree/d/f; ln -s d/f tree/link").ok();
    String key = "--key-file=" + box.path("key");
    String vault = "--volume=vault";
    box.fxfs("volume", "create", "--encrypt", "--compress", "--limit=32M", key, image, "vault")
        .ok();
    box.fxfs("import", vault, key, image, box.path("tree")).ok();
    String blob = box.fxfs("blob", "put", vault, key, image, box.path("tree/d/f")).ok().strip();
    box.fxfs("quota", "set", vault, image, "--user", "1234", "--bytes", "1M").ok();

    box.fxfs("replicate", vault, image, url).ok();
    JsonNode result = box.fxfs("restore", "--json", url, restored).json();

    assertThat(result.get("volume").asText()).isEqualTo("vault");
    assertThat(result.get("encrypted").asBoolean()).isTrue();
    assertThat(result.get("deviceBytes").asLong()).isEqualTo(Files.size(restored));
    assertThat(box.fxfs("label", restored).ok()).isEqualTo("photos\n");
    box.fxfs("ls", vault, restored).refused(1, "encrypted");
    assertThat(output("export", vault, key, restored, "/", "-"))
        .contains("49999\n50000\n")
        .isEqualTo(output("export", vault, key, image, "/", "-"));
    assertThat(output("blob", "get", vault, key, restored, blob))
        .isEqualTo(Files.readString(box.path("tree/d/f")));
    assertThat(output("quota", "report", vault, restored))
        .contains("1234")
        .isEqualTo(output("quota", "report", vault, image));
  }

  @Test
  void infoShowsWhatIsUnsentAndStopLetsGoOfIt() throws Exception {
    assertThat(replicas(image)).isEmpty();
    put(image, "a", "a".repeat(1 << 20));
    assertThat(box.fxfs("replicate", "--json", image, url).json().get("sentBytes").asLong())
        .isGreaterThan(1 << 20);
    assertThat(box.fxfs("replicate", image, url).ok()).contains("is up to date");
    assertThat(replicas(image).at("/0/url").asText()).isEqualTo(url.toString());
    assertThat(replicas(image).at("/0/lagSeconds").asDouble(-1)).isZero();
    assertThat(box.fxfs("info", image).ok()).contains(url.toString(), "up to date");

    box.fxfs("volume", "set", "--compress", image, "default").ok();
    assertThat(replicas(image).at("/0/lagSeconds").asDouble()).isPositive();
    box.fxfs("replicate", image, url).ok();
    assertThat(replicas(image).at("/0/lagSeconds").asDouble(-1)).isZero();

    box.fxfs("blob", "rm", image, "a").ok();
    assertThat(replicas(image).at("/0/lagSeconds").asDouble()).isPositive();
    assertThat(dataBytes()).isGreaterThanOrEqualTo(1 << 20);
    box.fxfs("replicate", "--stop", image, url).ok();

    assertThat(replicas(image)).isEmpty();
    assertThat(dataBytes()).isLessThan(1 << 20);
    box.fxfs("replicate", "--stop", image, url).refused(1, "has no replica");
    box.fxfs("restore", url, restored).ok();
    assertThat(output("blob", "get", restored, "a")).hasSize(1 << 20);
  }

  private long dataBytes() throws IOException {
    box.fxfs("trim", image).ok();
    return box.fxfs("info", "--json", image).json().get("dataBytes").asLong();
  }

  @Test
  void aRestoredImageTakesOverAndFencesTheOldSource() throws Exception {
    put(image, "big", "a".repeat(1 << 20));
    box.fxfs("replicate", image, url).ok();
    box.fxfs("restore", url, restored).ok();
    put(restored, "owner", "new");
    put(image, "owner", "old");
    box.fxfs("replicate", restored, url).refused(1, "--take-over");

    JsonNode sent = box.fxfs("replicate", "--take-over", "--json", restored, url).json();

    assertThat(sent.get("sentBytes").asLong()).isBetween(1L, 256L << 10);
    box.fxfs("replicate", image, url).refused(1, "--take-over");
    box.fxfs("restore", url, box.path("third.img")).ok();
    assertThat(output("blob", "get", box.path("third.img"), "owner")).isEqualTo("new");
  }

  @Test
  void aRenamedImageGoesOnAndACopyIsRefused() throws Exception {
    box.fxfs("replicate", image, url).ok();
    box.sh("mkdir away; mv disk.img away/renamed.img; cp -a away/renamed.img disk.img").ok();

    box.fxfs("replicate", image, url).refused(1, "--take-over");
    box.fxfs("replicate", box.path("away/renamed.img"), url).ok();
    // The host may give this one the inode number that the original had.
    box.sh("rm away/renamed.img; cp -a disk.img away/renamed.img").ok();
    box.fxfs("replicate", box.path("away/renamed.img"), url).refused(1, "--take-over");
  }

  @Test
  void aLoopDeviceIsTheImageBehindItAndCanBeRestoredTo() throws Exception {
    put(image, "a", "kept");
    box.fxfs("replicate", image, url).ok();
    box.sh("truncate -s 64M blank.img").ok();
    Path blank = box.attach(box.path("blank.img"));

    box.fxfs("replicate", box.attach(image), url).ok();
    box.fxfs("restore", "--size", "1T", url, blank).refused(1, "has only");
    box.fxfs("restore", url, blank).ok();

    assertThat(output("blob", "get", blank, "a")).isEqualTo("kept");
  }

  @Test
  void forceOverwritesNothingUnlessTheReplicaIsSureToFit() throws Exception {
    byte[] noise = new byte[15 << 20];
    new Random(1).nextBytes(noise);
    box.fxfs("blob", "put", image, Files.write(box.path("blob"), noise)).ok();
    box.fxfs("replicate", image, url).ok();
    Files.writeString(restored, "precious");
    box.fxfs("restore", "--force", "--size=16M", url, restored)
        .refused(1, "needs a device of", "left as it was");
    assertThat(restored).hasContent("precious");
  }

  @Test
  void restoreSparesWhatExistsAndLeavesNothingHalfMade() throws Exception {
    Files.writeString(restored, "precious");
    box.fxfs("restore", "--force", url, restored).refused(1, url.name());
    put(image, "a", "a".repeat(1 << 20));
    box.fxfs("replicate", image, url).ok();
    box.fxfs("restore", url, restored).refused(1, "not blank", "--force");
    box.fxfs("restore", "--force", "--size", "1M", url, restored).refused(1, "too small");
    assertThat(restored).hasContent("precious");
    box.fxfs("restore", url, box.path("absent/new.img")).refused(1, "no writable directory");
    box.fxfs("restore", "--force", url, restored).ok();
    assertThat(output("blob", "get", restored, "a")).hasSize(1 << 20);

    damageLargestValue();
    box.fxfs("restore", url, box.path("new.img")).refused(1, "damaged", "new.img was not made");
    assertThat(box.path("").toFile().list())
        .containsExactlyInAnyOrder("blob", "disk.img", "restored.img");
    box.fxfs("restore", "--force", url, restored).refused(1, "damaged");
    assertThat(output("blob", "get", restored, "a")).hasSize(1 << 20);
    Path blank = Files.createFile(box.path("blank.img"));
    box.fxfs("restore", url, blank).refused(1, "damaged", "holds no file system");
    box.fxfs("info", blank).refused(1, "blank.img");
  }

  private void damageLargestValue() {
    try (KvStore store = tikv.open(url)) {
      store.run(
          transaction -> {
            KvEntry largest =
                Collections.max(
                    transaction.scan(new byte[0], new byte[] {-1}, 1000),
                    Comparator.comparingInt(entry -> entry.value().length));
            byte[] value = largest.value().clone();
            value[value.length / 2] ^= 1;
            transaction.put(largest.key(), value);
          });
    }
  }

  @Test
  void eachMistakeAndFailureIsOneLine() throws Exception {
    String away = "etcd://" + new Loopback().freeEndpoint() + "/name";
    box.fxfs("replicate", image, "http://host/name").refused(2, "tikv:// or etcd://");
    box.fxfs("restore", restored, url).refused(2, "DEVICE", "a URL does not apply here");
    box.fxfs("replicate", "--stop", "--follow", image, url).refused(2, "--stop");
    box.fxfs("replicate", "--cert", image, image, url).refused(2, "--cert-key");
    box.fxfs("replicate", "--ca", box.path("ca"), image, url).refused(1, "no such file");
    box.fxfs("replicate", "--ca", "/dev/null", image, url).refused(1, "regular file");
    box.fxfs("replicate", "--volume", "absent", image, url).refused(1, "absent");
    box.fxfs("replicate", restored, url).refused(1, "restored.img");
    box.fxfs("replicate", image, away).refused(1, away, "cannot connect");
    box.fxfs("replicate", "--follow", image, away).refused(1, away, "cannot connect");
    box.fxfs("restore", away, restored).refused(1, away, "cannot connect");
    assertThat(restored).doesNotExist();

    tikv.setFull(true);
    try {
      box.fxfs("replicate", image, url).refused(1, "the cluster is full");
    } finally {
      tikv.setFull(false);
    }
    box.fxfs("replicate", image, url).ok();
  }

  @Test
  void aBadUrlOrTlsFileKeepsAMountFromMakingAnything() {
    Map<String, String> problems =
        Map.of(
            "replicate=etcd://a,b,noatime",
            "bad URL",
            "replicate=",
            "needs a value",
            "replicate=" + url + ",ro",
            "neither ro",
            "ca=file",
            "need a cluster",
            "replicate=" + url + ",ca=" + image,
            "no certificate");
    problems.forEach(
        (options, problem) -> {
          Outcome outcome =
              box.fxfs("mount", "-f", "--create", "16M", "-o", options, restored, box.path("mnt"));
          outcome.refused(problem.equals("no certificate") ? 1 : 2, problem);
        });
    assertThat(restored).doesNotExist();
  }
}
