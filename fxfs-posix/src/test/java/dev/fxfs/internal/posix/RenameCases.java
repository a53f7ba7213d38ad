package dev.fxfs.internal.posix;

import static dev.fxfs.internal.posix.RenameMode.EXCHANGE;
import static dev.fxfs.internal.posix.RenameMode.NO_REPLACE;
import static dev.fxfs.internal.posix.RenameMode.REPLACE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

/** Moving, replacing and swapping. */
public interface RenameCases extends Fixture {
  @Test
  default void renameMovesFilesAndTreesWithinAndBetweenDirectories() {
    files().make("a/", "a/d/", "a/d/x", "a/f", "b/");
    files().rename("a/f", "a/g", REPLACE);
    files().rename("a/d", "a/e", NO_REPLACE);
    assertThat(files().walk()).containsOnlyKeys("", "a", "a/e", "a/e/x", "a/g", "b");
    files().rename("a/g", "b/f", NO_REPLACE);
    files().rename("a/e", "b/d", REPLACE);
    assertThat(files().walk()).containsOnlyKeys("", "a", "b", "b/d", "b/d/x", "b/f");
    assertThat(files().read("b/f")).isEqualTo("a/f");
  }

  @Test
  default void renameOverAFileTakesOneLinkFromIt() {
    files().make("old", "one", "two");
    long old = files().link("old", "other").id();
    files().rename("one", "old", REPLACE);
    assertThat(files().read("other")).isEqualTo("old");
    files().rename("two", "other", REPLACE);
    assertThat(exists(old)).isFalse();
    assertThat(files().read("old")).isEqualTo("one");
    assertThat(files().walk()).containsOnlyKeys("", "old", "other");
  }

  @Test
  default void renameReplacesAnEmptyDirectory() {
    files().make("a/", "a/x", "b/", "p/", "p/c/");
    long b = files().id("b");
    files().rename("a", "b", REPLACE);
    assertThat(files().walk()).containsOnlyKeys("", "b", "b/x", "p", "p/c");
    files().rename("b", "p/c", REPLACE);
    assertThat(files().walk()).containsOnlyKeys("", "p", "p/c", "p/c/x");
    assertThat(exists(b)).isFalse();
  }

  @Test
  default void renameRefusesWhatWouldLoseSomething() {
    files().make("f", "g", "empty/", "full/", "full/d/");
    refuses(ErrorCode.IS_DIRECTORY, "f", "empty", REPLACE);
    refuses(ErrorCode.NOT_DIRECTORY, "empty", "f", REPLACE);
    refuses(ErrorCode.NOT_EMPTY, "empty", "full", REPLACE);
    refuses(ErrorCode.NOT_EMPTY, "full/d", "full", REPLACE);
    refuses(ErrorCode.EXISTS, "f", "g", NO_REPLACE);
    refuses(ErrorCode.EXISTS, "f", "f", NO_REPLACE);
    refuses(ErrorCode.NOT_FOUND, "f", "missing", EXCHANGE);
    for (RenameMode mode : RenameMode.values()) {
      refuses(ErrorCode.NOT_FOUND, "missing", "f", mode);
      refuses(ErrorCode.NOT_DIRECTORY, "f", "g/x", mode);
    }
  }

  @Test
  default void aDirectoryNeverMovesBeneathItself() {
    files().make("a/", "a/b/", "a/b/c/", "a/b/c/d/");
    refuses(ErrorCode.INVALID, "a", "a/x", REPLACE);
    refuses(ErrorCode.INVALID, "a", "a/b/c/x", NO_REPLACE);
    refuses(ErrorCode.INVALID, "a", "a/b/c/d", REPLACE);
    refuses(ErrorCode.INVALID, "a", "a/b/c", EXCHANGE);
    refuses(ErrorCode.INVALID, "a/b/c", "a", EXCHANGE);
    refuses(ErrorCode.INVALID, "a/b", "a", EXCHANGE);
  }

  @Test
  default void renameBetweenNamesOfOneInodeChangesNothing() {
    files().make("f", "d/");
    files().link("f", "d/g");
    Map<String, Inode> before = files().walk();
    tick();
    for (RenameMode mode : List.of(REPLACE, EXCHANGE)) {
      files().rename("f", "f", mode);
      files().rename("d", "d", mode);
      files().rename("f", "d/g", mode);
    }
    assertThat(files().walk()).isEqualTo(before);
  }

