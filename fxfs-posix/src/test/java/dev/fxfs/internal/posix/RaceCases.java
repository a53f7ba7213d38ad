package dev.fxfs.internal.posix;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Name;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Phaser;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;

/** Two clients at once. The contract's walk of the tree then checks counts and parents. */
public interface RaceCases extends SharingFixture {
  int ROUNDS = 8;

  @Test
  default void appendsFromBothLoseNothing() {
    files().make("f");
    long f = files().id("f");
    for (int i = 0; i < ROUNDS; i++) {
      assertThat(race(v -> append(v, f, "<a>"), v -> append(v, f, "<b>"))).isEqualTo(2);
    }
    assertThat(files().read("f")).matches("f(<a><b>|<b><a>){" + ROUNDS + "}");
  }

  @Test
  default void oneOfTwoCreatesWins() {
    for (int i = 0; i < ROUNDS; i++) {
      String name = "f" + i;
      Consumer<Vfs> create = v -> new PathClient(v).create(name, FileType.REGULAR, 0644);
      assertThat(race(create, create)).isOne();
    }
  }

  @Test
  default void eitherTheRmdirOrTheCreateInItWins() {
    for (int i = 0; i < ROUNDS; i++) {
      Name name = Name.of("d" + i);
      long d = files().create("d" + i, FileType.DIRECTORY, 0755).id();
      assertThat(
              race(
                  v -> v.rmdir(Vfs.ROOT, name),
                  v -> v.create(d, name, FileType.FIFO, 0, 0, PathClient.OWNER)))
          .isOne();
    }
  }

  /** The two have no inode in common: only the walk up the parents can see the loop. */
  @Test
  default void oneOfTwoRenamesThatWouldFormALoopWins() {
    Name top = Name.of("top");
    for (int i = 0; i < ROUNDS; i++) {
      String a = "a" + i;
      String b = "b" + i;
      files().make(a + "/", a + "/top/", a + "/top/in/", b + "/", b + "/top/", b + "/top/in/");
      long[] ids =
          List.of(a, b + "/top/in", b, a + "/top/in").stream().mapToLong(files()::id).toArray();
      assertThat(
              race(
                  v -> v.rename(ids[0], top, ids[1], top, RenameMode.REPLACE),
                  v -> v.rename(ids[2], top, ids[3], top, RenameMode.REPLACE)))
          .isOne();
    }
  }

  @Test
  default void aLinkThatBeatsTheUnlinkKeepsTheFile() {
    files().make("d/");
    long d = files().id("d");
    for (int i = 0; i < ROUNDS; i++) {
      Name name = Name.of("f" + i);
      long f = files().create("f" + i, FileType.REGULAR, 0644).id();
      int wins = race(v -> v.unlink(Vfs.ROOT, name), v -> v.link(f, d, name));
      assertThat(exists(f)).isEqualTo(wins == 2);
    }
  }

  @Test
  default void oneOfTwoGetsAnExclusiveLock() {
    for (int i = 0; i < ROUNDS; i++) {
      long f = files().create("f" + i, FileType.REGULAR, 0644).id();
      Consumer<Vfs> lock =
          v -> {
            v.openFiles().open(f, OpenMode.READ);
            if (!v.locks().tryLock(f, LockCases.flock(1, true))) {
              throw new FxfsException(ErrorCode.EXISTS, "the other has it");
            }
          };
      assertThat(race(lock, lock)).isOne();
    }
  }

  private static void append(Vfs vfs, long file, String text) {
    vfs.openFiles().append(file, UTF_8.encode(text), false);
  }

  /** Returns how many of the two succeeded. */
  private int race(Consumer<Vfs> first, Consumer<Vfs> second) {
    Vfs other = other();
    Phaser start = new Phaser(2);
    CompletableFuture<Integer> theirs =
        CompletableFuture.supplyAsync(
            () -> wins(start, () -> second.accept(other)), work -> new Thread(work).start());
    return wins(start, () -> first.accept(vfs())) + theirs.join();
  }

  private static int wins(Phaser start, Runnable call) {
    start.arriveAndAwaitAdvance();
    try {
      call.run();
      return 1;
    } catch (FxfsException e) {
      assertThat(e.code())
          .as(e.getMessage())
          .isIn(ErrorCode.EXISTS, ErrorCode.NOT_FOUND, ErrorCode.NOT_EMPTY, ErrorCode.INVALID);
      return 0;
    }
  }
}
