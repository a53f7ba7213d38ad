package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What the jnr-fuse driver has to put right in libfuse 2 and jnr-fuse, and what it cannot. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class JnrDriverTest {
  @RegisterExtension final Sandbox box = new Sandbox();

  private Path device;
  private ProcessHandle server;

  @BeforeEach
  void mount() throws Exception {
    device = box.format("32M", false);
    server = box.mount(device, "--driver", "jnr-fuse");
  }

  @AfterEach
  void check() {
    if (box.isMounted()) {
      box.umount();
    }
    box.fxfs("fsck", "--data", device).ok();
  }

  private String inMount(String script) throws Exception {
    return box.sh("export LC_ALL=C; cd mnt\n" + script).ok();
  }

  @Test
  void appendsThroughTwoNamesOfAFileAllStay() throws Exception {
    assertThat(
            inMount("touch a; ln a b; exec 3>>a 4>>b; echo 1 >&3; echo 2 >&4; echo 3 >&3; cat a b"))
        .isEqualTo("1\n2\n3\n1\n2\n3\n");
  }

  @Test
  void aReplacedFileStaysReadableAndLeavesNoHiddenName() throws Exception {
    assertThat(
            inMount(
                "echo old >f; exec 3<f; echo new >g; mv g f; read -r line <&3; echo $line; ls -A; cat f"))
        .isEqualTo("old\nf\nnew\n");
  }

  @Test
  void aListingCanBeResumedAfterItsEnd() throws Exception {
    Sandbox.assumeProgram("perl");
    String script =
        """
        seq 300 | xargs touch
        perl -e 'opendir D, "."; readdir D for 1..102; $at = telldir D; @rest = readdir D;
          seekdir D, $at; @again = readdir D; print scalar @rest, " ", "@rest" eq "@again"'
        """;
    assertThat(inMount(script)).isEqualTo("200 1");
  }

  @Test
  void anAclIsRefusedSinceItWouldNotBeEnforced() throws Exception {
    Sandbox.assumeProgram("setfacl");
    assertThat(inMount("touch f; setfacl -m u:7:r f 2>&1 || true")).contains("not supported");
  }

  /** The server then mostly waits in the kernel, for the page that the unanswered write holds. */
  @Test
  void aKillDuringARefusedWriteEndsTheServerAndFreesTheWriter() throws Exception {
    Sandbox.assumeRoot();
    Sandbox.Job writer =
        box.start(
            """
            exec python3 - <<'PYTHON'
            import os
            file = os.open("mnt/f", os.O_RDWR | os.O_CREAT)
            os.write(file, b"old")
            assert os.system("chattr +i mnt/f") == 0
            for refusals in range(10**6):
                try:
                    os.pwrite(file, b"new", 5000)
                except PermissionError:
                    if refusals == 10:
                        open("refused", "w").close()
            PYTHON
            """);
    Sandbox.await("ten refusals", () -> Files.exists(box.path("refused")));

    Sandbox.kill(server);

    assertThat(writer.await().err()).containsAnyOf("not connected", "connection abort");
    box.clearKilledMount();
  }
}
