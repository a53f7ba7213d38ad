package dev.fxfs.internal.nio;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.BlobStore;
import dev.fxfs.Image;
import dev.fxfs.MemoryImage;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.net.URI;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.ProviderMismatchException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.StringJoiner;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class MemoryImageTest {
  private static final int SEEDS = 40;

  private interface Look<T> {
    T at(FileSystem crashed) throws IOException;
  }

  /** What each seed's power cut leaves. */
  private static <T> List<T> afterCuts(FileSystem fs, Look<T> look) throws IOException {
    List<T> seen = new ArrayList<>();
    for (int seed = 0; seed < SEEDS; seed++) {
      try (FileSystem crashed = MemoryImage.afterPowerCut(fs, seed)) {
        seen.add(look.at(crashed));
      }
    }
    return seen;
  }

  /** A small program that promises its caller that the text is safe. */
  private static void save(Path file, String text, boolean forcesName) throws IOException {
    Path draft = file.resolveSibling("draft");
    try (FileChannel channel = FileChannel.open(draft, CREATE, WRITE)) {
      channel.write(UTF_8.encode(text));
      channel.force(true);
    }
    Files.move(draft, file, ATOMIC_MOVE);
    if (forcesName) {
      try (FileChannel directory = FileChannel.open(file.getParent(), READ)) {
        directory.force(true);
      }
    }
  }

  @Test
  void aPowerCutFindsAMissingForce() throws IOException {
    try (FileSystem fs = MemoryImage.newFileSystem()) {
      Look<String> saved = crashed -> Files.readString(crashed.getPath("/saved"));
      save(fs.getPath("/saved"), "old", /* forcesName= */ true);
      assertThat(afterCuts(fs, saved)).containsOnly("old");
      save(fs.getPath("/saved"), "new", /* forcesName= */ false);
      assertThat(afterCuts(fs, saved)).containsOnly("old", "new");
      assertThat(saved.at(fs)).isEqualTo("new");
    }
  }

  @Test
  void cutsLeaveEachPrefixAndRepeatWithTheirSeed() throws IOException {
    List<String> first = statesOfOneRun();
    assertThat(first)
        .containsOnly("", "a0", "a3", "a3 b0", "a3 b1048576", "a3 b2097152", "b2097152");
    assertThat(statesOfOneRun()).isEqualTo(first);
  }

  private static List<String> statesOfOneRun() throws IOException {
    try (FileSystem fs = MemoryImage.newFileSystem()) {
      Files.writeString(fs.getPath("/a"), "abc");
      try (FileChannel channel = FileChannel.open(fs.getPath("/b"), CREATE, WRITE)) {
        channel.write(ByteBuffer.wrap(OnImage.noise(2 << 20, 0)));
      }
      Files.delete(fs.getPath("/a"));
      return afterCuts(
          fs,
          crashed -> {
            StringJoiner state = new StringJoiner(" ");
            for (String name : OnImage.namesIn(crashed.getPath("/"))) {
              state.add(name + Files.size(crashed.getPath(name)));
            }
            return state.toString();
          });
    }
  }

  @Test
  void flushesAndGrowthInsideTheEngineNeitherKeepWorkNorChangeWhatASeedGives() throws IOException {
    List<List<String>> listings = longRun();
    assertThat(listings).extracting(List::size).contains(0, 1000).anyMatch(n -> n > 0 && n < 1000);
    assertThat(longRun()).isEqualTo(listings);
  }

  private static List<List<String>> longRun() throws IOException {
    try (FileSystem fs = MemoryImage.newFileSystem(Map.of("maxSize", 1 << 30))) {
      for (int i = 0; i < 1000; i++) {
        try (FileChannel channel = FileChannel.open(fs.getPath("f" + i), CREATE, WRITE)) {
          channel.write(ByteBuffer.wrap(OnImage.noise(20_000, i)));
        }
      }
      return afterCuts(
          fs,
          crashed -> {
            try (Stream<Path> files = Files.list(crashed.getPath("/"));
                Image image = Image.of(crashed)) {
              List<String> names = files.map(Path::toString).toList();
              int whole = names.size() - 2;
              if (whole >= 0) {
                assertThat(crashed.getPath("f" + whole))
                    .hasBinaryContent(OnImage.noise(20_000, whole));
              }
              assertThat(image.check()).isEmpty();
              return names;
            }
          });
    }
  }

  @Test
  void aProgramThatNeverForcesCanLoseOnlyItsLatestChanges() throws IOException {
    try (FileSystem fs = MemoryImage.newFileSystem();
        FileChannel log = FileChannel.open(fs.getPath("/log"), CREATE, APPEND)) {
      for (int i = 0; i < 5000; i++) {
        log.write(ByteBuffer.allocate(1));
      }
      List<Long> sizes = afterCuts(fs, crashed -> Files.size(crashed.getPath("/log")));
      assertThat(sizes).contains(5000L - 4096, 5000L).allMatch(size -> size >= 5000 - 4096);
    }
  }

  @Test
  void blobsAndSnapshotsAreSyncsButALookAtTheImageIsNot() throws IOException {
    try (FileSystem fs = MemoryImage.newFileSystem();
        Image image = Image.of(fs)) {
      Files.writeString(fs.getPath("/a"), "a");
      String key = BlobStore.of(fs).put(new ByteArrayInputStream(new byte[9])).key();
      assertThat(afterCuts(fs, crashed -> BlobStore.of(crashed).find(key).isPresent()))
          .containsOnly(true);
      Files.writeString(fs.getPath("/a"), "c");
      Image.of(fs).close();
      assertThat(afterCuts(fs, crashed -> Files.readString(crashed.getPath("/a"))))
          .containsOnly("a", "", "c");
      Files.writeString(fs.getPath("/a"), "b");
      image.createSnapshot(Image.DEFAULT_VOLUME, "day");
      assertThat(afterCuts(fs, crashed -> Files.readString(crashed.getPath("/a"))))
          .containsOnly("b");
    }
  }

  @Test
  void itHasUrisAndAKeyAndEndsWithItsLastUser() throws IOException {
    URI uri;
    try (FileSystem fs = MemoryImage.newFileSystem(Map.of("passphrase", "words"))) {
      Path file = fs.getPath("/a b");
      save(file, "text", /* forcesName= */ true);
      uri = file.toUri();
      assertThat(Path.of(uri)).isEqualTo(file);
      try (FileSystem crashed = MemoryImage.afterPowerCut(fs, 0)) {
        Files.writeString(crashed.getPath("/a b"), " more", APPEND);
        assertThat(crashed.getPath("/a b")).hasContent("text more");
      }
      assertThat(file).hasContent("text");
    }
    assertThatThrownBy(() -> FileSystems.newFileSystem(uri, Map.of()))
        .isInstanceOf(NoSuchFileException.class);
    assertThatThrownBy(() -> MemoryImage.newFileSystem(Map.of("volume", "other")))
        .isInstanceOf(IllegalArgumentException.class);
    assertThatThrownBy(() -> MemoryImage.afterPowerCut(FileSystems.getDefault(), 0))
        .isInstanceOf(ProviderMismatchException.class);
  }
}
