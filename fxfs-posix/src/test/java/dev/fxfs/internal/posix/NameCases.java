package dev.fxfs.internal.posix;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;

/** Making and removing names. */
public interface NameCases extends Fixture {
  @Test
  default void everyTypeIsStoredAndOnlyDeviceNodesKeepADeviceNumber() {
    for (FileType type : EnumSet.complementOf(EnumSet.of(FileType.SYMLINK))) {
      Timestamp now = tick();
      Owner owner = new Owner(-2, Integer.MIN_VALUE);
      Inode made = vfs().create(Vfs.ROOT, Name.of(type.name()), type, 0177654, 0xfffffffeL, owner);
      boolean directory = type == FileType.DIRECTORY;
      long device = type.name().endsWith("DEVICE") ? 0xfffffffeL : 0;
      assertThat(files().stat(type.name()))
          .isEqualTo(made)
          .isEqualTo(
              new Inode(
                  made.id(),
                  type,
                  07654,
                  owner.uid(),
                  owner.gid(),
                  directory ? 2 : 1,
                  0,
                  0,
                  device,
                  directory ? Vfs.ROOT : 0,
                  now,
                  now,
                  now,
                  now,
                  Set.of()));
    }
  }

  @Test
  default void aNameThatIsTakenIsRefused() {
    files().make("f", "d/");
    for (String name : List.of("f", "d")) {
      files().assertRefused(ErrorCode.EXISTS, () -> files().make(name));
      files().assertRefused(ErrorCode.EXISTS, () -> files().make(name + "/"));
      files().assertRefused(ErrorCode.EXISTS, () -> files().link("f", name));
      files().assertRefused(ErrorCode.EXISTS, () -> files().symlink(name, new byte[] {'t'}));
    }
  }

  @Test
  default void aFileHoldsNoNames() {
    files().make("f");
    files().assertRefused(ErrorCode.NOT_DIRECTORY, () -> files().make("f/x"));
    files().assertRefused(ErrorCode.NOT_DIRECTORY, () -> files().stat("f/x"));
    files().assertRefused(ErrorCode.NOT_DIRECTORY, () -> files().unlink("f/x"));
    files().assertRefused(ErrorCode.NOT_DIRECTORY, () -> vfs().list(files().id("f"), 0, 1));
  }

  @Test
  default void namesAreBytesAndUpTo255OfThem() {
    List<Name> names =
        List.of(
            Name.of(new byte[] {(byte) 0xb9, (byte) 0xfb}),
            Name.of(new byte[] {(byte) 0xb9, (byte) 0xfc}),
            Name.of("a"),
            Name.of("A"),
            Name.of("..."),
            Name.of("\n"),
            Name.of("x".repeat(254)),
            Name.of("x".repeat(255)));
    for (Name name : names) {
      assertThat(vfs().lookup(Vfs.ROOT, name)).isNull();
      Inode made = vfs().create(Vfs.ROOT, name, FileType.REGULAR, 0644, 0, PathClient.OWNER);
      assertThat(vfs().lookup(Vfs.ROOT, name)).isEqualTo(made);
    }
    assertThat(vfs().list(Vfs.ROOT, 0, 100))
        .extracting(DirectoryEntry::name)
        .containsExactlyInAnyOrderElementsOf(names);
  }

  @Test
  default void aHardLinkSharesTheInodeAndOutlivesTheFirstName() {
    files().make("f", "d/");
    assertThat(files().link("f", "d/g").links()).isEqualTo(2);
    files().write(files().id("f"), 1, "+");
    assertThat(files().stat("d/g")).isEqualTo(files().stat("f"));
    files().unlink("f");
    assertThat(exists(files().id("d/g"))).isTrue();
    assertThat(files().read("d/g")).isEqualTo("f+");
  }

  @Test
  default void aDirectoryGetsNoSecondName() {
    files().make("d/");
    files().assertRefused(ErrorCode.NOT_PERMITTED, () -> files().link("d", "e"));
    files().assertRefused(ErrorCode.NOT_PERMITTED, () -> files().link("", "e"));
  }

  @Test
  default void unlinkTakesOnlyFilesAndRmdirOnlyEmptyDirectories() {
    files().make("d/", "d/f", "e/", "e/e/");
    files().assertRefused(ErrorCode.IS_DIRECTORY, () -> files().unlink("e/e"));
    files().assertRefused(ErrorCode.NOT_DIRECTORY, () -> files().rmdir("d/f"));
    files().assertRefused(ErrorCode.NOT_EMPTY, () -> files().rmdir("d"));
    files().assertRefused(ErrorCode.NOT_EMPTY, () -> files().rmdir("e"));
    files().assertRefused(ErrorCode.NOT_FOUND, () -> files().rmdir("x"));
    files().assertRefused(ErrorCode.NOT_FOUND, () -> files().unlink("x"));
    files().unlink("d/f");
    files().rmdir("d");
    files().rmdir("e/e");
    assertThat(files().walk()).containsOnlyKeys("", "e");
  }

  @Test
  default void aSymlinkKeepsAnyBytesUpToTheLimit() {
    for (int length : new int[] {1, Vfs.MAX_TARGET_BYTES}) {
      byte[] target = new byte[length];
      Arrays.fill(target, (byte) 0xfe);
      Inode link = files().symlink("s" + length, target);
      assertThat(link.sizeBytes()).isEqualTo(length);
      assertThat(link.permissions()).isEqualTo(0777);
      assertThat(vfs().readLink(link.id())).isEqualTo(target);
    }
  }

  @Test
  default void aSymlinkNeedsAProperTarget() {
    byte[] tooLong = "t".repeat(Vfs.MAX_TARGET_BYTES + 1).getBytes(UTF_8);
    files().assertRefused(ErrorCode.NAME_TOO_LONG, () -> files().symlink("s", tooLong));
    files().assertRefused(ErrorCode.NOT_FOUND, () -> files().symlink("s", new byte[0]));
    files().assertRefused(ErrorCode.INVALID, () -> files().symlink("s", new byte[] {'a', 0}));
    files().assertRefused(ErrorCode.INVALID, () -> files().create("s", FileType.SYMLINK, 0777));
    files().assertRefused(ErrorCode.INVALID, () -> vfs().readLink(Vfs.ROOT));
  }
}
