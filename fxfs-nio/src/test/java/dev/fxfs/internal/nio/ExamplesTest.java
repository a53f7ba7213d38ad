package dev.fxfs.internal.nio;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.Image;
import dev.fxfs.Snapshot;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.Statement;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.h2.store.fs.FilePath;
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
        import java.sql.*; import org.h2.store.fs.FilePath; import dev.fxfs.internal.nio.H2FilePath;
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

  @Test
  void theRecipeKeepsADatabaseAndASnapshotOfIt() throws Exception {
    assertThat(run("docs/recipes.md")).isEmpty();

    Path shop = folder.resolve("shop.img");
    try (Image image = Image.open(shop)) {
      assertThat(image.snapshots("default")).hasSize(1);
      image.rollBack("default", image.snapshots("default").get(0).name());
    }
    FilePath.register(new H2FilePath());
    try (FileSystem fs = FileSystems.newFileSystem(OnImage.uriOf(shop), Map.of());
        Connection db = DriverManager.getConnection("jdbc:h2:" + fs.getPath("/shop").toUri());
        Statement sql = db.createStatement();
        ResultSet rows = sql.executeQuery("select listagg(name) from item")) {
      assertThat(rows.next()).isTrue();
      assertThat(rows.getString(1)).isEqualTo("tea");
    }
  }
}
