package dev.fxfs.internal.posix;

import static dev.fxfs.internal.posix.AttributeChange.NONE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Set-id bits, access times and overwrite mode. */
public interface ModeCases extends Fixture {
  @Test
  default void aNewOwnerOrAnUnprivilegedChangeDropsTheSetIdBits() {
    long f = files().create("f", FileType.REGULAR, 0).id();
    for (AttributeChange change :
        List.of(NONE.withUid(5), NONE.withGid(5), NONE.withSize(1).droppingSetIds())) {
      files().set("f", NONE.withPermissions(07755));
      assertThat(files().set("f", change).permissions()).isEqualTo(01755);
    }
    assertThat(files().set("f", NONE.withUid(6).withPermissions(06745)).permissions())
        .isEqualTo(06745);
    assertThat(files().set("f", NONE.withSize(2)).permissions()).isEqualTo(06745);
    assertThat(vfs().dropSetIds(f)).isTrue();
    assertThat(files().stat("f").permissions()).isEqualTo(02745);
    assertThat(vfs().dropSetIds(f)).isFalse();
    files().create("d", FileType.DIRECTORY, 06755);
    assertThat(files().set("d", NONE.withUid(5)).permissions()).isEqualTo(06755);
  }

  @Test
  default void relatimeStampsTheFirstReadAfterAChangeAndOneADay() {
    files().make("f");
    Inode made = files().stat("f");
    assertThat(stamps(AccessTimePolicy.NEVER)).isFalse();
    assertThat(stamps(AccessTimePolicy.RELATIVE)).isTrue();
    assertThat(files().stat("f").changeTime()).isEqualTo(made.changeTime());
    assertThat(stamps(AccessTimePolicy.RELATIVE)).isFalse();
    assertThat(stamps(AccessTimePolicy.ALWAYS)).isTrue();
    files().set("f", NONE.withPermissions(0600));
    assertThat(stamps(AccessTimePolicy.RELATIVE)).isTrue();
    for (int second = 0; second < 86_398; second++) {
      tick();
    }
    assertThat(stamps(AccessTimePolicy.RELATIVE)).isFalse();
    assertThat(stamps(AccessTimePolicy.RELATIVE)).isTrue();
  }

  @Test
  default void overwriteModeIsHandedOnToNewFilesAndDirectories() {
    files().make("d/", "d/old");
    Timestamp now = tick();
    assertThat(vfs().setFlag(files().id("d"), InodeFlag.OVERWRITE, true).changeTime())
        .isEqualTo(now);
    files().make("d/e/", "d/e/f");
    long fifo = files().create("d/p", FileType.FIFO, 0644).id();
    assertThat(Stream.of("d", "d/e", "d/e/f"))
        .allMatch(path -> files().stat(path).has(InodeFlag.OVERWRITE));
    assertThat(Stream.of("d/old", "d/p"))
        .noneMatch(path -> files().stat(path).has(InodeFlag.OVERWRITE));
    vfs().setFlag(files().id("d/e/f"), InodeFlag.OVERWRITE, false);
    assertThat(files().stat("d/e/f").has(InodeFlag.OVERWRITE)).isFalse();
    files()
        .assertRefused(ErrorCode.UNSUPPORTED, () -> vfs().setFlag(fifo, InodeFlag.OVERWRITE, true));
  }

  private boolean stamps(AccessTimePolicy policy) {
    Timestamp now = tick();
    vfs().noteAccess(files().id("f"), policy);
    return files().stat("f").accessTime().equals(now);
  }
}
