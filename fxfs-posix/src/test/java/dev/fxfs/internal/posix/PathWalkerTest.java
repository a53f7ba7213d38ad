package dev.fxfs.internal.posix;

import static dev.fxfs.internal.device.Failures.assertFails;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.PathWalker.Follow;
import dev.fxfs.internal.posix.backend.Name;
import java.time.Clock;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class PathWalkerTest {
  private final MemoryBackend backend = new MemoryBackend();
  private final Vfs vfs = new Vfs(backend, Clock.systemUTC());
  private final PathClient files = new PathClient(vfs);
  private final DirectoryCache cache = new DirectoryCache();

  @BeforeEach
  void makeTree() {
    files.make("d/", "d/e/", "d/f");
    Map.of("toE", "/d/e", "toF", "d/f", "slash", "d/f/", "loop", "loop")
        .forEach(
            (name, target) ->
                vfs.forget(
                    vfs.symlink(Vfs.ROOT, Name.of(name), bytes(target), PathClient.OWNER).id(), 1));
  }

  @AfterEach
  void noReferenceIsLeft() {
    assertThat(backend.references()).isEmpty();
  }

  @Test
  void symlinksAreFollowedOnlyWhereAsked() {
    assertThat(resolve("toE/../f", Follow.ALL_BUT_LAST).inode()).isEqualTo(files.stat("d/f"));
    assertThat(resolve("toF", Follow.ALL).realNames()).containsExactly(Name.of("d"), Name.of("f"));
    assertThat(resolve("toF", Follow.ALL_BUT_LAST).inode()).isEqualTo(files.stat("toF"));
    assertFails(ErrorCode.NOT_DIRECTORY, () -> resolve("toE/x", Follow.NONE));
    assertFails(ErrorCode.TOO_MANY_LINKS, () -> resolve("loop", Follow.ALL));
  }

  @Test
  void onlyTheLastNameMayBeMissingAndATrailingSlashRequiresADirectory() {
    assertThat(resolve("//d/./x", Follow.ALL).requireFree())
        .isEqualTo(new EntryKey(files.id("d"), Name.of("x")));
    assertFails(ErrorCode.NOT_FOUND, () -> resolve("x/y", Follow.ALL));
    assertFails(ErrorCode.NOT_DIRECTORY, () -> resolve("d/f/", Follow.ALL));
    assertFails(ErrorCode.NOT_DIRECTORY, () -> resolve("slash", Follow.ALL));
    assertThat(resolve("/../d/..", Follow.ALL).existing().id()).isEqualTo(Vfs.ROOT);
  }

  @Test
  void aCachedDirectoryAtTheEndOfAPathIsHeld() {
    resolve("d/f", Follow.ALL);
    Runnable forget;
    try (PathWalker walker = new PathWalker(vfs, cache)) {
      forget = walker.keep(walker.resolve(PathWalker.split(bytes("d/.")), Follow.ALL).existing());
    }
    assertThat(backend.references()).containsOnlyKeys(files.id("d"));
    forget.run();
  }

  @Test
  void resolvingAParentLeavesTheLastNameAlone() {
    try (PathWalker walker = new PathWalker(vfs, null)) {
      assertThat(walker.resolveParent(bytes("/d/f")))
          .isEqualTo(new EntryKey(files.id("d"), Name.of("f")));
      assertThat(backend.references()).containsOnlyKeys(files.id("d"));
    }
  }

  private ResolvedPath resolve(String path, Follow follow) {
    try (PathWalker walker = new PathWalker(vfs, cache)) {
      return walker.resolve(PathWalker.split(bytes(path)), follow);
    }
  }

  private static byte[] bytes(String text) {
    return text.getBytes(UTF_8);
  }
}
