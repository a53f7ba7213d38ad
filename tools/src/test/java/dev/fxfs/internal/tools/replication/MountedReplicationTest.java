package dev.fxfs.internal.tools.replication;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.TlsFiles;
import dev.fxfs.internal.cluster.rpc.Loopback;
import dev.fxfs.internal.cluster.rpc.MemberCluster;
import dev.fxfs.internal.cluster.tikv.TikvStandIn;
import dev.fxfs.internal.tools.Outcome;
import dev.fxfs.internal.tools.Sandbox;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Replication by a process that stays: a mount, or {@code replicate --follow}. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class MountedReplicationTest {
  @RegisterExtension final Sandbox box = new Sandbox();

  private JsonNode replica(Path target) {
    try {
      return box.fxfs("info", "--json", target).json().at("/replicas/0");
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private String restoredNames(Object... urlAndOptions) {
    Path image = box.path("restored.img");
    List<Object> words = new ArrayList<>(List.of("restore", "--force", image));
    words.addAll(2, List.of(urlAndOptions));
    box.fxfs(words.toArray()).ok();
    return box.fxfs("ls", image).ok();
  }

  @Test
  void anFstabLineReplicatesOverTlsAndTheUnmountSendsTheLastChanges() throws Exception {
    try (TikvStandIn tikv = TikvStandIn.startWithTls(box.path(""))) {
      ClusterUrl url = tikv.url("fstab");
      TlsFiles tls = tikv.tls();
      box.format("32M", false);
      String script =
          """
          mkdir sbin mnt
          ln -s "$(command -v fxfs)" sbin/mount.fxfs
          mount --bind sbin /sbin
          echo "$PWD/disk.img $PWD/mnt fxfs nofail,replicate=$1,ca=$2,cert=$3,cert_key=$4 0 0" >fstab
          mount -T fstab -a
          touch mnt/last
          umount mnt
          """;

      box.shPrivately(script, url, tls.ca(), tls.certificate(), tls.key()).ok();

      assertThat(replica(box.path("disk.img")).get("lagSeconds").asDouble(-1)).isZero();
      box.fxfs("restore", url, box.path("restored.img")).refused(1, "TLS");
      assertThat(
              restoredNames(
                  "--ca", tls.ca(), "--cert", tls.certificate(), "--cert-key", tls.key(), url))
          .isEqualTo("last\n");
    }
  }

  @Test
  void aMountStartsCatchesUpAndEndsWhateverTheClusterDoes() throws Exception {
    try (TikvStandIn tikv = TikvStandIn.start()) {
      ClusterUrl url = tikv.url("away").withTimeout(Duration.ofSeconds(2));
      Path image = box.format("32M", false);
      Path mount = Files.createDirectory(box.path("mnt"));
      Sandbox.assumeFuse();
      IntStream.range(0, MemberCluster.MEMBERS).forEach(tikv::kill);

      Outcome mounted = box.sh("fxfs mount -o \"replicate=$1\" disk.img mnt; touch mnt/early", url);

      assertThat(mounted.status()).as(mounted.toString()).isZero();
      assertThat(mounted.err()).matches("(fxfs: warning: .*cannot connect.*\n)?");
      Sandbox.await("an error", () -> replica(mount).get("lastError").isTextual());
      assertThat(box.fxfs("info", mount).ok()).contains(url.toString(), "cannot connect");
      IntStream.range(0, MemberCluster.MEMBERS).forEach(tikv::restart);
      Sandbox.await("it catches up", () -> replica(mount).get("lagSeconds").asDouble(-1) == 0);
      assertThat(restoredNames(url)).isEqualTo("early\n");
      box.fxfs("replicate", mount, tikv.url("other")).refused(1, "already", "--stop");

      Path restored = box.path("restored.img");
      box.fxfs("replicate", "--take-over", restored, url).ok();
      box.sh("touch mnt/fenced").ok();
      Sandbox.await("it is fenced", () -> !replica(mount).get("following").asBoolean());
      assertThat(replica(mount).get("lastError").asText()).contains("--take-over");
      box.fxfs("replicate", "--take-over", mount, url).ok();
      assertThat(replica(mount).get("following").asBoolean()).isTrue();

      IntStream.range(0, MemberCluster.MEMBERS).forEach(tikv::kill);
      box.sh("touch mnt/late").ok();
      box.fxfs("umount", mount).refused(1, "is unmounted, but the last changes", "not replicated");
      assertThat(replica(image).get("lagSeconds").asDouble()).isPositive();
      assertThat(box.log()).content().contains("not replicated").doesNotContain("\tat ");
    }
  }

  @Test
  void followingAnIdleDeviceServesItsCommandsUntilCtrlC() throws Exception {
    try (TikvStandIn tikv = TikvStandIn.start()) {
      ClusterUrl url = tikv.url("idle");
      Path image = box.format("32M", false);
      Sandbox.Job follow = box.start("exec fxfs replicate --follow disk.img \"$1\"", url);
      Sandbox.await("the first transfer", () -> follow.out().toFile().length() > 0);
      box.fxfs("fsck", image).refused(8, "replicate --follow");
      String namesake = "tikv://" + new Loopback().freeEndpoint() + "/idle";
      box.fxfs("replicate", "--stop", image, namesake).refused(1, "has no replica");
      assertThat(replica(image).get("following").asBoolean()).isTrue();
      box.sh("mkdir tree; touch tree/imported").ok();
      box.fxfs("import", image, box.path("tree")).ok();

      box.sh("kill -INT $1", follow.process().pid()).ok();

      assertThat(follow.await().ok()).startsWith("sent ");
      assertThat(restoredNames(url)).isEqualTo("imported\n");
      box.fxfs("fsck", image).ok();
    }
  }

  @Test
  void aMountLoadsTheClientOnlyForAUrlAndIsFollowedUntilItsUnmount() throws Exception {
    Sandbox.assumeFuse();
    try (TikvStandIn tikv = TikvStandIn.start()) {
      ClusterUrl url = tikv.url("later");
      Path mount = box.path("mnt");
      box.sh(
              "FXFS_JAVA_OPTS+=\" -Xlog:class+load:file=$PWD/classes\" fxfs mount --create 32M disk.img mnt")
          .ok();
      box.fxfs("info", mount).ok();
      assertThat(box.path("classes"))
          .content()
          .contains("tools.host.Host")
          .doesNotContain("io.grpc", "io.netty", "com.google.protobuf");

      CompletableFuture<Outcome> follow =
          CompletableFuture.supplyAsync(
              () -> box.fxfs("replicate", "--follow", mount, url),
              work -> new Thread(work).start());
      Sandbox.await("it follows", () -> replica(mount).path("following").asBoolean());
      assertThat(box.path("classes")).content().contains("io.grpc");
      box.sh("touch mnt/followed").ok();
      box.umount();

      follow.join().ok();
      assertThat(restoredNames(url)).isEqualTo("followed\n");
    }
  }
}
