package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Mounts and commands with default options, on machines with little memory. */
class MemoryTest {
  /** Files this small live in their records, so all their bytes pass through the caches. */
  private static final String WRITE_FILES =
      """
      python3 - "$1" <<'END'
      import os, sys
      for i in range(int(sys.argv[1])):
          with open(f"mnt/{i}", "wb") as file:
              file.write(os.urandom(1900))
      os.fsync(os.open("mnt", os.O_RDONLY))
      END
      """;

  @RegisterExtension final Sandbox box = new Sandbox();
  private Path image;

  @BeforeEach
  void format() throws Exception {
    Sandbox.assumeFuse();
    image = box.format("8G", /* loopDevice= */ false);
  }

  @Test
  void filesThatOutgrowTheHeapAreWrittenReadAndChecked() throws Exception {
    String small = "FXFS_JAVA_OPTS+=' -Xms40m -Xmx40m -Xmn8m'\n";
    box.sh(small + "mkdir mnt; fxfs mount disk.img mnt\n" + WRITE_FILES, 20_000).ok();

    assertThat(box.sh("find mnt -type f -exec cat {} + | wc -c").ok()).isEqualTo("38000000\n");
    box.umount();
    box.sh(small + "fxfs fsck disk.img").ok();
  }

  @Test
  void whatALargeHeapLeftInTheJournalOpensWithASmallOne() throws Exception {
    ProcessHandle server = box.mount(image);
    box.sh(WRITE_FILES, 13_000).ok();
    Sandbox.kill(server);
    box.clearKilledMount();

    String script =
        """
        FXFS_JAVA_OPTS+=' -Xms56m -Xmx56m -Xmn8m'
        fxfs fsck disk.img >/dev/null
        fxfs mount disk.img mnt
        ls -f mnt | wc -l
        fxfs umount mnt
        """;
    assertThat(box.sh(script).ok()).isEqualTo("13002\n");
  }

  @Test
  void aPassphraseThatDoesNotFitIsRefusedInOneLine() throws Exception {
    box.sh(
            "echo secret >key; FXFS_JAVA_OPTS=-Xmx48m fxfs mkfs --size 16M --encrypt --key-file key new")
        .refused(1, "needs 64 MiB of free Java heap");
  }
}
