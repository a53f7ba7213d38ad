package dev.fxfs.internal.posix;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Timestamp;
import dev.fxfs.internal.posix.backend.XattrName;
import java.util.Random;
import org.junit.jupiter.api.Test;

/** Extended attributes. */
public interface XattrCases extends Fixture {
  @Test
  default void anAttributeIsSetListedReplacedAndRemoved() {
    files().make("f", "g");
    Inode before = files().stat("f");
    long f = before.id();
    XattrName odd = XattrName.of(new byte[] {'u', 's', 'e', 'r', '.', '/', (byte) 0xb9});
    XattrName empty = XattrName.of("trusted." + "n".repeat(247));
    byte[] large = new byte[Vfs.MAX_XATTR_BYTES];
    new Random(1).nextBytes(large);
    Timestamp now = tick();
    vfs().setXattr(f, odd, new byte[] {1}, XattrMode.CREATE);
    vfs().setXattr(f, odd, large, XattrMode.REPLACE);
    vfs().setXattr(f, empty, new byte[0], XattrMode.ANY);
    assertThat(files().stat("f")).isEqualTo(before.changedAt(now));
    assertThat(vfs().getXattr(f, odd)).isEqualTo(large);
    assertThat(vfs().getXattr(f, empty)).isEmpty();
    assertThat(vfs().listXattrs(f)).containsExactly(empty, odd);
    assertThat(vfs().listXattrs(files().id("g"))).isEmpty();
    now = tick();
    assertThat(vfs().removeXattr(f, odd)).isEqualTo(before.changedAt(now));
    assertThat(vfs().getXattr(f, odd)).isNull();
    assertThat(vfs().listXattrs(f)).containsExactly(empty);
  }

  @Test
  default void aBadAttributeIsRefusedAndChangesNothing() {
    files().make("f");
    long f = files().id("f");
    long fifo = files().create("p", FileType.FIFO, 0644).id();
    vfs().setXattr(f, XattrName.of("user.a"), new byte[] {7}, XattrMode.ANY);
    tick();
    refuse(ErrorCode.EXISTS, f, "user.a", 1, XattrMode.CREATE);
    refuse(ErrorCode.NO_ATTRIBUTE, f, "user.b", 1, XattrMode.REPLACE);
    refuse(ErrorCode.FILE_TOO_LARGE, f, "user.a", Vfs.MAX_XATTR_BYTES + 1, XattrMode.ANY);
    refuse(ErrorCode.UNSUPPORTED, f, "system.other", 1, XattrMode.ANY);
    refuse(ErrorCode.INVALID, f, "user.", 1, XattrMode.ANY);
    refuse(ErrorCode.INVALID, f, "user.\0", 1, XattrMode.ANY);
    refuse(ErrorCode.NAME_TOO_LONG, f, "user." + "n".repeat(251), 1, XattrMode.ANY);
    refuse(ErrorCode.NOT_PERMITTED, fifo, "user.a", 1, XattrMode.ANY);
    files()
        .assertRefused(ErrorCode.NO_ATTRIBUTE, () -> vfs().removeXattr(f, XattrName.of("user.b")));
    assertThat(vfs().getXattr(f, XattrName.of("user.a"))).containsExactly(7);
  }

  @Test
  default void aFileTakesAsManyAttributesAsLinuxCanListAndTheyGoWithIt() {
    files().make("f");
    long f = files().id("f");
    for (int i = 0; i < 512; i++) {
      vfs().setXattr(f, XattrName.of("user.%0122d".formatted(i)), new byte[1], XattrMode.CREATE);
    }
    refuse(ErrorCode.NO_SPACE, f, "user.a", 1, XattrMode.ANY);
    assertThat(vfs().listXattrs(f)).hasSize(512);
    vfs().removeXattr(f, XattrName.of("user.%0122d".formatted(0)));
    vfs().setXattr(f, XattrName.of("user.%0122d".formatted(512)), new byte[1], XattrMode.CREATE);
    refuse(ErrorCode.NO_SPACE, f, "user.a", 1, XattrMode.ANY);
    files().unlink("f");
    assertThat(exists(f)).isFalse();
  }

  private void refuse(ErrorCode code, long inode, String name, int bytes, XattrMode mode) {
    files()
        .assertRefused(
            code, () -> vfs().setXattr(inode, XattrName.of(name), new byte[bytes], mode));
  }
}
