package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What a mount of an encrypted volume leaves on the host. */
class SecretsTest {
  @RegisterExtension final Sandbox box = new Sandbox();

  @BeforeEach
  void format() throws Exception {
    Sandbox.assumeFuse();
    box.sh("echo secret >key; fxfs mkfs --size 32M --encrypt --key-file key disk.img").ok();
  }

  @Test
  void theLogIsPrivateAndNamesADamagedFileByItsInode() throws Exception {
    box.mount(box.path("disk.img"), "-o", "key_file=key");
    box.sh("head -c 64K /dev/zero >mnt/diagnosis; sync mnt/diagnosis").ok();
    box.umount();
    // Only ciphertext fills a block with so many different bytes.
    box.sh(
            """
            python3 - <<'END'
            with open("disk.img", "r+b") as image:
                while block := image.read(4096):
                    if len(set(block)) == 256 and block.count(0) < 64:
                        image.seek(-4096, 1)
                        image.write(bytes(4096))
            END
            """)
        .ok();

    // The driver's own tests, whose settings may be on the class path, silence this logger.
    box.sh(
            "FXFS_JAVA_OPTS+=\" -D$1=warn\"; fxfs mount -o key_file=key disk.img mnt",
            "org.slf4j.simpleLogger.log.dev.fxfs.internal.fuse.kernel.Dispatcher")
        .ok();
    assertThat(box.sh("! cat mnt/diagnosis 2>&1").ok()).contains("Input/output error");

    assertThat(box.log()).content().contains("failed: inode ").doesNotContain("diagnosis");
    assertThat(Files.getPosixFilePermissions(box.log()))
        .isEqualTo(PosixFilePermissions.fromString("rw-------"));
  }

  @Test
  void aCrashOfTheJvmIsLoggedAndSavesNoMemory() throws Exception {
    ProcessHandle server = box.mount(box.path("disk.img"), "-o", "key_file=key");
    int filter =
        Integer.parseInt(
            Files.readString(Path.of("/proc/" + server.pid() + "/coredump_filter")).strip(), 16);
    assertThat(filter & 0b11).as("the bits for anonymous memory").isZero();

    box.sh("kill -SEGV $1", server.pid()).ok();
    Sandbox.awaitEnd(server);

    assertThat(box.log()).content().contains("A fatal error has been detected");
    for (String directory : new String[] {"/", "/tmp"}) {
      assertThat(Path.of(directory, "hs_err_pid" + server.pid() + ".log")).doesNotExist();
    }
  }
}
