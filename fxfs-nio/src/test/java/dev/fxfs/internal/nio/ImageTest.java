package dev.fxfs.internal.nio;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.tuple;

import dev.fxfs.Change;
import dev.fxfs.Image;
import dev.fxfs.MemoryImage;
import dev.fxfs.Quota;
import dev.fxfs.Snapshot;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystem;
import java.nio.file.FileSystemException;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** What {@link Image} does beside a file system that is in use. */
class ImageTest extends OnImage {
  private static final String VOLUME = Image.DEFAULT_VOLUME;

  private Image managed;

  @BeforeEach
  void manage() throws IOException {
    managed = Image.of(fs);
  }

  @AfterEach
  void release() throws IOException {
    managed.close();
  }

  @Test
  void growsAndReportsItsFigures() throws IOException {
    Files.write(path("/f"), noise(40_960, 0));
    managed.grow(80 << 20);
    assertThatThrownBy(() -> managed.grow(IMAGE_BYTES)).hasMessageContaining("cannot shrink");
    assertThat(image).hasSize(80 << 20);
    assertThat(managed.info())
        .containsEntry("deviceBytes", 80L << 20)
        .containsEntry("volumes.default.dataBytes", 40_960L)
        .containsEntry("errors.read", 0L)
        .containsEntry("protection.metadataProtected", true)
        .doesNotContainKeys("readOnlyReason", "lastScrub.damaged");
  }

  @Test
  void scrubNamesADamagedFileAndCheckFindsDamagedMetadata() throws IOException {
    byte[] data = noise(8192, 7);
    Files.write(path("/victim"), data);
    // The superblocks carry the latest records, so others must follow this name.
    for (int i = 0; i < 200; i++) {
      Files.createFile(path("/f" + i));
    }
    FxfsFileSystem.of(fs).image().admin().compact();
    assertThat(managed.scrub()).isEmpty();
    assertThat(managed.check()).isEmpty();

    spoil(Arrays.copyOf(data, 32));
    assertThat(managed.scrub()).singleElement().asString().startsWith("/victim: ");
    assertThat(managed.info()).containsEntry("lastScrub.damaged", 1L);
    assertThat(managed.check()).isEmpty();

    spoil("victim".getBytes(UTF_8));
    assertThat(managed.check()).isNotEmpty();
  }

  /** Changes these bytes wherever the image has them. */
  private void spoil(byte[] bytes) throws IOException {
    String all = Files.readString(image, StandardCharsets.ISO_8859_1);
    String wanted = new String(bytes, StandardCharsets.ISO_8859_1);
    try (FileChannel file = FileChannel.open(image, WRITE)) {
      for (int at = all.indexOf(wanted); at >= 0; at = all.indexOf(wanted, at + 1)) {
        file.write(ByteBuffer.allocate(bytes.length), at);
      }
    }
  }

  @Test
  void comparesAndPrunesSnapshots() throws IOException {
    String odd = "/a\\x41\n\u00e9\udcff";
    Files.writeString(path("/gone"), "1");
    Files.writeString(path("/edited"), "1");
    String first = managed.createSnapshot(VOLUME);
    Files.delete(path("/gone"));
    Files.writeString(path("/edited"), "2");
    String second = managed.createSnapshot(VOLUME);
    Files.createFile(path(odd));

    Map<String, Change> changes = new HashMap<>();
    managed.diff(VOLUME, first, second, changes::put);
    assertThat(changes).isEqualTo(Map.of("/gone", Change.REMOVED, "/edited", Change.CHANGED));
    changes.clear();
    managed.diff(VOLUME, second, changes::put);
    assertThat(changes).isEqualTo(Map.of(odd, Change.ADDED));

    managed.createSnapshot(VOLUME, "by hand");
    for (Map<String, Integer> bad : List.of(Map.of("dayly", 7, "last", 1), Map.of("last", 0))) {
      assertThatThrownBy(() -> managed.pruneSnapshots(VOLUME, bad))
          .isInstanceOf(IllegalArgumentException.class);
    }
    assertThat(managed.pruneSnapshots(VOLUME, Map.of("last", 1))).containsExactly(first);
    assertThat(managed.snapshots(VOLUME))
        .extracting(Snapshot::name)
        .containsExactly(second, "by hand");
  }

