package dev.fxfs.internal.fuse.linux;

import static dev.fxfs.internal.device.Failures.assertFails;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class MountsTest {
  private static final byte[] TABLE =
      """
      1 0 8:1 / / rw shared:1 - ext4 /dev/sda1 rw
      2 1 0:40 / /a\\040b\\012 rw shared:2 master:3 - fuse.fxfs /x\\134y.img rw,user_id=4294967294
      3 1 0:41 / /covered rw - fuse.fxfs - rw,user_id=0
      4 3 0:42 / /covered rw - tmpfs  rw
      5 1 0:43 / /other rw - fuse.sshfs fuse.fxfs rw,user_id=0
      6 1 7:0 / /block rw - fuseblk.fxfs /dev/loop0 rw,user_id=0,blksize=4096
      """
          .getBytes(UTF_8);

  @Test
  void theTableYieldsOnlyFxfsMountsWithTheirEscapesUndone() {
    assertThat(MountTable.parse(TABLE))
        .containsExactly(
            new Mounts.Entry(Path.of("/a b\n"), "/x\\y.img", -2, "0:40"),
            new Mounts.Entry(Path.of("/covered"), "-", 0, "0:41"),
            new Mounts.Entry(Path.of("/block"), "/dev/loop0", 0, "7:0"));
  }

  @Test
  void aMountThatAnotherCoversIsNotTheOneToUnmount() {
    assertThat(MountTable.findTopmost(TABLE, Path.of("/a b\n"))).isPresent();
    assertThat(MountTable.findTopmost(TABLE, Path.of("/covered"))).isEmpty();
    assertThat(MountTable.findTopmost(TABLE, Path.of("/other"))).isEmpty();
  }

  @Test
  void pathsResolveAsTheKernelResolvesThem(@TempDir Path temporary) throws IOException {
    Path root = temporary.toRealPath();
    Files.createDirectories(root.resolve("a/b"));
    Files.createSymbolicLink(root.resolve("link"), Path.of("a/b"));
    Files.createSymbolicLink(root.resolve("loop"), root.resolve("loop"));
    assertThat(Mounts.canonical(root.resolve("./link/../c"))).isEqualTo(root.resolve("a/c"));
    assertFails(ErrorCode.INVALID, () -> Mounts.canonical(root.resolve("loop")));
    assertFails(ErrorCode.INVALID, () -> Mounts.unmount(root, false)).contains("no Fxfs");
  }

  @Test
  void aBadMountPointIsNamed(@TempDir Path root) throws IOException {
    Path file = Files.createFile(root.resolve("file"));
    assertFails(
        ErrorCode.NOT_DIRECTORY, () -> FuseDevice.mount("s", file, List.of(), List.of(), null));
    Path missing = root.resolve("a\nb");
    assertFails(
            ErrorCode.NOT_FOUND, () -> FuseDevice.mount("s", missing, List.of(), List.of(), null))
        .endsWith("a\\x0ab does not exist");
  }

  @Test
  void aLaterFlagOverridesAnEarlierOneAndNoneIsSilentlyDropped() {
    List<String> options = List.of("defaults", "ro", "noatime", "nosuid", "rw", "relatime");
    assertThat(MountFlags.parse(options).names()).containsExactly("nosuid");
    assertFails(ErrorCode.INVALID, () -> MountFlags.parse(List.of("dirsync"))).contains("dirsync");
  }
}
