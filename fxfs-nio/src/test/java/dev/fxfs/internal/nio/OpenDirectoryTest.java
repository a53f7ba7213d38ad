package dev.fxfs.internal.nio;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.common.io.MoreFiles;
import java.io.IOException;
import java.net.URI;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.ClosedDirectoryStreamException;
import java.nio.file.FileSystem;
import java.nio.file.FileSystemException;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.ProviderMismatchException;
import java.nio.file.SecureDirectoryStream;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.BasicFileAttributeView;
import java.nio.file.attribute.FileTime;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;

/** What {@link DifferentialTest} does not reach of {@link SecureDirectoryStream}. */
class OpenDirectoryTest extends OnImage {
  private static SecureDirectoryStream<Path> secure(Path directory) throws IOException {
    return (SecureDirectoryStream<Path>) Files.newDirectoryStream(directory);
  }

  @Test
  void guavaDeletesATreeAndFollowsNoSymlink() throws Exception {
    Files.writeString(Files.createDirectory(path("/kept")).resolve("file"), "kept");
    Path deep = Files.createDirectories(path("/tree/a/b"));
    for (int i = 0; i < 600; i++) {
      Files.createFile(deep.resolve("file" + i));
    }
    Files.createSymbolicLink(deep.resolve("link"), path("/kept"));
    MoreFiles.deleteDirectoryContents(path("/tree/a"));
    assertThat(namesIn(path("/tree/a"))).isEmpty();
    Files.createSymbolicLink(path("/tree/a/link"), path("../../kept"));
    MoreFiles.deleteRecursively(path("tree"));
    assertThat(namesIn(path("/"))).containsExactly("kept");
    assertThat(Files.readString(path("/kept/file"))).isEqualTo("kept");
    awaitInodes(fs, 3);
  }

  @Test
  void aStreamStaysWithItsDirectoryAsOnTheHost() throws Exception {
    for (Path top : List.of(Files.createDirectory(folder.resolve("host")), path("/"))) {
      Path name = top.getFileSystem().getPath("file");
      Path old = Files.createDirectory(top.resolve("old"));
      Path moved = Files.createDirectory(top.resolve("parent")).resolve("moved");
      Files.writeString(old.resolve(name), "ours");
      Files.writeString(Files.createDirectory(top.resolve("other")).resolve(name), "theirs");
      BasicFileAttributeView view;
      try (SecureDirectoryStream<Path> stream = secure(old);
          SecureDirectoryStream<Path> above = secure(top)) {
        Files.move(old, moved);
        Files.createSymbolicLink(old, top.resolve("other"));
        stream.move(name, stream, name.resolveSibling("../beside"));
        assertThat(Files.readString(top.resolve("parent/beside"))).isEqualTo("ours");
        assertThat(Files.readString(old.resolve(name))).isEqualTo("theirs");
        assertThatThrownBy(() -> above.move(name.resolveSibling("parent"), stream, name))
            .isExactlyInstanceOf(FileSystemException.class);

        view = stream.getFileAttributeView(BasicFileAttributeView.class);
        view.setTimes(FileTime.fromMillis(5000), null, null);
        assertThat(Files.getLastModifiedTime(moved).toMillis()).isEqualTo(5000);
        Files.delete(moved);
        assertThat(view.readAttributes().isDirectory()).isTrue();
        assertThatThrownBy(
                () ->
                    stream.newByteChannel(
                        name, Set.of(StandardOpenOption.CREATE, StandardOpenOption.WRITE)))
            .isInstanceOf(NoSuchFileException.class);
      }
      assertThatThrownBy(view::readAttributes).isInstanceOf(ClosedDirectoryStreamException.class);
    }
    awaitInodes(fs, 6);
  }

  @Test
  void aStreamReachesNoOtherFileSystem() throws Exception {
    URI uri = uriOf(folder.resolve("other.img"));
    Files.createFile(path("file"));
    try (FileSystem other = FileSystems.newFileSystem(uri, Map.of("createSize", IMAGE_BYTES));
        SecureDirectoryStream<Path> theirs = secure(other.getPath("/"));
        SecureDirectoryStream<Path> ours = secure(path("/"))) {
      assertThatThrownBy(() -> ours.deleteFile(other.getPath("file")))
          .isInstanceOf(ProviderMismatchException.class);
      assertThatThrownBy(() -> ours.move(path("file"), theirs, other.getPath("file")))
          .isInstanceOf(AtomicMoveNotSupportedException.class);
    }
    assertThat(namesIn(path("/"))).containsExactly("file");
  }
}
