package dev.fxfs.internal.nio;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.posix.Vfs;
import java.io.IOException;
import java.net.URI;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;

/** Gives each test a new image with its default volume open. */
abstract class OnImage {
  static final long IMAGE_BYTES = 32 << 20;

  @TempDir Path folder;
  Path image;
  FileSystem fs;

  static URI uriOf(Path image) {
    return URI.create("fxfs:" + image.toUri());
  }

  /** Fails if a reference that nobody forgot keeps a deleted file alive. */
  static void awaitInodes(FileSystem fs, long count) throws InterruptedException {
    Vfs vfs = ((FxfsFileSystem) fs).vfs();
    for (int i = 0; i < 500 && vfs.space().usedInodes() != count; i++) {
      Thread.sleep(10);
    }
    assertThat(vfs.space().usedInodes()).isEqualTo(count);
  }

  static byte[] noise(int length, long seed) {
    byte[] bytes = new byte[length];
    new SplittableRandom(seed).nextBytes(bytes);
    return bytes;
  }

  static List<String> namesIn(Path directory) throws IOException {
    try (Stream<Path> paths = Files.list(directory)) {
      return paths.map(path -> path.getFileName().toString()).sorted().toList();
    }
  }

  @BeforeEach
  void create() throws IOException {
    image = folder.resolve("an image!?.img");
    fs = open(Map.of("createSize", IMAGE_BYTES));
  }

  @AfterEach
  void close() throws IOException {
    fs.close();
  }

  FileSystem open(Map<String, ?> options) throws IOException {
    return FileSystems.newFileSystem(uriOf(image), options);
  }

  Path path(String text) {
    return fs.getPath(text);
  }
}
