package dev.fxfs.internal.posix;

import static dev.fxfs.internal.device.Failures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.backend.FileLock;
import dev.fxfs.internal.posix.backend.Name;
import java.nio.ByteBuffer;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Advisory locks within and between clients. */
public interface LockCases extends SharingFixture {
  static FileLock range(long owner, boolean exclusive, long first, long last) {
    return new FileLock(0, owner, false, exclusive, first, last, 42);
  }

  static FileLock flock(long owner, boolean exclusive) {
    return new FileLock(0, owner, true, exclusive, 0, FileLock.END, 42);
  }

  @Test
  default void rangesExcludeOtherOwnersHereAndTheSameNumberElsewhere() {
    long f = fileOpenOnBoth();
    assertThat(vfs().locks().tryLock(f, range(1, true, 10, 29))).isTrue();
    assertThat(vfs().locks().tryLock(f, range(1, false, 20, 29))).isTrue();
    assertThat(vfs().locks().tryLock(f, range(2, false, 19, 19))).isFalse();
    assertThat(vfs().locks().test(f, range(2, false, 0, 99)).pid()).isEqualTo(42);
    assertThat(other().locks().tryLock(f, range(1, false, 19, 19))).isFalse();
    assertThat(other().locks().test(f, range(1, false, 0, 99)).withLease(0))
        .isEqualTo(range(1, true, 10, 19).withoutPid());
    assertThat(other().locks().tryLock(f, range(1, false, 20, FileLock.END))).isTrue();
    assertThat(other().locks().tryLock(f, flock(1, true))).isTrue();
    vfs().locks().unlock(f, FileLock.wholeFile(1, false));
    assertThat(other().locks().test(f, range(1, true, 0, FileLock.END))).isNull();
    assertThat(vfs().locks().tryLock(f, range(1, true, 20, 20))).isFalse();
  }

  @Test
  default void aWaitEndsWithTheLockOrWhenItIsCancelled() throws Exception {
    long f = fileOpenOnBoth();
    assertThat(other().locks().tryLock(f, flock(1, true))).isTrue();
    LockWait cancelled = vfs().locks().await(f, flock(1, true));
    LockWait patient = vfs().locks().await(f, flock(2, true));
    cancelled.cancel();
    assertThat(cancelled.outcome().get()).isFalse();
    assertThat(patient.outcome()).isNotDone();
    other().locks().unlock(f, flock(1, true));
    assertThat(patient.outcome().get()).isTrue();
    assertThat(other().locks().tryLock(f, flock(1, false))).isFalse();
  }

  @Test
  default void twoWhoConvertASharedFlockDoNotWaitForEachOther() {
    long f = fileOpenOnBoth();
    assertThat(vfs().locks().tryLock(f, flock(1, false))).isTrue();
    assertThat(other().locks().tryLock(f, flock(1, false))).isTrue();
    assertThat(vfs().locks().tryLock(f, flock(1, true))).isFalse();
    assertThat(other().locks().tryLock(f, flock(1, true))).isTrue();
  }

  @Test
  default void aLostLeaseFreesItsLocksAndBlocksAccessToTheFileUntilItIsUnlocked() {
    long f = fileOpenOnBoth();
    assertThat(vfs().locks().tryLock(f, range(1, true, 0, 9))).isTrue();
    files().make("g");
    loseLease();
    assertThat(other().locks().tryLock(f, range(1, true, 0, 9))).isTrue();

    long g = files().id("g");
    List<Runnable> uses =
        List.of(
            () -> files().write(f, 0, "x"),
            () -> files().read(f, 0),
            () -> vfs().openFiles().append(f, ByteBuffer.allocate(1), false),
            () -> vfs().openFiles().open(f, OpenFileCases.REWRITE),
            () -> vfs().setAttributes(f, AttributeChange.NONE.withSize(0)),
            () -> vfs().punchHole(f, 0, 1),
            () -> vfs().copy(g, 0, f, 0, 1),
            () -> vfs().locks().tryLock(f, range(1, true, 50, 50)));
    uses.forEach(use -> assertFails(ErrorCode.IO, use::run).contains("lease"));
    assertThat(vfs().locks().tryLock(f, range(2, true, 50, 50))).isFalse();
    vfs().locks().unlock(f, FileLock.wholeFile(1, false));
    assertThat(files().read(f, 0)).isEqualTo("f");
    assertThat(vfs().locks().tryLock(f, range(1, true, 0, 0))).isFalse();
    assertThat(vfs().locks().tryLock(f, range(1, true, 50, 50))).isTrue();
  }

  @Test
  default void aClientThatHoldsALostLockChangesNoOtherFileOrName() {
    long f = fileOpenOnBoth();
    files().make("journal");
    long journal = files().id("journal");
    Name name = Name.of("new");
    assertThat(vfs().locks().tryLock(f, flock(1, true))).isTrue();
    loseLease();

    List<Runnable> changes =
        List.of(
            () -> files().write(journal, 0, "x"),
            () -> files().unlink("journal"),
            () -> files().rename("journal", "f", RenameMode.REPLACE),
            () -> files().make("d/"),
            () -> vfs().link(journal, Vfs.ROOT, name),
            () -> vfs().openFiles().create(Vfs.ROOT, name, 0600, PathClient.OWNER),
            () -> vfs().openFiles().open(journal, OpenFileCases.REWRITE),
            () -> vfs().setAttributes(journal, AttributeChange.NONE.withSize(0)));
    changes.forEach(change -> assertFails(ErrorCode.IO, change::run).contains("lease"));
    vfs().openFiles().open(journal, OpenMode.READ);
    assertThat(files().read("journal")).isEqualTo("journal");

    vfs().locks().unlock(f, flock(1, true));
    files().unlink("journal");
  }

  private long fileOpenOnBoth() {
    files().make("f");
    long f = files().id("f");
    vfs().openFiles().open(f, OpenMode.READ);
    other().openFiles().open(f, OpenMode.READ);
    return f;
  }
}
