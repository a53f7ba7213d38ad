package dev.fxfs.internal.tests.library;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.DELETE_ON_CLOSE;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.Image;
import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.fsck.Report;
import java.io.IOException;
import java.net.URI;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.ReadOnlyFileSystemException;
import java.nio.file.StandardOpenOption;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class LibraryTest {
  private static final long IMAGE_BYTES = 16 << 20;

  @TempDir Path folder;
  private Path image;

  @BeforeEach
  void name() {
    image = folder.resolve("image");
  }

  @ParameterizedTest
  @ValueSource(longs = {0, 64 << 10, 128 << 20})
  void withAnyCacheSizeReadsAreRightAndFsckFindsNothing(long cacheBytes) throws IOException {
    try (FileSystem fs = open(image, Map.of("createSize", IMAGE_BYTES, "cacheSize", cacheBytes))) {
      Path home = Files.createDirectory(fs.getPath("/d"));
      for (int i = 0; i < 300; i++) {
        Path draft = Files.writeString(home.resolve("draft"), text(i));
        Files.move(draft, home.resolve("f" + i % 100), ATOMIC_MOVE);
      }
      Files.copy(home.resolve("f99"), fs.getPath("/copy"));
      Files.createLink(fs.getPath("/link"), home.resolve("f0"));
      Files.createSymbolicLink(fs.getPath("/symlink"), home);
      FileChannel.open(fs.getPath("/left open"), CREATE, WRITE, DELETE_ON_CLOSE)
          .write(ByteBuffer.allocate(9000));
      for (int i = 200; i < 300; i++) {
        assertThat(Files.readString(fs.getPath("/symlink/f" + i % 100))).isEqualTo(text(i));
      }
    }
    assertThat(checked(image).files()).isEqualTo(102);
  }

  @Test
  void aCompressedImageHoldsMoreThanItsSize() throws IOException {
    String text = "all work and no play ".repeat(1 << 20);
    try (FileSystem fs = open(image, Map.of("createSize", IMAGE_BYTES, "compress", true))) {
      Files.write(fs.getPath("f"), text.getBytes(UTF_8));
    }
    assertThat(checked(image).bytes()).isGreaterThan(IMAGE_BYTES);
    try (FileSystem fs = open(image, Map.of())) {
      assertThat(Files.readString(fs.getPath("f")).equals(text)).isTrue();
    }
  }

  @Test
  void anEncryptedImageShowsNothingWithoutItsPassphrase() throws IOException {
    try (FileSystem fs = open(image, Map.of("createSize", IMAGE_BYTES, "passphrase", "key\n"))) {
      Files.writeString(fs.getPath("secret name"), "secret text ".repeat(1000));
    }
    assertThat(Files.readString(image, ISO_8859_1).contains("secret")).isFalse();
    assertThat(checked(image).files()).isOne();
    assertThatThrownBy(() -> open(image, Map.of())).isInstanceOf(AccessDeniedException.class);
    assertThatThrownBy(() -> open(image, Map.of("passphrase", "\n")))
        .isInstanceOf(IllegalArgumentException.class);
    try (FileSystem fs = open(image, Map.of("passphrase", "key".toCharArray()))) {
      assertThat(Files.readString(fs.getPath("secret name"))).startsWith("secret text");
    }
  }

  @Test
  void readersShareAnImageAndLeaveEveryByte() throws IOException {
    try (FileSystem fs = open(image, Map.of("createSize", IMAGE_BYTES))) {
      Files.writeString(fs.getPath("f"), "kept");
    }
    Path before = Files.copy(image, folder.resolve("before"));
    try (Image reader = Image.openReadOnly(image);
        FileSystem fs = open(image, Map.of("readOnly", true));
        FileChannel channel = FileChannel.open(fs.getPath("f"))) {
      assertThat(reader.volumes()).containsExactly(Image.DEFAULT_VOLUME);
      assertThatThrownBy(() -> reader.createVolume("v"))
          .isInstanceOf(ReadOnlyFileSystemException.class);
      channel.force(true);
      assertThat(checked(image).files()).isOne();
      assertThat(Files.readString(fs.getPath("f"))).isEqualTo("kept");
    }
    assertThat(Files.mismatch(image, before)).isEqualTo(-1);
  }

  /** A copy of the open image is what a killed process would leave. */
  @ParameterizedTest
  @EnumSource(names = {"SYNC", "DSYNC"})
  void aSynchronousWriteOutlivesACrashAndADeletedFileDoesNot(StandardOpenOption sync)
      throws IOException {
    Path crashed = folder.resolve("crashed");
    try (FileSystem fs = open(image, Map.of("createSize", IMAGE_BYTES));
        FileChannel gone = FileChannel.open(fs.getPath("gone"), CREATE, WRITE);
        FileChannel kept = FileChannel.open(fs.getPath("kept"), CREATE, WRITE, sync)) {
      gone.write(ByteBuffer.allocate(1 << 20));
      Files.delete(fs.getPath("gone"));
      kept.write(UTF_8.encode(text(200)));
      Files.copy(image, crashed);
    }
    assertThat(checked(crashed).files()).isOne();
    try (FileSystem fs = open(crashed, Map.of())) {
      assertThat(Files.readString(fs.getPath("kept"))).isEqualTo(text(200));
    }
  }

  /** On both sides of what fits into a record. */
  private static String text(int number) {
    return (number + " is the number ").repeat(number % 2 == 0 ? number : 3);
  }

  private static FileSystem open(Path image, Map<String, ?> options) throws IOException {
    return FileSystems.newFileSystem(URI.create("fxfs:" + image.toUri()), options);
  }

  private static Report checked(Path image) {
    try (FileDevice device = FileDevice.open(image, true)) {
      Report report = Fsck.check(device, Fsck.Options.defaults().withData(true));
      assertThat(report.isClean()).as("%s", report.findings()).isTrue();
      return report;
    }
  }
}
