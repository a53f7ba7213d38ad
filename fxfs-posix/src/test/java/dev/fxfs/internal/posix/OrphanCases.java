package dev.fxfs.internal.posix;

import static dev.fxfs.internal.device.Failures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;

/** Inodes that outlive their names. */
public interface OrphanCases extends Fixture {
  @Test
  default void anUnnamedFileLeavesItsDirectoryAloneAndGoesWithItsReference() {
    Inode root = files().stat("");
    tick();
    Inode file = vfs().createUnnamed(Vfs.ROOT, 0666, new Owner(1, 2, 027));
    assertThat(List.of(file.links(), file.permissions(), file.uid())).containsExactly(0, 0640, 1);
    files().write(file.id(), 0, "x");
    assertThat(files().stat("")).isEqualTo(root);
    assertThat(exists(file.id())).isTrue();
    vfs().forget(file.id(), 1);
    assertThat(exists(file.id())).isFalse();
  }

  @Test
  default void anUnnamedFileThatGetsANameStaysUntilItLosesIt() {
    long file = vfs().createUnnamed(Vfs.ROOT, 0600, PathClient.OWNER).id();
    files().write(file, 0, "kept");
    assertThat(vfs().relink(file, Vfs.ROOT, Name.of("f")).links()).isOne();
    vfs().forget(file, 2);
    assertThat(exists(file)).isTrue();
    assertThat(files().read("f")).isEqualTo("kept");
    files().unlink("f");
    files().assertRefused(ErrorCode.NOT_FOUND, () -> vfs().relink(file, Vfs.ROOT, Name.of("f")));
    assertThat(exists(file)).isFalse();
  }

  @Test
  default void anUnlinkedFileWorksUntilItsLastReferenceIsForgotten() {
    files().make("d/", "d/f");
    long f = files().hold("d/f").id();
    files().hold("d/f");
    files().hold("d/f");
    files().unlink("d/f");
    files().rmdir("d");
    vfs().forget(f, 2);
    assertThat(exists(f)).isTrue();
    files().write(f, 3, "!");
    assertThat(files().read(f, 0)).isEqualTo("d/f!");
    assertThat(vfs().getAttributes(f).links()).isZero();
    vfs().forget(f, 1);
    assertThat(exists(f)).isFalse();
  }

  @Test
  default void eachCallThatMakesANameTakesOneReference() {
    files().make("f");
    List<Inode> made =
        List.of(
            vfs().create(Vfs.ROOT, Name.of("c"), FileType.REGULAR, 0, 0, PathClient.OWNER),
            vfs().symlink(Vfs.ROOT, Name.of("s"), new byte[] {'t'}, PathClient.OWNER),
            vfs().link(files().id("f"), Vfs.ROOT, Name.of("l")));
    assertFails(ErrorCode.EXISTS, () -> files().link("f", "c"));
    List.of("f", "c", "s", "l").forEach(files()::unlink);
    for (Inode inode : made) {
      assertThat(exists(inode.id())).isTrue();
      vfs().forget(inode.id(), 1);
      assertThat(exists(inode.id())).isFalse();
    }
  }

  @Test
  default void aReplacedFileStaysReadableAndGetsNoNewName() {
    files().make("old", "new");
    long old = files().hold("old").id();
    files().rename("new", "old", RenameMode.REPLACE);
    assertThat(exists(old)).isTrue();
    assertThat(files().read(old, 0)).isEqualTo("old");
    files().assertRefused(ErrorCode.NOT_FOUND, () -> vfs().link(old, Vfs.ROOT, Name.of("back")));
  }

  @Test
  default void aRemovedDirectoryIsEmptyAndStaysSo() {
    files().make("d/", "f");
    long d = files().hold("d").id();
    files().rmdir("d");
    Name f = Name.of("f");
    assertThat(vfs().getAttributes(d).links()).isZero();
    assertThat(vfs().list(d, 0, 10)).isEmpty();
    List<Runnable> additions =
        List.of(
            () -> vfs().create(d, f, FileType.REGULAR, 0, 0, PathClient.OWNER),
            () -> vfs().link(files().id("f"), d, f),
            () -> vfs().rename(Vfs.ROOT, f, d, f, RenameMode.REPLACE));
    additions.forEach(addition -> files().assertRefused(ErrorCode.NOT_FOUND, addition));
  }

  @Test
  default void forgettingTooOftenDeletesNoNamedInodeAndAffectsNoLaterReference() {
    files().make("f");
    long f = files().hold("f").id();
    vfs().forget(f, Long.MAX_VALUE);
    vfs().forget(Vfs.ROOT, 1);
    assertThat(exists(Vfs.ROOT)).isTrue();
    files().hold("f");
    files().unlink("f");
    assertThat(exists(f)).isTrue();
  }

  @Test
  default void anIdIsNeverReused() {
    Set<Long> ids = new HashSet<>();
    for (int i = 0; i < 5; i++) {
      long id = files().create("f", FileType.REGULAR, 0).id();
      files().unlink("f");
      assertThat(exists(id)).isFalse();
      ids.add(id);
    }
    assertThat(ids).hasSize(5);
  }

  @Test
  default void anIdLeadsToItsInodeAndHoldsItOnlyWhileItHasAName() {
    files().make("d/", "d/e/", "f");
    long f = files().id("f");
    assertThat(vfs().lookupParent(files().id("d/e"))).isEqualTo(files().stat("d"));
    assertThat(vfs().lookupParent(Vfs.ROOT).id()).isEqualTo(Vfs.ROOT);
    files().assertRefused(ErrorCode.NOT_DIRECTORY, () -> vfs().lookupParent(f));
    assertThat(vfs().lookupId(f)).isEqualTo(files().stat("f"));
    files().unlink("f");
    assertThat(exists(f)).isTrue();
    for (long id : new long[] {f, 0, -1, Long.MAX_VALUE}) {
      files().assertRefused(ErrorCode.NOT_FOUND, () -> vfs().lookupId(id));
    }
    vfs().forget(f, 1);
    assertThat(exists(f)).isFalse();
  }
}
