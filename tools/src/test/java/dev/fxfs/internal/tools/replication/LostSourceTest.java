package dev.fxfs.internal.tools.replication;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.fxfs.internal.s3.client.S3Server;
import dev.fxfs.internal.tools.Sandbox;
import dev.fxfs.internal.tools.command.Streams;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The source is lost, and each kind of copy gives every snapshot back. */
@Timeout(value = 600, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class LostSourceTest {
  @RegisterExtension static final S3Server MINIO = S3Server.minio();
  @RegisterExtension static final S3Server SEAWEED = S3Server.seaweedFs();

  private static final List<String> VOLUMES = List.of("default", "secret");
  private static final byte[] PASSPHRASE = "open".getBytes(UTF_8);

  private static final String FIRST =
      """
      for top in mnt hidden; do ( cd $top
        mkdir -p d/e; head -c 3M /dev/urandom >d/big; cp --reflink=auto d/big clone
        seq -f precious%g 20000 >text; ln text d/link; ln -s d/e symlink; mkfifo fifo; echo x >small
        truncate -s 9M sparse; echo middle | dd of=sparse bs=1M seek=5 conv=notrunc status=none
        python3 -c 'import os; os.setxattr("text", "user.note", b"first")'
        setfacl -m u:1234:rw text; setfacl -dm g:77:rx d; chown 12:34 small; chmod 4751 small
        chattr +d d/big; echo log >log; chattr +a log; touch -d 2001-02-03 fifo
      ) done
      """;

  private static final String SECOND =
      """
      for top in mnt hidden; do ( cd $top
        mv d moved; rm symlink; echo more >>log; echo patch | dd of=clone bs=4K seek=9 conv=notrunc status=none
        cp --reflink=auto moved/big again; fallocate -p -o 1M -l 1M moved/big; setfacl -b text; chattr +i small
      ) done
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void aSecondImageStreamsAndS3EachGiveEverythingBack() throws Exception {
    Sandbox.assumeRoot();
    Sandbox.assumeProgram("setfacl");
    box.export(S3Server.ENVIRONMENT);
    List<Object> backups = List.of(box.path("backup.img"), MINIO.newUrl(), SEAWEED.newUrl());
    Path image = box.format("96M", false);
    Path key = Files.write(box.path("key"), PASSPHRASE);
    box.fxfs("label", image, "work").ok();
    box.fxfs("volume", "create", "--encrypt", "--compress", "--key-file", key, image, "secret")
        .ok();
    box.mount(image);
    box.sh("mkdir hidden; fxfs mount --volume secret --key-file key disk.img hidden").ok();
    box.sh(FIRST).ok();
    snapshot(image, "one", "mnt/text");
    replicate(image, backups);
    box.sh(SECOND).ok();
    snapshot(image, "two", "mnt/clone");
    box.sh("rm mnt/text hidden/again").ok();
    box.fxfs("umount", box.path("hidden")).ok();
    box.umount();
    replicate(image, backups);
    ByteArrayOutputStream streams = new ByteArrayOutputStream();
    for (String volume : VOLUMES) {
      Streams out = Streams.to(streams, "streams");
      box.fxfs("snapshot", "create", "--volume", volume, image, "three").ok();
      box.fxfs(out, "send", "--volume", volume, image, "one").ok();
      box.fxfs(out, "send", "--volume", volume, "--from", "one", image, "two").ok();
      box.fxfs(out, "send", "--volume", volume, "--from", "two", image, "three").ok();
    }
    List<String> expected = listing(image);
    assertThat(String.join("\n", expected))
        .contains(
            "one:/text system.posix_acl_access", "user.note", "IMMUTABLE", "two blob", "links=2");
    long dataBytes = dataBytes(image);
    replicate(image, backups);
    Files.delete(image);

    Streams in = Streams.from(new ByteArrayInputStream(streams.toByteArray()), "streams");
    assertThat(box.fxfs(in, "receive", image).ok()).hasLineCount(6);
    box.fxfs("fsck", "--data", image).ok();
    assertThat(listing(image)).isEqualTo(expected);
    assertThat(dataBytes(image)).as("clones and snapshots share").isEqualTo(dataBytes);
    for (Object backup : backups) {
      Files.delete(image);
      assertThat(box.fxfs("restore", backup, image).ok()).contains("volumes default, secret");
      assertThat(listing(image)).as("from %s", backup).isEqualTo(expected);
      assertThat(dataBytes(image)).as("clones and snapshots share").isEqualTo(dataBytes);
      assertThat(box.fxfs("label", image).ok().strip())
          .isEqualTo(backup instanceof Path ? "" : "work");
      box.fxfs("rm", image, "/clone").ok();
      JsonNode sent = box.fxfs("replicate", "--json", image, backup).json();
      assertThat(sent.get("sentBytes").asLong()).as("the new source goes on").isBetween(1L, 9999L);
    }
  }

  private void snapshot(Path image, String name, String blob) throws Exception {
    Path copy = Files.copy(box.path(blob), box.path(name));
    for (String volume : VOLUMES) {
      box.fxfs("blob", "put", "--volume", volume, image, copy).ok();
      box.fxfs("snapshot", "create", "--volume", volume, image, name).ok();
    }
  }

  private void replicate(Path image, List<Object> backups) {
    for (Object backup : backups) {
      VOLUMES.forEach(volume -> box.fxfs("replicate", "--volume", volume, image, backup).ok());
    }
  }

  private long dataBytes(Path image) throws IOException {
    return box.fxfs("info", "--json", image).json().get("dataBytes").asLong();
  }

  private static List<String> listing(Path image) {
    List<String> lines = new ArrayList<>(VolumeListing.of(image, "default", null));
    lines.addAll(VolumeListing.of(image, "secret", PASSPHRASE));
    return lines;
  }
}
