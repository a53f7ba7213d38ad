package dev.fxfs.internal.nio;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.store.format.Counter;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.net.URI;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import jdk.jfr.Recording;
import jdk.jfr.consumer.RecordingFile;
import org.junit.jupiter.api.Test;

/** A copy or a move leaves the old target or the new one, and a moved file is always somewhere. */
class ReplacingTest extends OnImage {
  private interface Action {
    void run() throws IOException;
  }

  @Test
  void aTargetThatIsReplacedIsNeverMissing() throws Exception {
    Path target = Files.writeString(path("target"), "old");
    Path link = Files.createSymbolicLink(path("link"), path("file"));
    List<Path> sources =
        List.of(
            Files.writeString(path("file"), "new"),
            link,
            Files.createDirectory(path("directory")),
            Files.writeString(folder.resolve("file"), "new"),
            Files.createDirectory(folder.resolve("directory")));
    AtomicBoolean done = new AtomicBoolean();
    CompletableFuture<Integer> misses =
        CompletableFuture.supplyAsync(
            () -> {
              int count = 0;
              while (!done.get()) {
                count += Files.exists(target, NOFOLLOW_LINKS) ? 0 : 1;
              }
              return count;
            });
    try {
      for (int round = 0; round < 150; round++) {
        for (Path source : sources) {
          Files.copy(source, target, REPLACE_EXISTING, NOFOLLOW_LINKS);
        }
        Files.move(Files.createFile(path("moved")), target, REPLACE_EXISTING);
        Files.move(Files.createDirectory(path("moved")), target, REPLACE_EXISTING);
        Files.copy(new ByteArrayInputStream("last".getBytes(UTF_8)), target, REPLACE_EXISTING);
      }
    } finally {
      done.set(true);
    }

    assertThat(misses.get()).isZero();
    assertThat(Files.readString(target)).isEqualTo("last");
    awaitInodes(fs, 5);
  }

  @Test
  void onAFullDiskTheOldTargetStays() throws Exception {
    List<Path> targets = new ArrayList<>();
    for (int i = 0; i < 3000; i++) {
      targets.add(Files.writeString(path("target" + i), "old"));
    }
    Path link = Files.createSymbolicLink(path("link"), path("x/".repeat(2000)));
    Path large = Files.write(folder.resolve("large"), new byte[8 << 20]);
    assertThatThrownBy(() -> Files.write(path("filler"), new byte[(int) IMAGE_BYTES]));

    assertThatThrownBy(
            () -> {
              for (; ; targets.remove(0)) {
                Files.copy(link, targets.get(0), REPLACE_EXISTING, NOFOLLOW_LINKS);
              }
            })
        .hasMessageContaining("is full");
    Path target = targets.get(0);
    assertThatThrownBy(() -> Files.copy(large, target, REPLACE_EXISTING))
        .hasMessageContaining("is full");
    assertThatThrownBy(() -> Files.move(large, target, REPLACE_EXISTING))
        .hasMessageContaining("is full");

    assertThat(Files.readString(target)).isEqualTo("old");
    assertThat(large).exists();
  }

  @Test
  void whatTheJdkWouldRefuseIsStillRefused() throws IOException {
    Path source = Files.writeString(folder.resolve("source"), "new");
    Files.createDirectories(path("full/inner"));
    Files.copy(source, path("file"), REPLACE_EXISTING);
    Files.copy(source, path("file"), REPLACE_EXISTING);

    assertThatThrownBy(() -> Files.copy(source, path("full"), REPLACE_EXISTING))
        .isInstanceOf(DirectoryNotEmptyException.class);
    assertThatThrownBy(() -> Files.copy(new ByteArrayInputStream(new byte[1]), path("file")))
        .isInstanceOf(FileAlreadyExistsException.class);
    assertThat(Files.deleteIfExists(path("file"))).isTrue();
    assertThat(namesIn(path("/"))).containsExactly("full");
  }

  @Test
  void aFileThatIsMovedInSurvivesAHaltAtOnce() throws Exception {
    Path source = Files.writeString(folder.resolve("only"), "copy");
    fs.close();

    OtherJvm.run(folder, MoveAndHalt.class.getName(), uriOf(image).toString(), source.toString());

    fs = open(Map.of());
    assertThat(source).doesNotExist();
    assertThat(Files.readString(path("moved"))).isEqualTo("copy");
  }

  @Test
  void aMoveInFlushesTheImageAndOrdinaryWritesDoNot() throws IOException {
    Path source = Files.writeString(folder.resolve("only"), "copy");
    long before = flushes();

    for (int i = 0; i < 20; i++) {
      Files.setLastModifiedTime(Files.copy(source, path("copy" + i)), FileTime.fromMillis(0));
    }
    long afterCopies = flushes();
    for (int i = 0; i < 20; i++) {
      Files.move(Files.createFile(folder.resolve("empty")), path("moved" + i));
    }

    assertThat(afterCopies - before).isLessThan(20);
    assertThat(flushes() - afterCopies).isGreaterThanOrEqualTo(20);
  }

  @Test
  void aMoveOutFlushesTheCopyAndItsDirectory() throws IOException {
    Path source = Files.writeString(path("only"), "copy");
    Path target = folder.resolve("moved");

    List<String> flushed = flushedByThisThread(() -> Files.move(source, target));

    assertThat(flushed).hasSize(2).last().isEqualTo(folder.toRealPath().toString());
    assertThat(target).hasContent("copy");
  }

  private long flushes() throws IOException {
    OpenImage open =
        ImageRegistry.acquire(
            new ImageLocation.OnHost(image), FileSystemOptions.toOpen(/* readOnly= */ true));
    try {
      return open.engine().info().counters().getOrDefault(Counter.FLUSHES, 0L);
    } finally {
      open.release();
    }
  }

  private List<String> flushedByThisThread(Action action) throws IOException {
    Path events = folder.resolve("events.jfr");
    try (Recording recording = new Recording()) {
      recording.enable("jdk.FileForce");
      recording.start();
      action.run();
      recording.stop();
      recording.dump(events);
    }
    return RecordingFile.readAllEvents(events).stream()
        .filter(event -> event.getThread().getJavaName().equals(Thread.currentThread().getName()))
        .map(event -> event.getString("path"))
        .toList();
  }

  static final class MoveAndHalt {
    public static void main(String[] args) throws IOException {
      FileSystem fs = FileSystems.newFileSystem(URI.create(args[0]), Map.of());
      Files.move(Path.of(args[1]), fs.getPath("moved"));
      Runtime.getRuntime().halt(0);
    }
  }
}
