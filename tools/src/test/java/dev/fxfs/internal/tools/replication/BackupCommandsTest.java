package dev.fxfs.internal.tools.replication;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.fxfs.internal.cluster.rpc.Loopback;
import dev.fxfs.internal.posix.RenameMode;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.s3.client.S3Server;
import dev.fxfs.internal.s3.client.S3Storage;
import dev.fxfs.internal.s3.client.S3Url;
import dev.fxfs.internal.tools.Outcome;
import dev.fxfs.internal.tools.Sandbox;
import dev.fxfs.internal.tools.command.Streams;
import dev.fxfs.internal.tools.host.Host;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The commands around backups, on devices that are not mounted. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class BackupCommandsTest {
  @RegisterExtension static final S3Server MINIO = S3Server.minio();
  @RegisterExtension final Sandbox box = new Sandbox();

  private Path image;
  private Path backup;

  @BeforeEach
  void format() throws Exception {
    box.export(S3Server.ENVIRONMENT);
    image = box.format("256M", false);
    backup = box.path("backup.img");
  }

  private void put(Path target, String name, int length) throws IOException {
    byte[] bytes = new byte[length];
    new SplittableRandom(name.hashCode()).nextBytes(bytes);
    Path folder = Files.createTempDirectory(box.path(""), "tree");
    Files.write(folder.resolve(name), bytes);
    box.fxfs("import", target, folder).ok();
  }

  private byte[] send(Object... args) {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    Object[] words = Stream.concat(Stream.of("send"), Stream.of(args)).toArray();
    box.fxfs(Streams.to(out, "stream"), words).ok();
    return out.toByteArray();
  }

  private Outcome receive(byte[] stream, Object... args) {
    Object[] words = Stream.concat(Stream.of("receive"), Stream.of(args)).toArray();
    return box.fxfs(Streams.from(new ByteArrayInputStream(stream), "stream"), words);
  }

  private static Map<String, Long> objectsOf(S3Url url) {
    Map<String, Long> sizes = new TreeMap<>();
    new S3Storage(url, S3Server.CREDENTIALS)
        .list("", "")
        .objects()
        .forEach(object -> sizes.put(object.key(), object.sizeBytes()));
    return sizes;
  }

  private static long bytesOf(Map<String, Long> objects) {
    return objects.values().stream().mapToLong(Long::longValue).sum();
  }

  @Test
  void aBadStreamMakesNoImageAndAnImageGrowsOnlyIntoBlankSpace() throws Exception {
    put(image, "a", 20 << 20);
    box.fxfs("snapshot", "create", image, "one").ok();
    put(image, "b", 9999);
    box.fxfs("snapshot", "create", image, "two").ok();
    byte[] whole = send(image, "one");
    byte[] changes = send("--from", "one", image, "two");
    receive(new byte[0], backup).refused(1, "empty");
    receive(Arrays.copyOf(whole, 999_999), backup).refused(1, "cut short");
    receive(changes, backup).refused(1, "needs the snapshot one");
    receive(whole, "s3:/bucket/name").refused(2, "s3://BUCKET/NAME");
    assertThat(box.path("").toFile().list()).noneMatch(name -> name.matches("backup.*|\\.fxfs.*"));

    box.fxfs("mkfs", "--size=16M", backup).ok();
    Files.write(backup, "other".repeat(4096).getBytes(UTF_8), StandardOpenOption.APPEND);
    receive(whole, backup).refused(1, "full");
    assertThat(backup).hasSize((16 << 20) + 5 * 4096);
    box.sh("truncate -s 16M backup.img").ok();
    assertThat(receive(whole, "--volume=copy", backup).ok()).startsWith("received copy@one");
    assertThat(receive(whole, "--volume=copy", backup).ok()).contains("there already");
    box.fxfs("rm", "--volume=copy", backup, "/a").ok();
    receive(changes, "--volume=copy", backup).refused(1, "--take-over");
    assertThat(receive(changes, "--volume=copy", "--take-over", backup).err())
        .contains("replaced-");
    assertThat(box.fxfs("ls", "--volume=copy", backup).ok()).isEqualTo("a\nb\n");
    box.fxfs("fsck", "--data", backup).ok();
  }

  @Test
  void replicateRefusesWhatIsNoBackup() throws Exception {
    Path other = Files.writeString(box.path("notes"), "mine".repeat(9999));
    box.fxfs("replicate", image, other).refused(1, "notes");
    assertThat(other).hasContent("mine".repeat(9999));
    box.fxfs("replicate", image, image).refused(1, "the source itself");
    box.fxfs("replicate", image, box.path("usb/backup.img")).refused(1, "is its disk mounted?");
    for (String typo :
        List.of("s3:/bucket/name", "s3:bucket", "tikv:/pd/n", "pd:2379/n", "s3://bucket")) {
      box.fxfs("replicate", image, typo).refused(2, "s3://BUCKET/NAME");
    }
    String cluster = "etcd://" + new Loopback().freeEndpoint() + "/name";
    box.fxfs("restore", "--snapshot=a", cluster, backup).refused(2, "holds no snapshots");
    box.fxfs("restore", image, backup).refused(1, "holds nothing");
    assertThat(backup).doesNotExist();
  }

  @Test
  void aBlankBlockDeviceIsFormatted() throws Exception {
    box.sh("truncate -s 64M stick").ok();
    Path stick = box.attach(box.path("stick"));
    put(image, "a", 9999);
    box.fxfs("replicate", image, stick).ok();
    assertThat(box.fxfs("ls", stick).ok()).isEqualTo("a\n");
  }

  @Test
  void infoTellsTheLagAndDamageIsSentOnlyOnRequest() throws Exception {
    box.sh("mkdir tree; seq -f precious%g 9999 >tree/text; echo >tree/fine").ok();
    box.fxfs("import", image, box.path("tree")).ok();
    box.fxfs("replicate", image, backup).ok();
    assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(backup)))
        .isEqualTo("rw-------");
    assertThat(box.fxfs("info", image).ok())
        .contains(backup + " (volume: default, not following, up to date)");
    box.fxfs("snapshot", "create", image, "one").ok();
    ByteArrayOutputStream metrics = new ByteArrayOutputStream();
    box.fxfs(Streams.to(metrics, "metrics"), "info", "--prometheus", image).ok();
    assertThat(metrics.toString(UTF_8))
        .containsPattern("replica_lag_seconds.*backup.img.* [0-9.]*[1-9]");
    box.fxfs("replicate", "--stop", image, backup).ok();
    assertThat(box.fxfs("info", image).ok()).doesNotContain("Replica");

    Files.delete(backup);
    box.sh(
            """
            at=$(grep -boam1 precious5000 disk.img | cut -d: -f1)
            printf X | dd of=disk.img bs=1 seek=$at conv=notrunc status=none
            """)
        .ok();
    box.fxfs("replicate", image, backup).refused(1, "--keep-going");
    Outcome sent = box.fxfs("replicate", "--keep-going", image, backup);
    assertThat(sent.status()).isOne();
    assertThat(sent.err()).contains("/text");
    Path restored = box.path("restored.img");
    box.fxfs("restore", backup, restored).refused(1, "--keep-going", "was not made");
    Outcome rescued = box.fxfs("restore", "--keep-going", backup, restored);
    assertThat(rescued.status()).isOne();
    assertThat(rescued.out()).contains("with losses");
    box.fxfs("cat", restored, "/fine").ok();
  }

  @Test
  void aBackupInS3IsReadAndPrunedInPlaceAndARenameSendsLittle() throws Exception {
    S3Url url = MINIO.newUrl();
    box.fxfs("ls", url).refused(1, "there is no backup");
    // Files of this size lie in the metadata, which a compaction would send again.
    box.sh("mkdir -p tree/d; head -c 9M /dev/urandom | split -a4 -b2K - tree/d/").ok();
    box.fxfs("import", image, box.path("tree")).ok();
    put(image, "gone", 20 << 20);
    box.fxfs("snapshot", "create", image, "one").ok();
    box.fxfs("rm", image, "/gone").ok();
    box.fxfs("snapshot", "create", image, "two").ok();
    assertThat(box.fxfs("replicate", image, url).ok()).contains("new snapshots: 2");
    Map<String, Long> before = objectsOf(url);
    assertThat(box.fxfs("replicate", image, url).ok()).contains("up to date");
    assertThat(objectsOf(url)).isEqualTo(before);

    try (Host host = Host.open(image, /* readOnly= */ false)) {
      host.withVfs(
          vfs -> {
            vfs.rename(Vfs.ROOT, Name.of("d"), Vfs.ROOT, Name.of("e"), RenameMode.REPLACE);
            return true;
          });
    }
    box.fxfs("snapshot", "delete", image, "one").ok();
    box.fxfs("replicate", image, url).ok();
    Map<String, Long> added = objectsOf(url);
    added.keySet().removeAll(before.keySet());
    assertThat(bytesOf(added)).isBetween(1L, 2L << 20);

    assertThat(box.fxfs("ls", url).ok()).isEqualTo("e\n");
    assertThat(box.fxfs("snapshot", "diff", url, "one", "two").ok()).contains("removed /gone");
    assertThat(box.fxfs("info", url).ok()).contains(url.toString());
    assertThat(box.fxfs("volume", "list", url).ok()).contains("default");
    box.fxfs("export", "--snapshot=one", url, "/gone", box.path("out.tar")).ok();
    assertThat(receive(send(url, "two"), backup).ok()).startsWith("received");
    box.fxfs("restore", "--snapshot=one", url, box.path("one.img")).ok();
    assertThat(box.fxfs("ls", box.path("one.img")).ok()).isEqualTo("d\ngone\n");
    box.fxfs("grow", url, "+1G").refused(1, "needs a device");
    box.fxfs("fsck", "-y", url).refused(8, "restore");

    long allBytes = bytesOf(objectsOf(url));
    box.fxfs("snapshot", "delete", url, "one").ok();
    assertThat(allBytes - bytesOf(objectsOf(url))).isGreaterThan(16 << 20);
    assertThat(box.fxfs("snapshot", "list", url).ok()).contains("two").doesNotContain("one");
    box.fxfs("scrub", url).ok();
    box.fxfs("fsck", "--data", url).ok();
    assertThat(box.fxfs("replicate", image, url).ok()).contains("up to date");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aKilledTransferResumes(boolean inS3) throws Exception {
    int length = 160 << 20;
    put(image, "large", length);
    S3Url url = inS3 ? MINIO.newUrl() : null;
    Object copy = inS3 ? url : backup;
    Sandbox.Job job = box.start("exec fxfs replicate disk.img \"$1\"", copy);
    Path io = Path.of("/proc/" + job.process().pid() + "/io");
    while (inS3 ? bytesOf(objectsOf(url)) < 100 << 20 : writtenBytes(io) < 60 << 20) {
      assertThat(job.process().isAlive()).isTrue();
      Thread.sleep(2);
    }
    Sandbox.kill(job.process().toHandle());

    assertThat(box.fxfs("info", copy).ok()).contains("Unfinished");
    assertThat(box.fxfs("ls", copy).ok()).isEmpty();
    JsonNode sent = box.fxfs("replicate", "--json", image, copy).json();
    assertThat(sent.get("sentBytes").asLong()).isBetween(1L, length - (24L << 20));
    box.fxfs("restore", copy, box.path("restored.img")).ok();
    assertThat(VolumeListing.of(box.path("restored.img"), "default", null))
        .isEqualTo(VolumeListing.of(image, "default", null));
  }

  private static long writtenBytes(Path io) throws IOException {
    return Long.parseLong(Files.readAllLines(io).get(1).replace("wchar: ", ""));
  }

  @Test
  void volumesAndSnapshotsGetOtherNamesAndNoneNeedBeDefault() throws Exception {
    put(image, "a", 9);
    box.fxfs("snapshot", "create", image, "one").ok();
    box.fxfs("snapshot", "rename", image, "one", "base").ok();
    box.fxfs("volume", "create", "--from-snapshot=default@base", image, "trial").ok();
    box.fxfs("rm", "--volume=trial", image, "/a").ok();
    box.fxfs("volume", "rename", image, "default", "trial").refused(1, "already");
    box.fxfs("volume", "rename", image, "default", "work").ok();
    box.fxfs("volume", "promote", image, "work").refused(1, "not made from a snapshot");
    assertThat(box.fxfs("volume", "promote", image, "trial").ok())
        .isEqualTo(
            "the volume that was trial is now work\nthe volume that was work is now trial\n");
    assertThat(box.fxfs("ls", "--volume=work", image).ok()).isEmpty();
    assertThat(box.fxfs("ls", "--volume=work", "--snapshot=base", image).ok()).isEqualTo("a\n");
    for (String command : List.of("info", "scrub", "fsck", "compact", "trim", "label")) {
      box.fxfs(command, image).ok();
    }
    box.fxfs("ls", image).refused(1, "no volume named default", "trial", "work");
    box.fxfs("replicate", image, backup).refused(1, "no volume named default");
    assertThat(backup).doesNotExist();
    box.fxfs("volume", "create", image, "default").ok();
    box.fxfs("fsck", image).ok();
  }
}
