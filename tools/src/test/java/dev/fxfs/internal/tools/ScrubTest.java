package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class ScrubTest {
  @RegisterExtension final Sandbox box = new Sandbox();

  private void damage(String text) throws Exception {
    String script =
        """
        at=$(grep -abo -m1 $1 disk.img | cut -d: -f1)
        printf X | dd of=disk.img bs=1 seek=$at conv=notrunc status=none
        """;
    box.sh(script, text).ok();
  }

  @ParameterizedTest(name = "loop device: {0}")
  @ValueSource(booleans = {false, true})
  void damageUnderAMountIsNamedAndCountedForGood(boolean loopDevice) throws Exception {
    Path device = box.format("32M", loopDevice);
    Path mnt = box.path("mnt");
    box.mount(device);
    box.sh("mkdir mnt/d; seq -f precious%g 9999 >mnt/d/$'a\\n\\xb9'; seq 300000 >mnt/whole").ok();
    JsonNode clean = box.fxfs("scrub", "--json", mnt).json();
    assertThat(clean.get("clean").asBoolean()).isTrue();
    assertThat(clean.get("readBytes").asLong()).isGreaterThan(2_000_000);
    assertThat(box.fxfs("info", mnt).ok()).contains("read: 0, write: 0, flush: 0, corruption: 0");

    damage("precious5000");
    Outcome mounted = box.fxfs("scrub", mnt);
    assertThat(mounted.status()).isOne();
    assertThat(mounted.out()).hasLineCount(2).startsWith("damaged /d/a\\x0a\\xb9: ");
    box.umount();

    Outcome idle = box.fxfs("scrub", "--json", device);
    assertThat(idle.status()).isOne();
    JsonNode findings = new ObjectMapper().readTree(idle.out()).get("findings");
    assertThat(findings.findValuesAsText("path")).containsExactly("/d/a\\x0a\\xb9");
    JsonNode info = box.fxfs("info", "--json", device).json();
    assertThat(info.at("/errors/corruption").asLong()).isEqualTo(2);
    assertThat(info.at("/written/dataBytes").asLong()).isBetween(2_000_000L, 3_000_000L);
    assertThat(info.at("/written/totalBytes").asLong())
        .isGreaterThan(info.at("/written/dataBytes").asLong());
  }

  @Test
  void aSuperblockThatRotsUnderAMountIsMended() throws Exception {
    box.mount(box.format("16M", false));
    box.sh("dd if=/dev/zero of=disk.img bs=4K seek=2K count=1 conv=notrunc status=none").ok();
    assertThat(box.fxfs("scrub", box.path("mnt")).ok())
        .startsWith("mended the second superblock")
        .contains("damaged: 0, mended: 1");
    assertThat(box.fxfs("scrub", box.path("mnt")).ok()).contains("mended: 0");
  }

  @Test
  void aScrubWhoseOutputIsNotReadDoesNotHoldUpAnUnmount() throws Exception {
    Path device = box.format("64M", false);
    box.mount(device);
    box.sh("mkdir mnt/d; for i in {1..3000}; do printf %-8192s rot >mnt/d/$i; done; sync mnt/d")
        .ok();
    box.sh(
            """
            perl -e 'open F, "+<disk.img";
              while (read F, $b, 4096) { push @at, tell(F) - 4096 if $b =~ /^rot / }
              for (@at) { seek F, $_, 0; print F "X" }'
            """)
        .ok();
    box.start("fxfs scrub mnt | { read -r line; touch begun; sleep 300; }");
    Sandbox.await("the scrub finds damage", () -> Files.exists(box.path("begun")));
    // Until the pipe and the socket are full, and the count stands still.
    long found = 0;
    for (long last = -1; found != last; found = corruptionCount(device)) {
      last = found;
      Thread.sleep(300);
    }
    assertThat(found).isBetween(1L, 2999L);
    box.umount();
  }

  private long corruptionCount(Path device) throws Exception {
    return box.fxfs("info", "--json", device).json().at("/errors/corruption").asLong();
  }
}
