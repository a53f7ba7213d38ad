package dev.fxfs.internal.tools.replication;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.etcd.EtcdCluster;
import dev.fxfs.internal.cluster.kv.TestCluster;
import dev.fxfs.internal.s3.client.S3Server;
import dev.fxfs.internal.s3.client.S3Storage;
import dev.fxfs.internal.s3.client.S3Url;
import dev.fxfs.internal.tools.Outcome;
import dev.fxfs.internal.tools.Sandbox;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Mends a real mount from each kind of copy, and copies from their source. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class MendingTest {
  @RegisterExtension static final S3Server MINIO = S3Server.minio();
  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void aMountAndItsSecondImageMendEachOther() throws Exception {
    Path mount = box.path("mnt");
    Path backup = box.path("backup.img");
    mendOnAMount(backup.toString());
    box.fxfs("scrub", "--repair-from", box.path("disk.img"), mount)
        .refused(1, "name a copy elsewhere");
    box.fxfs("scrub", "--repair-from", box.path("none.img"), mount).refused(1, "none.img");

    spoil("backup.img", "kept5000");
    assertThat(box.fxfs("scrub", "--repair-from", mount, backup).ok()).startsWith("mended /kept: ");
    spoil("disk.img", "kept6000");
    box.sh("mkdir usb; fxfs mount -o ro backup.img usb").ok();
    assertThat(box.fxfs("scrub", "--repair-from", backup, mount).ok()).startsWith("mended /kept: ");
    box.fxfs("umount", box.path("usb")).ok();

    box.fxfs("snapshot", "delete", mount, "one").ok();
    spoil("backup.img", "kept7000");
    spoil("backup.img", "gone7000");
    Outcome verified = box.fxfs("replicate", mount, backup);
    assertThat(verified.status()).isOne();
    assertThat(verified.out()).contains("replaced: 1");
    assertThat(verified.err()).contains("the backup is damaged: default@one: /gone: ");
    assertThat(box.fxfs("scrub", backup).out()).contains("damaged: 1,");
  }

  @Test
  void aMountMendsFromS3AndALostObjectIsSentAgain() throws Exception {
    S3Url url = MINIO.newUrl();
    box.export(S3Server.ENVIRONMENT);
    mendOnAMount(url.toString());
    box.sh("seq -f large%g 300000 >mnt/large").ok();
    box.umount();
    S3Storage storage = new S3Storage(url, S3Server.CREDENTIALS);
    for (String[] mender :
        List.of(new String[] {"replicate"}, new String[] {"scrub", "--repair-from"})) {
      storage.delete(objectWith(storage, "large150000"));
      assertThat(box.fxfs("scrub", url).status()).isOne();
      box.fxfs(Stream.concat(Stream.of(mender), Stream.of(box.path("disk.img"), url)).toArray())
          .ok();
      box.fxfs("fsck", "--data", url).ok();
    }
  }

  @Test
  void aMountMendsFromAClusterAndGivesUpOnOneThatIsGone() throws Exception {
    try (EtcdCluster etcd = EtcdCluster.start()) {
      mendOnAMount(etcd.url(TestCluster.freshName()).toString());
    }
    spoil("disk.img", "kept2000");
    spoil("disk.img", "kept8000");
    String read = "timeout $1 dd if=mnt/kept of=/dev/null iflag=direct bs=4K skip=$2 status=none";
    assertThat(box.sh(read, 15, 0).err()).contains("Input/output error");
    assertThat(box.sh(read, 3, 10).err()).contains("Input/output error");
  }

  /** Leaves the mount following the replica. */
  private void mendOnAMount(String replica) throws Exception {
    Path mount = box.path("mnt");
    box.mount(box.format("64M", false), "-o", "replicate=" + replica);
    box.sh("seq -f kept%g 9999 | tee kept >mnt/kept; seq -f gone%g 9999 >mnt/gone").ok();
    box.fxfs("snapshot", "create", mount, "one").ok();
    box.sh("rm mnt/gone").ok();
    box.fxfs("replicate", mount, replica).ok();

    spoil("disk.img", "kept3000");
    box.sh("timeout 30 dd if=mnt/kept iflag=direct bs=1M status=none | cmp - kept").ok();
    assertThat(box.log()).content().contains("1 mended from the replica");
    box.fxfs("scrub", mount).ok();

    spoil("disk.img", "kept4000");
    spoil("disk.img", "gone4000");
    Outcome scrub = box.fxfs("scrub", "--repair-from", replica, mount);
    assertThat(scrub.out()).as(scrub.err()).startsWith("mended /kept: ");
    // A cluster has no snapshots.
    assertThat(scrub.status()).isEqualTo(replica.startsWith("etcd:") ? 1 : 0);
    assertThat(scrub.out()).contains(scrub.status() == 0 ? "mended /gone: " : "the copy lacks it");
    assertThat(box.fxfs("info", "--json", mount).json().at("/protection/repairs").asInt())
        .isGreaterThanOrEqualTo(2);
  }

  private void spoil(String image, String text) throws Exception {
    String script =
        """
        at=$(grep -abo -m1 $2 $1 | cut -d: -f1)
        printf X | dd of=$1 bs=1 seek=$at conv=notrunc,fsync status=none
        """;
    box.sh(script, image, text).ok();
  }

  private static String objectWith(S3Storage storage, String text) {
    return storage.list("", "").objects().stream()
        .map(object -> object.key())
        .filter(
            key ->
                new String(storage.getRange(key, 0, 4 << 20), StandardCharsets.ISO_8859_1)
                    .contains(text))
        .findFirst()
        .orElseThrow();
  }
}
