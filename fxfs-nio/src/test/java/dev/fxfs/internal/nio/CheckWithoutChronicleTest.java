package dev.fxfs.internal.nio;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.MemoryImage;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.fsck.Report;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** This module's tests run as its users' programs do, without Chronicle's jars and JVM flags. */
class CheckWithoutChronicleTest {
  @Test
  void tablesSpillToFilesWhileAWriterOverwritesWhatTheCheckReads(@TempDir Path scratch)
      throws IOException {
    try (FileSystem fs = MemoryImage.newFileSystem(Map.of("createSize", 16 << 20))) {
      for (int i = 0; i < 300; i++) {
        Files.write(fs.getPath("f" + i), OnImage.noise(5000, i));
      }
      OpenImage image = FxfsFileSystem.of(fs).image();
      image.admin().compact();
      AtomicBoolean replaced = new AtomicBoolean();
      Fsck.Options options =
          Fsck.Options.defaults()
              .withoutChronicle()
              .withData(true)
              .withTableBytes(1024)
              .withScratch(scratch)
              .withProgress(
                  (stage, done, total) -> {
                    if (!replaced.getAndSet(true)) {
                      replaceAll(fs);
                    }
                  });
      Report report = image.checkable().check(options);
      assertThat(report.findings()).isEmpty();
      assertThat(report.files()).isEqualTo(300);
      assertThat(image.checkable().check(options).files()).isOne();

      // A check that cannot save the old blocks says so, and the writer goes on.
      replaced.set(false);
      assertThatThrownBy(
              () ->
                  image
                      .checkable()
                      .check(
                          options.withTableBytes(1 << 20).withScratch(scratch.resolve("missing"))))
          .hasMessageContaining("could not keep the blocks");
      assertThat(fs.getPath("new")).hasBinaryContent(OnImage.noise(4 << 20, 4));
    }
  }

  /** Writes more than the image holds, so that every freed block is used again. */
  private static void replaceAll(FileSystem fs) {
    try {
      for (String name : OnImage.namesIn(fs.getPath("/"))) {
        Files.delete(fs.getPath(name));
      }
      FxfsFileSystem.of(fs).image().admin().compact();
      for (int i = 0; i < 5; i++) {
        Files.write(fs.getPath("new"), OnImage.noise(4 << 20, i));
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
