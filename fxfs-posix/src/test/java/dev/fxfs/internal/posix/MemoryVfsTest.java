package dev.fxfs.internal.posix;

import static dev.fxfs.internal.device.Failures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.XattrName;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

/** The contract on the heap, and the cases that need a back end that can be made to misbehave. */
class MemoryVfsTest extends VfsContract {
  private final MemoryBackend backend = new MemoryBackend();

  @Override
  protected Backend openBackend() {
    return backend;
  }

  @Test
  void aFullDiskShortensAWriteThatHasBegunAndFailsTheNext() {
    long f = files().create("f", FileType.REGULAR, 0644).id();
    failAfterOneChange(ErrorCode.NO_SPACE);
    ByteBuffer from = ByteBuffer.allocate(3 << 20);
    assertThat(vfs().write(f, 0, from)).isEqualTo(1 << 20);
    files().assertRefused(ErrorCode.NO_SPACE, () -> vfs().write(f, 1 << 20, from));
    assertThat(from.position()).isEqualTo(1 << 20);
  }

  @Test
  void aDeviceErrorIsNeverHiddenInAShortWrite() {
    long f = files().create("f", FileType.REGULAR, 0644).id();
    failAfterOneChange(ErrorCode.IO);
    ByteBuffer from = ByteBuffer.allocate(3 << 20);
    assertFails(ErrorCode.IO, () -> vfs().write(f, 0, from));
    assertThat(from.position()).isEqualTo(1 << 20);
  }

  @Test
  void onlyWorkThatFreesSpaceIsMarkedAsFreeingSpace() {
    files().make("d/", "f", "g", "h");
    assertFreesSpace(false, () -> files().link("f", "l"));
    assertFreesSpace(true, () -> files().unlink("l"));
    assertFreesSpace(false, () -> files().set("f", AttributeChange.NONE.withSize(9)));
    assertFreesSpace(true, () -> files().set("f", AttributeChange.NONE.withSize(1)));
    assertFreesSpace(false, () -> files().rename("f", "g", RenameMode.EXCHANGE));
    assertFreesSpace(true, () -> files().rename("f", "g", RenameMode.REPLACE));
    assertFreesSpace(true, () -> files().rmdir("d"));
  }

  @Test
  void addingOrRefusingAnAttributeDoesNotListTheOthersEachTime() {
    long f = files().create("f", FileType.REGULAR, 0644).id();
    for (int i = 0; i < 512; i++) {
      tick();
      vfs().setXattr(f, XattrName.of("user.%0122d".formatted(i)), new byte[1], XattrMode.ANY);
      files().set("f", AttributeChange.NONE.withPermissions(0600));
    }
    int listings = backend.xattrListings();
    assertThat(listings)
        .as("reruns are counted twice, and cost a few near the limit")
        .isLessThan(20);
    for (int i = 0; i < 10; i++) {
      assertFails(
          ErrorCode.NO_SPACE,
          () -> vfs().setXattr(f, XattrName.of("user.a"), new byte[1], XattrMode.ANY));
    }
    assertThat(backend.xattrListings()).isEqualTo(listings + 1);
  }

  @Test
  void aLinkCountNeverWraps() {
    files().make("f");
    for (String path : List.of("f", "")) {
      Inode sound = files().stat(path);
      backend.overwrite(sound.withLinks(LinkRules.MAX_LINKS));
      assertFails(
          ErrorCode.TOO_MANY_LINKS,
          sound.isDirectory() ? () -> files().make("d/") : () -> files().link("f", "g"));
      backend.overwrite(sound);
    }
  }

  @Test
  void aDanglingEntryIsReportedAsCorruptAndNotAsMissing() {
    files().make("f", "g");
    Inode sound = files().stat("f");
    backend.lose(sound.id());
    assertFails(ErrorCode.CORRUPT, () -> files().stat("f"));
    assertFails(ErrorCode.CORRUPT, () -> files().unlink("f"));
    assertFails(ErrorCode.CORRUPT, () -> files().rename("f", "x", RenameMode.REPLACE));
    assertFails(ErrorCode.CORRUPT, () -> files().rename("g", "f", RenameMode.REPLACE));
    assertFails(ErrorCode.CORRUPT, () -> vfs().listWithAttributes(Vfs.ROOT, 0, 9));
    assertThat(backend.references()).isEmpty();
    backend.overwrite(sound);
  }

  @Test
  void parentsThatFormALoopEndARenameWithAnError() {
    files().make("a/", "a/b/", "a/b/c/", "a/b/c/d/", "x/");
    Inode sound = files().stat("a");
    backend.overwrite(sound.withParent(files().id("a/b/c")));
    assertFails(ErrorCode.CORRUPT, () -> files().rename("x", "a/b/c/d/x", RenameMode.REPLACE));
    backend.overwrite(sound);
  }

  private void assertFreesSpace(boolean expected, Runnable change) {
    change.run();
    assertThat(backend.lastFreedSpace()).isEqualTo(expected);
  }

  private void failAfterOneChange(ErrorCode code) {
    AtomicInteger changes = new AtomicInteger();
    backend.onChange(
        () -> {
          if (changes.incrementAndGet() > 1) {
            throw new FxfsException(code, "injected");
          }
        });
  }
}
