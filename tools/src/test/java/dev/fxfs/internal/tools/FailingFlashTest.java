package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What the command and a real mount make of a device that has lost a region. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class FailingFlashTest {
  private static final int MIB = 1 << 20;

  @RegisterExtension final Sandbox box = new Sandbox();

  @BeforeEach
  void makeFiles() throws Exception {
    String script =
        """
        mkdir -p in/{small,large}
        for i in {1..200}; do echo $i >in/small/$i; done
        seq 3000000 | split -b 1M - in/large/
        """;
    box.sh(script).ok();
  }

  private Path filled(boolean loopDevice) throws Exception {
    Path device = box.format("64M", loopDevice);
    box.fxfs("import", device, box.path("in")).ok();
    return device;
  }

  private static void garble(Path device, long offsetBytes, int length) throws IOException {
    byte[] garbage = new byte[length];
    new Random(offsetBytes).nextBytes(garbage);
    try (RandomAccessFile file = new RandomAccessFile(device.toFile(), "rw")) {
      file.seek(offsetBytes);
      file.write(garbage);
      file.getFD().sync();
    }
  }

  /**
   * Asserts that the mount has every name and no wrong byte, and returns the files that give EIO.
   */
  private List<String> unreadableFiles() throws Exception {
    String script =
        """
        diff <(cd in; find . -type f -printf '%p %s\\n' | sort) <(cd mnt; find . -type f -printf '%p %s\\n' | sort) >&2
        diff -r in/small mnt/small >&2
        for file in $(cd in; echo large/*); do
          cmp in/$file mnt/$file >out 2>&1 || { grep -q 'Input/output error' out; echo /$file; }
        done
        """;
    return box.sh("export LC_ALL=C\n" + script).ok().lines().toList();
  }

  private JsonNode protection(Path target) throws IOException {
    return box.fxfs("info", "--json", target).json().get("protection");
  }

  @ParameterizedTest(name = "loop device: {0}")
  @ValueSource(booleans = {false, true})
  void losingTheStartCostsOnlyTheDataThereAndScrubNamesItsFiles(boolean loopDevice)
      throws Exception {
    Path device = filled(loopDevice);
    Path mnt = box.path("mnt");
    assertThat(box.fxfs("info", device).ok()).contains("metadata is protected");
    assertThat(protection(device).get("repairs").asLong()).isZero();

    // The owner record lies there too.
    garble(device, 0, 16 * MIB);
    assertThat(box.fxfs("info", device).ok()).contains("unprotected: a superblock is damaged");
    box.mount(device);
    List<String> unreadable = unreadableFiles();
    assertThat(unreadable).hasSizeBetween(1, 17);

    Outcome scrub = box.fxfs("scrub", "--json", mnt);
    assertThat(scrub.status()).as(scrub.toString()).isOne();
    Set<String> named = new TreeSet<>();
    for (JsonNode finding : new ObjectMapper().readTree(scrub.out()).get("findings")) {
      if (!finding.get("mended").asBoolean()) {
        named.add(finding.get("path").asText());
      }
    }
    assertThat(named).containsExactlyElementsOf(unreadable);
    assertThat(protection(mnt).get("repairs").asLong()).isGreaterThanOrEqualTo(2);
    box.umount();

    box.fxfs("fsck", device).ok();
    assertThat(protection(device).get("metadataProtected").asBoolean()).isTrue();
    assertThat(protection(device).get("repairs").asLong()).isGreaterThanOrEqualTo(2);
  }

  @Test
  void aRegionThatFailsInTwoMountsIsShownAsRetired() throws Exception {
    Path image = box.format("64M", false);
    for (long retiredBytes : new long[] {0, 4 * MIB}) {
      garble(image, 8 * MIB, 4096);
      box.fxfs("label", image, "opened").ok();
      assertThat(protection(image).get("retiredBytes").asLong()).isEqualTo(retiredBytes);
    }
  }

  @Test
  void anImageOfTheFirstReleaseIsShownAsUnprotected() throws Exception {
    Path golden = Path.of("../fxfs-tests/src/test/resources/golden/v1/layers.img.gz");
    box.sh("zcat \"$1\" >disk.img", golden.toAbsolutePath()).ok();
    assertThat(box.fxfs("info", box.path("disk.img")).ok())
        .contains("unprotected: it has no redundancy");
    assertThat(protection(box.path("disk.img")).get("metadataProtected").asBoolean()).isFalse();
  }

  @Test
  void fsckRescuesAFileSystemWithoutAnySuperblock() throws Exception {
    Path image = filled(false);
    String script =
        """
        perl -e 'open F, "+<disk.img"; read F, $magic, 8; seek F, 0, 0;
          while (read F, $b, 4096) { push @at, tell(F) - 4096 if index($b, $magic) == 0 }
          for (@at) { seek F, $_, 0; print F "X" x 4096 }
          print scalar @at'
        """;
    assertThat(box.sh(script).ok()).isEqualTo("4");
    box.fxfs("info", image).refused(1, "not an Fxfs file system");

    Outcome repair = box.fxfs("fsck", "-y", image);
    assertThat(repair.status()).as(repair.toString()).isOne();
    assertThat(repair.out()).contains("[lost-superblocks]");
    assertThat(box.fxfs("info", image).ok()).contains("metadata is protected");
    box.mount(image);
    assertThat(unreadableFiles()).isEmpty();
  }

  @Test
  void anOrdinaryUsersUnmountLeavesNothingThatOnlyTheJournalHolds() throws Exception {
    String script =
        """
        as 65534 fxfs mount --create 64M -o commit=3600 disk.img mnt
        until pid=$(grep -oP "mounted .*process \\K[0-9]+" .local/state/fxfs.log); do sleep 0.05; done
        as 65534 cp -r in/small mnt
        as 65534 fusermount3 -u mnt; cp disk.img copy.img
        while [[ -e /proc/$pid/exe ]]; do sleep 0.05; done
        """;
    box.shWithUsers(script).ok();
    garble(box.path("disk.img"), 0, 16 * MIB);
    for (String image : List.of("disk.img", "copy.img")) {
      box.fxfs("export", box.path(image), "/small", box.path("out")).ok();
      box.sh("diff -r in/small out; rm -r out").ok();
    }
  }
}
