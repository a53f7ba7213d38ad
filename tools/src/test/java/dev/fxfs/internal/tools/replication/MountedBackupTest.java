package dev.fxfs.internal.tools.replication;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.fxfs.internal.s3.client.S3Server;
import dev.fxfs.internal.s3.client.S3Url;
import dev.fxfs.internal.tools.Sandbox;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Backups of a mount, which its process makes. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class MountedBackupTest {
  @RegisterExtension static final S3Server MINIO = S3Server.minio();
  @RegisterExtension final Sandbox box = new Sandbox();

  private JsonNode replica() {
    try {
      return box.fxfs("info", "--json", box.path("mnt")).json().at("/replicas/0");
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private void awaitCurrent() throws InterruptedException {
    Sandbox.await("it catches up", () -> replica().get("lagSeconds").asDouble(-1) == 0);
  }

  private void awaitError(String words) throws InterruptedException {
    Sandbox.await(words, () -> replica().get("lastError").asText().contains(words));
  }

  @Test
  void aFollowerSharesItsImageAndWaitsForItsDisk() throws Exception {
    Path image = box.format("128M", false);
    Path mount = box.path("mnt");
    Path backup = Files.createDirectory(box.path("usb")).resolve("backup.img");
    box.mount(image, "-o", "replicate=usb/backup.img");
    box.sh("head -c 9M /dev/urandom >mnt/a").ok();
    awaitCurrent();
    box.fxfs("snapshot", "create", mount, "one").ok();
    awaitCurrent();
    box.fxfs("volume", "rename", image, "default", "other").refused(1, "being replicated");
    box.fxfs("replicate", mount, mount.resolve("in.img")).refused(1, "inside the source's mount");
    box.fxfs("replicate", mount, image).refused(1, "the source itself");
    box.fxfs("replicate", mount, box.path("second.img")).ok();
    box.sh("timeout 60 fxfs send mnt one | timeout 60 fxfs receive --volume twin mnt").ok();
    assertThat(box.fxfs("ls", "--volume=twin", mount).ok()).isEqualTo("a\n");

    box.sh("mkdir past; fxfs mount -o ro,snapshot=one usb/backup.img past; cmp mnt/a past/a").ok();
    box.fxfs("replicate", mount, backup).refused(1, "mounted on");
    box.sh("touch mnt/b").ok();
    awaitError("in use");
    box.sh("mv usb away; mkdir usb").ok();
    box.fxfs("umount", box.path("past")).ok();
    awaitError("is missing");
    box.sh("rmdir usb; mv away usb").ok();
    awaitCurrent();
    box.sh("touch mnt/c").ok();
    box.umount();
    assertThat(box.fxfs("ls", backup).ok()).isEqualTo("a\nb\nc\n");
    box.fxfs("fsck", backup).ok();
  }

  @Test
  void aUsersMountFollowsIntoS3AndNeverGetsRootsCredentials() throws Exception {
    S3Url url = MINIO.newUrl();
    box.export(S3Server.ENVIRONMENT);
    String script =
        """
        mkdir mnt; chown 65534:65534 mnt
        as 65534 fxfs mount --create 32M -o "replicate=$1" disk.img mnt
        as 65534 touch mnt/mine
        if fxfs replicate mnt "$1" 2>refusal; then exit 1; fi
        as 65534 fxfs umount mnt
        """;
    box.shWithUsers(script, url).ok();
    assertThat(box.path("refusal")).content().contains("would get your S3 credentials");
    assertThat(box.fxfs("ls", url).ok()).isEqualTo("mine\n");
  }
}
