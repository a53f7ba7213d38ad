package dev.fxfs.internal.tools.replication;

import static dev.fxfs.internal.cluster.kv.Failures.assertFails;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.fxfs.internal.cluster.etcd.EtcdCluster;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.TestCluster;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.tools.Outcome;
import dev.fxfs.internal.tools.Sandbox;
import dev.fxfs.internal.tools.command.DeviceDraft;
import dev.fxfs.internal.tools.command.Restore;
import dev.fxfs.internal.tools.host.User;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.OptionalLong;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What the commands make of a replica that is damaged, or goes away, in a real etcd. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class DamagedReplicaTest {
  private static EtcdCluster etcd;

  @RegisterExtension final Sandbox box = new Sandbox();
  private final ClusterUrl url = etcd.url(TestCluster.freshName());

  @BeforeAll
  static void startCluster() {
    etcd = EtcdCluster.start();
  }

  @AfterAll
  static void stopCluster() {
    etcd.close();
  }

  private Path sendHundredFiles(Object... options) throws Exception {
    box.sh(
            "mkdir src; echo secret >key; for i in {100..199}; do seq -f \"file $i line %g\" 500"
                + " >src/f$i; done")
        .ok();
    Path image = box.path("disk.img");
    box.fxfs(
            Stream.concat(Stream.of("mkfs", "--from", box.path("src"), image), Stream.of(options))
                .toArray())
        .ok();
    box.fxfs("replicate", image, url).ok();
    return image;
  }

  @Test
  void oneFlippedBitCostsOneFileAndTheSourceMendsIt() throws Exception {
    Path image = sendHundredFiles();
    flipBitOf(value -> new String(value, ISO_8859_1).contains("file 142 line 1\n"));
    Path rescued = box.path("rescued.img");

    box.fxfs("restore", url, rescued).refused(1, "damaged", "--keep-going", "was not made");
    box.fxfs("restore", "--keep-going", "--force", url, image).refused(1, "is left as it was");
    Outcome rescue = box.fxfs("restore", "--keep-going", url, rescued);

    assertThat(rescue.status()).isOne();
    assertThat(rescue.err()).isEqualTo("fxfs: /f142: bytes 0 to 8891 are lost\n");
    assertThat(box.fxfs("export", "--keep-going", rescued, "/", box.path("out")).status()).isOne();
    assertThat(box.sh("diff -rq src out || true").ok())
        .isEqualTo("Only in src: f142\nOnly in out: f142.damaged\n");
    JsonNode sent = box.fxfs("replicate", "--json", image, url).json();
    assertThat(sent.get("repairedPages").asLong()).isOne();
    assertThat(sent.get("sentBytes").asLong()).isLessThan(64 << 10);
    assertThat(box.fxfs("replicate", image, url).ok()).contains("is up to date");
    box.fxfs("restore", "--force", "--keep-going", url, rescued).ok();
    box.fxfs("export", rescued, "/", box.path("all")).ok();
    box.sh("diff -r src all").ok();
  }

  @Test
  void aLostLeafNamesItsFilesAndAnEncryptedVolumeItsInodes() throws Exception {
    sendHundredFiles("--encrypt", "--key-file", box.path("key"));
    flipBitOf(value -> value.length > 12 << 10);
    Outcome rescue = box.fxfs("restore", "--keep-going", url, box.path("one.img"));
    assertThat(rescue.status()).isOne();
    assertThat(rescue.err()).matches("fxfs: inode \\d+: bytes 0 to 8891 are lost\n");

    // The last leaf, whose level is its first byte.
    flipBitOf(value -> value[0] == 0);
    rescue = box.fxfs("restore", "--keep-going", url, box.path("two.img"));
    assertThat(rescue.status()).isOne();
    assertThat(rescue.out()).contains("with losses");
    assertThat(rescue.err().lines().filter(line -> line.contains("which does not exist")))
        .hasSizeBetween(1, 99);
    box.fxfs("fsck", box.path("two.img")).ok();
  }

  @Test
  void aReplicaWithErrorsReplacesNothing() throws Exception {
    Path image = sendHundredFiles();
    try (FileDevice device = FileDevice.open(image, /* readOnly= */ false);
        Engine engine = Engine.open(device, Options.defaults())) {
      Volume volume = engine.volume(Engine.DEFAULT_VOLUME);
      volume
          .transactions()
          .run(transaction -> volume.objects().addBlocks(transaction, WellKnown.FIRST_FREE_ID, 1));
    }
    box.fxfs("replicate", image, url).ok();
    Path other = Files.writeString(box.path("other.img"), "precious");

    box.fxfs("restore", "--force", url, other).refused(1, "errors", "is left as it was");
    box.fxfs("restore", url, box.path("new.img")).refused(1, "was restored, but has errors");

    assertThat(other).hasContent("precious");
    assertThat(box.fxfs("fsck", "-y", box.path("new.img")).status()).isOne();
  }

  /** In the last page that matches. */
  private void flipBitOf(Predicate<byte[]> wanted) {
    try (KvStore store = etcd.open(url)) {
      store.run(
          transaction -> {
            KvEntry page =
                transaction.scan(new byte[] {'p'}, new byte[] {'q'}, 1000).stream()
                    .filter(entry -> wanted.test(entry.value()))
                    .reduce((first, second) -> second)
                    .orElseThrow();
            page.value()[page.value().length / 2] ^= 1;
            transaction.put(page.key(), page.value());
          });
    }
  }

  @Test
  void aClusterThatGoesAwayPartWayLeavesTheOldFileSystem() throws Exception {
    Path image = sendHundredFiles();
    box.sh("cp disk.img old.img; cp disk.img before.img").ok();
    Path old = box.path("old.img");
    OptionalLong fitting = OptionalLong.empty();
    KvStore store = etcd.open(url);
    Restore.Listener cut =
        new Restore.Listener() {
          @Override
          public void restoring(long doneBytes, long totalBytes) {
            if (doneBytes > 0) {
              store.close();
            }
          }

          @Override
          public void checking(long done, long total) {}

          @Override
          public void lost(String line) {}
        };
    try (DeviceDraft draft = DeviceDraft.of(old, fitting, true, box.path(""))) {
      assertFails(
              ErrorCode.IO,
              () -> new Restore(old, fitting, false, User.current()).run(store, draft, cut))
          .contains("old.img is left as it was");
    }
    assertThat(Files.mismatch(old, box.path("before.img"))).isEqualTo(-1);
    assertThat(image.getParent()).isDirectoryNotContaining("glob:**/.fxfs*");
  }

  @Test
  void aBlockDeviceIsOverwrittenOnlyByAWholeFileSystem() throws Exception {
    sendHundredFiles();
    Path device = box.path("device.img");
    box.fxfs("mkfs", "--size=64M", "--label=old", device).ok();
    device = box.attach(device);
    Predicate<byte[]> page = value -> new String(value, ISO_8859_1).contains("file 199 line 1\n");
    flipBitOf(page);
    box.fxfs("restore", "--force", url, device).refused(1, "damaged", "is left as it was");
    assertThat(box.fxfs("label", device).ok()).isEqualTo("old\n");

    flipBitOf(page);
    box.fxfs("restore", "--force", url, device).ok();
    assertThat(box.fxfs("info", "--json", device).json().get("deviceBytes").asLong())
        .isEqualTo(64 << 20);
    box.fxfs("fsck", "--data", device).ok();
    box.fxfs("export", device, "/", box.path("out")).ok();
    box.sh("diff -r src out").ok();
  }
}