  @Test
  void quotasRefuseWritesAndAreListed() throws IOException {
    Path project = Files.createDirectory(path("/pro\\ject"));
    managed.setProjectQuota(project, 1 << 20, 10);
    managed.setUserQuota(VOLUME, 1234, 4096, Long.MAX_VALUE);
    managed.setGroupQuota(VOLUME, -2, Long.MAX_VALUE, 5);
    assertThatThrownBy(() -> Files.write(project.resolve("f"), noise(2 << 20, 0)))
        .hasMessageContaining("its limit");
    Files.write(path("/elsewhere"), noise(2 << 20, 0));
    assertThat(managed.quotas(VOLUME))
        .extracting(Quota::kind, Quota::name, Quota::limitBytes, Quota::limitInodes)
        .contains(
            tuple("volume", VOLUME, Long.MAX_VALUE, Long.MAX_VALUE),
            tuple("project", project.toString(), 1L << 20, 10L),
            tuple("user", "1234", 4096L, Long.MAX_VALUE),
            tuple("group", "4294967294", Long.MAX_VALUE, 5L));
    try (FileSystem other = MemoryImage.newFileSystem()) {
      assertThatThrownBy(() -> managed.setProjectQuota(other.getPath("/"), 1, 1))
          .isInstanceOf(IllegalArgumentException.class);
    }
  }

  @Test
  void onlyTheNewPassphraseOpensARekeyedVolume() throws IOException {
    managed.createEncryptedVolume("secret", "old".toCharArray());
    managed.rekey("secret", "old".toCharArray(), "new".toCharArray());
    assertThatThrownBy(() -> managed.rekey("secret", "old".toCharArray(), "x".toCharArray()))
        .isInstanceOf(AccessDeniedException.class);
    try (FileSystem secret = open(Map.of("volume", "secret", "passphrase", "new"))) {
      managed.createSnapshot("secret", "empty");
      Files.createFile(secret.getPath("/name"));
      List<String> paths = new ArrayList<>();
      managed.diff("secret", "empty", (path, change) -> paths.add(path));
      assertThat(paths).containsExactly("/name");
    }
  }

  @Test
  void aReceiverGrowsUpToItsLimitAndACutStreamChangesNothing() throws IOException {
    Files.write(path("/large"), noise(20 << 20, 1));
    managed.createSnapshot(VOLUME, "one");
    Files.writeString(path("/small"), "later");
    managed.createSnapshot(VOLUME, "two");
    ByteArrayOutputStream streams = new ByteArrayOutputStream();
    managed.send(VOLUME, "one", streams);
    managed.send(VOLUME, "one", "two", streams);
    byte[] bytes = streams.toByteArray();

    try (FileSystem tight = MemoryImage.newFileSystem(Map.of("maxSize", 20 << 20));
        Image copy = Image.of(tight)) {
      assertThatThrownBy(() -> copy.receive("copy", new ByteArrayInputStream(bytes)))
          .hasMessageContaining("full");
      assertThat(copy.info()).containsEntry("deviceBytes", 20L << 20);
    }
    try (FileSystem small = MemoryImage.newFileSystem(Map.of("createSize", 16 << 20));
        Image copy = Image.of(small)) {
      for (int length : List.of(0, 1 << 20)) {
        assertThatThrownBy(() -> copy.receive("copy", new ByteArrayInputStream(bytes, 0, length)))
            .isInstanceOf(FileSystemException.class);
      }
      assertThat(copy.volumes()).containsExactly(VOLUME);
      copy.receive("copy", new ByteArrayInputStream(bytes));
      assertThat(copy.snapshots("copy")).isEqualTo(managed.snapshots(VOLUME));
      assertThat(copy.check()).isEmpty();
      try (FileSystem files =
          FileSystems.newFileSystem(small.getPath("/").toUri(), Map.of("volume", "copy"))) {
        assertThat(Files.mismatch(files.getPath("/large"), path("/large"))).isEqualTo(-1);
        assertThat(files.getPath("/small")).hasContent("later");
      }
    }
  }
}
