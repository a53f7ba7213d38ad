package dev.fxfs.internal.nio;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.DELETE_ON_CLOSE;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.Image;
import java.io.IOException;
import java.io.InputStream;
import java.net.URI;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.AccessDeniedException;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.ClosedFileSystemException;
import java.nio.file.ClosedWatchServiceException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystem;
import java.nio.file.FileSystemAlreadyExistsException;
import java.nio.file.FileSystemNotFoundException;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.ProviderNotFoundException;
import java.nio.file.ReadOnlyFileSystemException;
import java.nio.file.WatchService;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Iterator;
import java.util.Map;
import org.junit.jupiter.api.Test;

/** Images, volumes and snapshots, and who may have them open. */
class OpeningTest extends OnImage {
  private static final String DEFAULT = Image.DEFAULT_VOLUME;

  @Test
  void aSnapshotKeepsThePastAndARollbackReturnsToIt() throws IOException {
    Files.writeString(path("f"), "old");
    try (Image admin = Image.open(image)) {
      admin.createSnapshot(DEFAULT, "mon day");
      Files.writeString(path("f"), "new");
      assertThat(admin.snapshots(DEFAULT)).extracting(s -> s.name()).containsExactly("mon day");
      try (FileSystem past = open(Map.of("snapshot", "mon day"))) {
        Path file = past.getPath("/f");
        assertThat(Files.readString(file)).isEqualTo("old");
        assertThat(Path.of(file.toUri()).equals(file)).isTrue();
        assertThat(Files.isWritable(file)).isFalse();
        assertThatThrownBy(() -> Files.delete(file))
            .isInstanceOf(ReadOnlyFileSystemException.class);
        assertThatThrownBy(() -> Files.move(file, path("g")))
            .isInstanceOf(ReadOnlyFileSystemException.class);
        assertThatThrownBy(() -> admin.deleteSnapshot(DEFAULT, "mon day"))
            .hasMessageContaining("in use");
      }
      assertThatThrownBy(() -> admin.rollBack(DEFAULT, "mon day")).hasMessageContaining("in use");
      fs.close();
      admin.rollBack(DEFAULT, "mon day");
      admin.createVolumeFromSnapshot("twin", DEFAULT, "mon day");
      try (FileSystem twin = open(Map.of("volume", "twin"))) {
        assertThat(Files.readString(twin.getPath("f"))).isEqualTo("old");
      }
      admin.deleteVolume("twin");
      admin.deleteSnapshot(DEFAULT, "mon day");
      assertThat(admin.snapshots(DEFAULT)).isEmpty();
    }
    fs = open(Map.of());
    assertThat(Files.readString(path("f"))).isEqualTo("old");
  }

  @Test
  void filesMoveBetweenVolumesWithTheirHolesAndAttributes() throws IOException {
    try (Image admin = Image.open(image)) {
      admin.createVolume("other");
      assertThatThrownBy(() -> admin.createVolume("other"))
          .isInstanceOf(FileAlreadyExistsException.class);
      assertThat(admin.volumes()).containsExactly(DEFAULT, "other");
    }
    long far = 1L << 40;
    try (FileChannel channel = FileChannel.open(path("f"), CREATE, WRITE)) {
      channel.write(UTF_8.encode("end"), far);
    }
    Files.setAttribute(path("f"), "user:tag", new byte[] {7});
    try (FileSystem other = open(Map.of("volume", "other"))) {
      Path moved = other.getPath("g");
      assertThatThrownBy(() -> Files.move(path("f"), moved, ATOMIC_MOVE))
          .isInstanceOf(AtomicMoveNotSupportedException.class);
      Files.move(path("f"), moved);
      assertThat(Files.getAttribute(moved, "user:tag")).isEqualTo(new byte[] {7});
      try (InputStream in = Channels.newInputStream(FileChannel.open(moved).position(far - 1))) {
        assertThat(in.readAllBytes()).isEqualTo("\0end".getBytes(UTF_8));
      }
    }
    assertThat(namesIn(path("/"))).isEmpty();
  }

  @Test
  void anEncryptedVolumeNeedsItsPassphraseHoweverThatIsSpelled() throws IOException {
    try (Image admin = Image.open(image)) {
      admin.createEncryptedVolume("safe", "caf\u00e9".toCharArray());
    }
    assertThatThrownBy(() -> open(Map.of("volume", "safe")))
        .isInstanceOf(AccessDeniedException.class);
    assertThatThrownBy(() -> open(Map.of("volume", "safe", "passphrase", "cafe")))
        .isInstanceOf(AccessDeniedException.class);
    try (FileSystem safe = open(Map.of("volume", "safe", "passphrase", "cafe\u0301\r\n"))) {
      assertThat(Files.readString(Files.writeString(safe.getPath("f"), "x"))).isEqualTo("x");
    }
  }