  @Test
  default void exchangeSwapsAnyTwoTypesInAnyTwoPlaces() {
    files().make("p/", "p/f", "p/g", "p/d/", "p/d/x", "q/", "q/e/", "q/e/y");
    List<String> paths = List.of("p/f", "p/g", "p/d", "q/e");
    for (String one : paths) {
      for (String other : paths) {
        Map<String, Inode> before = files().walk();
        files().rename(one, other, EXCHANGE);
        assertThat(files().id(one)).isEqualTo(before.get(other).id());
        assertThat(files().id(other)).isEqualTo(before.get(one).id());
        assertThat(files().walk()).hasSameSizeAs(before);
      }
    }
  }

  @Test
  default void renameStampsBothDirectoriesAndOnlyTheChangeTimeOfBothInodes() {
    files().make("a/", "a/f", "b/", "b/g");
    files().link("b/g", "kept");
    Map<String, Inode> before = files().walk();
    Timestamp now = tick();
    files().rename("a/f", "b/g", REPLACE);
    assertThat(files().stat("b/g")).isEqualTo(before.get("a/f").changedAt(now));
    assertThat(files().stat("kept")).isEqualTo(before.get("kept").withLinks(1).changedAt(now));
    assertThat(files().stat("b")).isEqualTo(before.get("b").modifiedAt(now));
    assertThat(files().stat("a").modifyTime()).isEqualTo(now);
  }

  @Test
  default void racingRenamesNeverCutADirectoryOff() {
    files().make("p/", "p/a/", "p/a/in/", "q/", "q/b/", "q/b/in/");
    long p = files().id("p");
    long q = files().id("q");
    long inA = files().id("p/a/in");
    long inB = files().id("q/b/in");
    CompletableFuture<Void> other =
        CompletableFuture.runAsync(() -> shuttle(Name.of("a"), p, inB), r -> new Thread(r).start());
    shuttle(Name.of("b"), q, inA);
    other.join();
    assertThat(files().walk()).containsOnlyKeys("", "p", "p/a", "p/a/in", "q", "q/b", "q/b/in");
  }

  private void shuttle(Name name, long home, long away) {
    for (int i = 0; i < 500; i++) {
      try {
        vfs().rename(home, name, away, name, REPLACE);
      } catch (FxfsException e) {
        assertThat(e.code()).isEqualTo(ErrorCode.INVALID);
        continue;
      }
      long ancestor = away;
      for (int depth = 0; depth < 20; depth++) {
        ancestor = vfs().getAttributes(ancestor).parent();
      }
      assertThat(ancestor).isEqualTo(Vfs.ROOT);
      vfs().rename(away, name, home, name, REPLACE);
    }
  }

  private void refuses(ErrorCode code, String from, String to, RenameMode mode) {
    tick();
    files().assertRefused(code, () -> files().rename(from, to, mode));
  }

  @Test
  default void aWhiteoutTakesTheOldNameInTheSameStepOrNothingHappens() {
    files().make("d/", "d/x", "f", "g");
    files().link("f", "same");
    files().assertRefused(ErrorCode.EXISTS, () -> whiteout("f", "g", NO_REPLACE));
    whiteout("f", "same", REPLACE);
    assertThat(files().read("f")).isEqualTo("f");
    whiteout("f", "g", REPLACE);
    whiteout("d", "e", NO_REPLACE);
    assertThat(files().walk()).containsOnlyKeys("", "d", "e", "e/x", "f", "g", "same");
    assertThat(files().read("g")).isEqualTo("f");
    for (String name : List.of("d", "f")) {
      Inode left = files().stat(name);
      assertThat(List.of(left.type(), left.device(), left.permissions()))
          .containsExactly(FileType.CHARACTER_DEVICE, 0L, 0);
      files().unlink(name);
      assertThat(exists(left.id())).isFalse();
    }
  }

  private void whiteout(String from, String to, RenameMode mode) {
    vfs()
        .replacements()
        .renameLeavingWhiteout(
            new EntryKey(Vfs.ROOT, Name.of(from)),
            new EntryKey(Vfs.ROOT, Name.of(to)),
            mode,
            PathClient.OWNER);
  }
}
