package dev.fxfs.internal.nio;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.Image;
import dev.fxfs.Snapshot;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The Java in the docs compiles, and runs without a warning. */
class ExamplesTest {
  private static final Pattern EXAMPLE = Pattern.compile("(?s)```java\n(.*?)```");

  @TempDir Path folder;

  /** Runs a page's examples in their order, and returns all that they print on either stream. */
  private String run(String page) throws IOException, InterruptedException {
    List<String> blocks =
        EXAMPLE
            .matcher(Files.readString(Path.of("..", page)))
            .results()
            .map(example -> "{\n" + example.group(1) + "}\n")
            .toList();
    Files.writeString(
        folder.resolve("Example.java"),
        """
        import dev.fxfs.*; import java.io.*; import java.net.*;
        import java.nio.file.*; import java.nio.file.FileSystem; import java.util.*;
        class Example { public static void main(String[] args) throws Exception { %s } }
        """
            .formatted(String.join("", blocks)));
    return OtherJvm.run(folder, "Example.java");
  }

  @Test
  void theReadmeWritesAndReadsAFile() throws Exception {
    assertThat(run("README.md")).isEqualTo("Hello from an image");
    try (FileSystem fs = FileSystems.newFileSystem(folder.resolve("notes.img"))) {
      assertThat(Files.readString(fs.getPath("hello.txt"))).isEqualTo("Hello from an image");
    }
  }

  @Test
  void theLibrarysPageMakesAnImageAVolumeASnapshotAndABlob() throws Exception {
    Files.writeString(folder.resolve("video.mp4"), "v".repeat(5000));
    assertThat(run("docs/library.md")).isEqualTo("v".repeat(4096) + "[, missing, paid]");
    Path data = folder.resolve("data.img");
    try (Image image = Image.open(data);
        FileSystem fs = FileSystems.newFileSystem(OnImage.uriOf(data), Map.of())) {
      assertThat(fs.getPath("/reports/2026")).isDirectory();
      assertThat(image.snapshots("home")).extracting(Snapshot::name).containsExactly("monday");
    }
  }
}