  @Test
  void aFailedOpenNamesItsCauseAndLeavesTheImageClosed() throws IOException {
    assertThatThrownBy(() -> open(Map.of())).isInstanceOf(FileSystemAlreadyExistsException.class);
    fs.close();
    assertThatThrownBy(() -> open(Map.of("volume", "none")))
        .isInstanceOf(NoSuchFileException.class)
        .hasMessageContaining("no volume named none");
    assertThatThrownBy(() -> open(Map.of("passphrase", "p"))).hasMessageContaining("not encrypted");
    assertThatThrownBy(() -> open(Map.of("readonly", true))).hasMessageContaining("readOnly");
    assertThatThrownBy(() -> open(Map.of("createSize", "1G"))).hasMessageContaining("of bytes");
    fs = open(Map.of("readOnly", true));
    assertThatThrownBy(() -> Image.open(image)).hasMessageContaining("open read-only");
    assertThatThrownBy(() -> Files.createFile(path("f")))
        .isInstanceOf(ReadOnlyFileSystemException.class);

    Path other = folder.resolve("other");
    assertThatThrownBy(() -> FileSystems.newFileSystem(uriOf(other), Map.of("createSize", 4096)))
        .hasMessageContaining("16 MiB");
    assertThat(Files.exists(other)).isFalse();
    Files.writeString(other, "precious");
    assertThatThrownBy(
            () -> FileSystems.newFileSystem(uriOf(other), Map.of("createSize", IMAGE_BYTES)))
        .hasMessageContaining("not an Fxfs");
    assertThatThrownBy(() -> FileSystems.newFileSystem(other))
        .isInstanceOf(ProviderNotFoundException.class);
    assertThat(Files.readString(other)).isEqualTo("precious");
  }

  @Test
  void theLockSurvivesTheZipProviderAndAForcedWriteSurvivesItsProcess() throws Exception {
    String[] tryToWrite = {OtherJvm.class.getName(), uriOf(image).toString()};
    assertThatThrownBy(() -> FileSystems.newFileSystem(image))
        .isInstanceOf(FileSystemAlreadyExistsException.class);
    assertThat(OtherJvm.run(folder, tryToWrite))
        .isEqualTo("in use by process " + ProcessHandle.current().pid());
    fs.close();
    assertThat(OtherJvm.run(folder, tryToWrite)).isEmpty();
    fs = open(Map.of());
    assertThat(Files.readString(path("forced"))).isEqualTo("kept");
  }

  @Test
  void aProgramThatEndsWithoutClosingLosesNothing() throws Exception {
    fs.close();
    OtherJvm.run(folder, OtherJvm.class.getName(), uriOf(image).toString(), "unforced");
    fs = open(Map.of());
    assertThat(Files.readString(path("unforced"))).isEqualTo("kept");
  }

  @Test
  void aLateShutdownHookLosesNothingAndTheUmaskHolds() throws Exception {
    fs.close();

    OtherJvm.runWithUmask("077", folder, LateHook.class.getName(), uriOf(image).toString());

    fs = open(Map.of());
    assertThat(Files.readString(path("late"))).isEqualTo("kept");
    assertThat(Files.getPosixFilePermissions(path("late")))
        .isEqualTo(PosixFilePermissions.fromString("rw-------"));
  }

  static final class LateHook {
    public static void main(String[] args) throws IOException {
      Path file = FileSystems.newFileSystem(URI.create(args[0]), Map.of()).getPath("late");
      Runtime.getRuntime().addShutdownHook(new Thread(() -> writeLateAndHalt(file)));
    }

    private static void writeLateAndHalt(Path file) {
      try {
        // The library's own hook is done by then.
        Thread.sleep(500);
        Files.writeString(file, "kept");
        Runtime.getRuntime().halt(0);
      } catch (IOException | InterruptedException e) {
        throw new IllegalStateException(e);
      }
    }
  }

  @Test
  void anImageIsKnownByItsFileAndNotByItsPath() throws IOException {
    Files.writeString(path("f"), "first");
    Path moved = Files.move(image, folder.resolve("moved"));
    assertThat(Path.of(path("f").toUri()).equals(path("/f"))).isTrue();
    try (FileSystem second = open(Map.of("createSize", IMAGE_BYTES));
        Image first = Image.open(moved)) {
      assertThat(namesIn(second.getPath("/"))).isEmpty();
      first.createVolume("only in the first");
    }
    try (Image second = Image.open(image)) {
      assertThat(second.volumes()).containsExactly(DEFAULT);
    }
  }

  @Test
  void closingClosesAllThatIsOpenInIt() throws Exception {
    FileChannel channel = FileChannel.open(path("f"), CREATE, WRITE, DELETE_ON_CLOSE);
    Iterator<Path> listing = Files.newDirectoryStream(path("/")).iterator();
    WatchService watcher = fs.newWatchService();
    URI uri = path("/").toUri();
    fs.close();
    assertThat(channel.isOpen()).isFalse();
    assertThatThrownBy(listing::hasNext).isInstanceOf(ClosedFileSystemException.class);
    assertThatThrownBy(watcher::take).isInstanceOf(ClosedWatchServiceException.class);
    assertThatThrownBy(() -> Files.size(path("/"))).isInstanceOf(ClosedFileSystemException.class);
    assertThatThrownBy(() -> Path.of(uri)).isInstanceOf(FileSystemNotFoundException.class);
    fs = open(Map.of());
    awaitInodes(fs, 1);
  }
}
