package dev.fxfs.internal.posix;

import static dev.fxfs.internal.device.Failures.assertFails;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.XattrName;
import java.nio.ByteBuffer;
import org.junit.jupiter.api.Test;

/** Files that are open on one client while another changes them. */
public interface OpenFileCases extends SharingFixture {
  OpenMode REWRITE = new OpenMode(0200, true, true);

  @Test
  default void aFileOutlivesAnUnlinkElsewhereUntilItsLastRelease() {
    files().make("f");
    long f = files().id("f");
    vfs().openFiles().open(f, OpenMode.READ);
    vfs().openFiles().open(f, OpenMode.READ);
    otherFiles().unlink("f");
    vfs().openFiles().release(f);
    assertThat(exists(f)).isTrue();
    files().write(f, 1, "!");
    assertThat(files().read(f, 0)).isEqualTo("f!");
    vfs().openFiles().release(f);
    assertThat(exists(f)).isFalse();
    assertFails(ErrorCode.NOT_FOUND, () -> vfs().openFiles().open(f, OpenMode.READ));
  }

  @Test
  default void aCreatedFileIsOpenAtOnceAndUntilTheLeaseEnds() {
    long f = vfs().openFiles().create(Vfs.ROOT, Name.of("f"), 0644, PathClient.OWNER).id();
    vfs().forget(f, 1);
    otherFiles().unlink("f");
    assertThat(exists(f)).isTrue();
    loseLease();
    assertThat(exists(f)).isFalse();
  }

  @Test
  default void anUnnamedOpenFileCanGetAName() {
    long f = vfs().openFiles().createUnnamed(Vfs.ROOT, 0600, PathClient.OWNER).id();
    files().write(f, 0, "kept");
    assertThat(exists(f)).isTrue();
    vfs().relink(f, Vfs.ROOT, Name.of("f"));
    vfs().openFiles().release(f);
    vfs().forget(f, 2);
    assertThat(exists(f)).isTrue();
    assertThat(otherFiles().read("f")).isEqualTo("kept");
  }

  @Test
  default void aCreateThatComesSecondOpensOnlyWhatTheModeGrantsItsOwner() {
    otherFiles().make("f", "d/", "locked");
    otherFiles().set("locked", AttributeChange.NONE.withPermissions(0466));
    assertFails(ErrorCode.EXISTS, () -> createOrOpen("f", new Owner(7, 100)));
    assertFails(ErrorCode.EXISTS, () -> createOrOpen("d", PathClient.OWNER));
    assertFails(ErrorCode.EXISTS, () -> createOrOpen("locked", PathClient.OWNER));
    assertThat(files().read("f") + files().read("locked")).isEqualTo("flocked");
    assertThat(createOrOpen("f", PathClient.OWNER).id()).isEqualTo(files().id("f"));
    assertThat(otherFiles().read("f")).isEmpty();
    assertThat(createOrOpen("new", PathClient.OWNER).id()).isEqualTo(otherFiles().id("new"));
  }

  @Test
  default void writingAndTruncatingTakePrivilegesAway() {
    XattrName capabilities = XattrName.of("security.capability");
    files().make("f");
    long f = files().id("f");
    OpenFiles open = vfs().openFiles();
    Runnable[] changes = {
      () -> open.write(f, 0, UTF_8.encode("x"), true),
      () -> open.append(f, UTF_8.encode("x"), true),
      () -> open.open(f, REWRITE)
    };
    for (Runnable change : changes) {
      files().set("f", AttributeChange.NONE.withPermissions(06755));
      vfs().setXattr(f, capabilities, new byte[] {1}, XattrMode.CREATE);
      change.run();
      assertThat(other().getAttributes(f).permissions()).isEqualTo(0755);
      assertThat(other().getXattr(f, capabilities)).isNull();
    }
    files().set("f", AttributeChange.NONE.withPermissions(06755));
    open.write(f, 0, UTF_8.encode("x"), false);
    assertThat(other().getAttributes(f).permissions()).isEqualTo(06755);
  }

  @Test
  default void aLongAppendGoesOnWhereItsLastPieceEnded() {
    otherFiles().make("f");
    long f = files().id("f");
    byte[] bytes = new byte[(1 << 20) + 5];
    for (int i = 0; i < bytes.length; i++) {
      bytes[i] = (byte) (i % 251);
    }
    assertThat(vfs().openFiles().append(f, ByteBuffer.wrap(bytes), false)).isEqualTo(bytes.length);
    ByteBuffer back = ByteBuffer.allocate(bytes.length + 1);
    other().read(f, 1, back);
    assertThat(back.flip()).isEqualTo(ByteBuffer.wrap(bytes));
  }

  private Inode createOrOpen(String name, Owner owner) {
    return vfs().openFiles().createOrOpen(Vfs.ROOT, Name.of(name), 0644, owner, REWRITE);
  }
}
