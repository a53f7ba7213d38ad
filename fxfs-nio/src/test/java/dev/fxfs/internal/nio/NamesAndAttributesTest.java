package dev.fxfs.internal.nio;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardCopyOption.COPY_ATTRIBUTES;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.DirectoryStream;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.nio.file.attribute.UserDefinedFileAttributeView;
import java.nio.file.attribute.UserPrincipalLookupService;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;

class NamesAndAttributesTest extends OnImage {
  @Property(tries = 500)
  void anyBytesSurviveAsText(@ForAll byte[] bytes) {
    assertThat(NameCodec.encode(NameCodec.decode(bytes))).isEqualTo(bytes);
  }

  @Test
  void namesThatAreNotUtf8RoundTripThroughListingsTextAndUris() throws IOException {
    Vfs vfs = ((FxfsFileSystem) fs).vfs();
    List<String> names =
        List.of("e9", "ff", "c3a9", "efbfbd", "eda080", "f09f9280", "61c3", "2524");
    for (String hex : names) {
      Name name = Name.of(HexFormat.of().parseHex(hex));
      Inode made = vfs.create(Vfs.ROOT, name, FileType.REGULAR, 0644, 0, new Owner(0, 0));
      vfs.write(made.id(), 0, UTF_8.encode(hex));
      vfs.forget(made.id(), 1);
    }
    List<String> found = new ArrayList<>();
    try (DirectoryStream<Path> listing = Files.newDirectoryStream(path("/"), "*")) {
      for (Path listed : listing) {
        assertThat(List.of(path(listed.toString()), Path.of(listed.toUri()))).containsOnly(listed);
        found.add(Files.readString(listed));
      }
    }
    assertThat(found).containsExactlyInAnyOrderElementsOf(names);
    assertThatThrownBy(() -> path("\ud800")).isInstanceOf(InvalidPathException.class);
    assertThatThrownBy(() -> path("a\0")).isInstanceOf(InvalidPathException.class);
    assertThatThrownBy(() -> Files.createFile(path("x".repeat(256)))).hasMessageContaining("255");
  }

  @Test
  void symlinksStayInTheVolumeAndLoopsEnd() throws IOException {
    Files.createDirectories(path("/a/b"));
    Files.createSymbolicLink(path("/a/b/up"), path("../../../../a"));
    Files.createSymbolicLink(path("/loop"), path("/a/../loop"));
    assertThat(path("/a/b/up/b/..").toRealPath().toString()).isEqualTo("/a");
    assertThat(path("/a/./b/../b/up").toRealPath(NOFOLLOW_LINKS).toString()).isEqualTo("/a/b/up");
    assertThatThrownBy(() -> Files.size(path("loop"))).hasMessageContaining("symbolic links");
    assertThatThrownBy(() -> Files.delete(path("/"))).isInstanceOf(FileSystemException.class);
  }

  @Test
  void aListingSurvivesTheDeletionOfWhatItHasReturned() throws IOException {
    for (int i = 0; i < 600; i++) {
      Files.createFile(path("f" + i));
    }
    try (DirectoryStream<Path> listing = Files.newDirectoryStream(path("/"))) {
      for (Path file : listing) {
        Files.delete(file);
      }
    }
    assertThat(namesIn(path("/"))).isEmpty();
  }

  @Test
  void attributesAreStoredAndCopied() throws IOException {
    Set<PosixFilePermission> mode = PosixFilePermissions.fromString("rw-r-----");
    Path file = Files.createFile(path("f"), PosixFilePermissions.asFileAttribute(mode));
    UserPrincipalLookupService principals = fs.getUserPrincipalLookupService();
    FileTime time = FileTime.from(Instant.parse("1960-01-01T00:00:00.123456789Z"));
    Files.setOwner(file, principals.lookupPrincipalByName("4000000000"));
    Files.setAttribute(file, "posix:group", principals.lookupPrincipalByGroupName("12"));
    Files.setAttribute(file, "lastModifiedTime", time);
    UserDefinedFileAttributeView user =
        Files.getFileAttributeView(file, UserDefinedFileAttributeView.class);
    user.write("kept", UTF_8.encode("value"));
    user.write("gone", UTF_8.encode(""));
    user.delete("gone");
    assertThatThrownBy(() -> user.size("gone")).isInstanceOf(FileSystemException.class);
    assertThatThrownBy(() -> user.read("kept", ByteBuffer.allocate(4)))
        .isInstanceOf(FileSystemException.class);
    Files.copy(file, path("g"), COPY_ATTRIBUTES);
    fs.close();
    fs = open(Map.of());
    PosixFileAttributes copy = Files.readAttributes(path("g"), PosixFileAttributes.class);
    assertThat(copy.owner().getName() + ":" + copy.group().getName()).isEqualTo("4000000000:12");
    assertThat(copy.permissions()).isEqualTo(mode);
    assertThat(copy.lastModifiedTime()).isEqualTo(time);
    assertThat(Files.readAttributes(path("g"), "user:*"))
        .containsOnly(Map.entry("kept", "value".getBytes(UTF_8)));
    for (String names : List.of("*", "posix:*", "owner:*", "size,isOther")) {
      assertThat(Files.readAttributes(path("g"), names).keySet())
          .isEqualTo(Files.readAttributes(folder, names).keySet());
    }
    assertThatThrownBy(() -> Files.getAttribute(path("g"), "dos:hidden"))
        .isInstanceOf(UnsupportedOperationException.class);
    assertThatThrownBy(() -> Files.setAttribute(path("g"), "size", 1L))
        .isInstanceOf(IllegalArgumentException.class);
  }

  @Test
  void aPathFollowsItsDirectoriesAsTheyComeAndGo() throws Exception {
    Path deep = path("/a/b/f");
    Files.createDirectories(deep.getParent());
    Files.writeString(deep, "first");
    Files.move(path("/a"), path("/moved"));
    assertThat(Files.exists(deep)).isFalse();
    Files.createDirectories(deep.getParent());
    Files.delete(Files.writeString(deep, "second"));
    try (DirectoryStream<Path> listing = Files.newDirectoryStream(path("/a/b/."))) {
      Files.delete(deep.getParent());
      Files.createSymbolicLink(deep.getParent(), path("/moved/b"));
      assertThat(Files.readString(deep)).isEqualTo("first");
      Thread.sleep(50);
      assertThat(listing.iterator().hasNext()).isFalse();
    }
  }

  @Test
  void aLookupDuringAMoveLeavesNoStaleNameInTheCache() throws Exception {
    Files.createFile(Files.createDirectory(path("/0")).resolve("f"));
    AtomicBoolean done = new AtomicBoolean();
    CompletableFuture<Void> walker =
        CompletableFuture.runAsync(
            () -> {
              for (int i = 0; !done.get(); i++) {
                Files.exists(path("/" + i % 2 + "/f"));
              }
            });
    try {
      for (int i = 0; i < 2000; i++) {
        Path old = path("/" + i % 2);
        Files.move(old, path("/" + (i + 1) % 2));
        assertThat(Files.exists(old.resolve("f"))).isFalse();
      }
    } finally {
      done.set(true);
      walker.join();
    }
  }
}
