package dev.fxfs.internal.tools.shared;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.TestCluster;
import dev.fxfs.internal.cluster.kv.TlsFiles;
import dev.fxfs.internal.cluster.tikv.TikvStandIn;
import dev.fxfs.internal.tools.Outcome;
import dev.fxfs.internal.tools.Sandbox;
import dev.fxfs.internal.tools.command.Streams;
import java.io.ByteArrayOutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The commands that take a shared file system's URL, and those that refuse one. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class SharedCommandsTest {
  private static TikvStandIn tikv;

  @RegisterExtension final Sandbox box = new Sandbox();

  private final ClusterUrl url = tikv.url(TestCluster.freshName());

  @BeforeAll
  static void start() {
    tikv = TikvStandIn.start();
  }

  @AfterAll
  static void stop() {
    tikv.close();
  }

  private Path tree() throws Exception {
    box.sh("mkdir -p tree/sub; cd tree; seq 9000 >sub/big; echo hi >small; ln -s small link").ok();
    return box.path("tree");
  }

  @Test
  void filesGoInAndOutByUrl() throws Exception {
    box.fxfs("mkfs", "--block-size", "16K", "--from", tree(), url).ok();
    assertThat(box.fxfs("import", url, box.path("tree")).ok()).startsWith("0 added, 0 changed");
    assertThat(box.fxfs("ls", url).ok()).isEqualTo("link\nsmall\nsub\n");
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    box.fxfs(Streams.to(out, "out"), "cat", url, "/link").ok();
    assertThat(out.toString(UTF_8)).isEqualTo("hi\n");
    box.fxfs("export", url, "/", box.path("copy")).ok();
    box.sh("diff -r --no-dereference tree copy").ok();
    box.fxfs("rm", "-r", url, "/sub").ok();
    JsonNode checked = box.fxfs("fsck", "--json", url).json();
    assertThat(checked.get("clean").asBoolean()).isTrue();
    assertThat(checked.get("files").asLong()).isEqualTo(2);
    assertThat(box.fxfs("info", "--json", url).json().get("blockBytes").asInt()).isEqualTo(16384);
  }

  @Test
  void fsckFindsADamagedBlock() throws Exception {
    box.fxfs("mkfs", "--from", tree(), url).ok();
    try (KvStore store = tikv.open(url)) {
      store.run(
          t -> {
            KvEntry block =
                t.scan(new byte[] {0}, new byte[] {-1}, 100).stream()
                    .max(Comparator.comparingInt(entry -> entry.value().length))
                    .orElseThrow();
            block.value()[1000] ^= 1;
            t.put(block.key(), block.value());
          });
    }
    Outcome checked = box.fxfs("fsck", "--data", url);
    assertThat(checked.status()).as(checked.toString()).isEqualTo(4);
    assertThat(checked.out()).contains("/sub/big", "has errors");
    box.fxfs("cat", url, "/sub/big").refused(1, "checksum");
  }

  @Test
  void aNameThatHoldsSomethingIsNeverFormattedOrMistaken() throws Exception {
    box.fxfs("ls", url).refused(1, url.toString());
    box.fxfs("mkfs", "--from", tree(), url).ok();
    box.fxfs("mkfs", url).refused(1, "in use");
    box.fxfs("mkfs", "--force", url).refused(2, "--force");
    Path image = box.format("16M", false);
    box.fxfs("replicate", "--take-over", image, url).refused(1, url.toString());
    assertThat(box.fxfs("ls", url).ok()).contains("small");

    ClusterUrl replica = tikv.url(TestCluster.freshName());
    box.fxfs("replicate", image, replica).ok();
    box.fxfs("mkfs", replica).refused(1, replica.toString());
    box.fxfs("import", replica, box.path("tree")).refused(1, replica.toString());
    box.fxfs("restore", replica, box.path("restored.img")).ok();
  }

  @Test
  void whatMakesNoSenseIsRefusedBeforeConnecting() throws Exception {
    Path image = box.path("disk.img");
    Path mount = Files.createDirectory(box.path("mnt"));
    for (String size : List.of("2K", "2M", "48K", "8G")) {
      box.fxfs("mkfs", "--block-size", size, url).refused(2, "--block-size");
    }
    box.fxfs("mkfs", "--block-size", "4K", "--size", "16M", image).refused(2, "--block-size");
    for (String option : List.of("--size=1G", "--compress", "--encrypt")) {
      box.fxfs("mkfs", option, url).refused(2, option.split("=")[0], "does not apply");
    }
    for (String option :
        List.of("volume=v", "key_file=k", "commit=1", "writeback_cache", "replicate=" + url)) {
      box.fxfs("mount", "-f", "-o", option, url, mount).refused(2, "does not apply");
    }
    box.fxfs("mount", "-f", "--create", "1G", url, mount).refused(2, "--create");
    box.fxfs("mount", "-f", "-o", "consistency=loose", url, mount).refused(2, "close-to-open");
    box.fxfs("mount", "-f", "-o", "consistency=strict", image, mount).refused(2, "URL");
    box.fxfs("ls", "--snapshot", "s", url).refused(2, "--snapshot");
    box.fxfs("ls", "--ca", "ca.pem", image).refused(2, "TLS");
    box.fxfs("import", "--grow", url, mount).refused(2, "--grow");
    box.fxfs("scrub", url).refused(2, "a URL does not apply");
    box.fxfs("snapshot", "list", url).refused(2, "a URL does not apply");
    box.fxfs("info", "nfs://host/name").refused(2, "tikv:// or etcd://");
    box.fxfs("umount", url).refused(1, "not mounted");
    assertThat(image).doesNotExist();
  }

  @Test
  void anFstabLineMountsReadOnlyOverTls() throws Exception {
    try (TikvStandIn secure = TikvStandIn.startWithTls(box.path(""))) {
      TlsFiles tls = secure.tls();
      Object[] access = {"--ca", tls.ca(), "--cert", tls.certificate(), "--cert-key", tls.key()};
      ClusterUrl guarded = secure.url("fstab");
      box.fxfs(
              Stream.concat(Stream.of("mkfs", "--from", tree(), guarded), Stream.of(access))
                  .toArray())
          .ok();
      String script =
          """
          mkdir sbin mnt
          ln -s "$(command -v fxfs)" sbin/mount.fxfs
          mount --bind sbin /sbin
          echo "$1 $PWD/mnt fxfs _netdev,ro,ca=$2,cert=$3,cert_key=$4 0 0" >fstab
          FXFS_RESTARTS=1 mount -T fstab -a
          kill -9 $(grep -o 'process [0-9]*$' $FXFS_LOG | tail -1 | cut -d' ' -f2)
          until grep -q 'mounting it again' $FXFS_LOG && stat -f mnt &>/dev/null; do sleep 0.1; done
          cat mnt/small
          LC_ALL=C touch mnt/new 2>&1 || true
          fxfs rm --ca $2 --cert $3 --cert-key $4 mnt /small 2>&1 || true
          umount mnt
          """;
      assertThat(box.shPrivately(script, guarded, tls.ca(), tls.certificate(), tls.key()).ok())
          .startsWith("hi\n")
          .contains("Read-only file system", "mnt is mounted read-only");
    }
  }
}
