package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Devices that can only be read. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class WriteProtectedTest {
  private static final String MOUNT_AND_MOVE =
      """
      mkdir mnt; echo precious >only
      fxfs mount $1 mnt 2>&1
      LC_ALL=C mv only mnt/ 2>&1 || cat only
      fxfs snapshot create mnt s 2>&1 || fxfs umount mnt
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  @BeforeEach
  void needsRoot() {
    Sandbox.assumeRoot();
    Sandbox.assumeFuse();
  }

  private static void assertMountedReadOnly(String output) {
    assertThat(output.lines())
        .satisfiesExactly(
            line -> assertThat(line).contains("warning: ", "write-protected", "mounted read-only"),
            line -> assertThat(line).contains("Read-only file system"),
            line -> assertThat(line).isEqualTo("precious"),
            line -> assertThat(line).contains("write-protected"));
  }

  @Test
  void aReadOnlyBlockDeviceIsMountedReadOnlyAndRefusesEveryWriter() throws Exception {
    Path image = box.format("16M", false);
    byte[] before = Files.readAllBytes(image);
    Path device = box.attach(image, "--read-only");

    assertMountedReadOnly(box.sh(MOUNT_AND_MOVE, device).ok());
    box.fxfs("label", device, "x").refused(1, "write-protected");
    box.fxfs("import", device, box.path("mnt")).refused(1, "write-protected");
    box.fxfs("mkfs", "--force", device).refused(1, "write-protected");
    box.fxfs("fsck", "-y", device).refused(8, "write-protected");
    box.fxfs("fsck", device).ok();
    assertThat(image).hasBinaryContent(before);
  }

  @Test
  void anImageOnAReadOnlyFileSystemIsMountedReadOnly() throws Exception {
    Path image = box.format("16M", false);
    String protect = "mount --bind -o ro $1 $1\n";
    assertMountedReadOnly(box.shPrivately(protect + MOUNT_AND_MOVE, image).ok());
  }
}
