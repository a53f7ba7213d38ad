package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Which of two file systems on one device counts. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class ForeignMkfsTest {
  @RegisterExtension final Sandbox box = new Sandbox();

  private Path image;

  @BeforeEach
  void format() throws Exception {
    image = box.format("64M", false);
    box.sh(
            "put() { printf \"$2\" | dd of=disk.img bs=1 seek=$1 conv=notrunc status=none; }; declare -f put >put")
        .ok();
  }

  private void assertLeftAloneAfter(String script, String format) throws Exception {
    box.sh(". ./put; " + script + " >log 2>&1; cp disk.img before.img").ok();
    box.fxfs("label", image, "mine").refused(1, "replaced by", format);
    box.fxfs("fsck", "-y", image).refused(8, "replaced by", format);
    box.sh("cmp disk.img before.img").ok();

    box.fxfs("mkfs", "--force", image).ok();
    box.fxfs("fsck", image).ok();
  }

  @ParameterizedTest
  @CsvSource({"mkfs.ext4, -F -E nodiscard, ext4", "mkswap, -f, swap", "mkswap, -f -p 65536, swap"})
  void whatAnotherMkfsHasMadeIsLeftAlone(String program, String flags, String format)
      throws Exception {
    Sandbox.assumeProgram(program);
    assertLeftAloneAfter(program + " " + flags + " disk.img", format);
  }

  @Test
  void anotherMkfsAsksFirstAndWipefsHarmsNothing() throws Exception {
    Sandbox.assumeProgram("mkfs.ext4");
    Sandbox.assumeProgram("script");
    String script =
        """
        seen() { blkid -p -o export disk.img | grep TYPE= || echo nothing; }
        seen
        cp disk.img before.img
        { echo n | script -qec 'mkfs.ext4 disk.img' /dev/null || true; } | grep -o 'Proceed anyway'
        cmp disk.img before.img
        wipefs -afq disk.img; seen
        fxfs fsck -n disk.img >/dev/null
        fxfs label disk.img again; seen
        mkfs.ext4 -qF -E nodiscard disk.img; seen
        """;
    assertThat(box.sh(script).ok().lines())
        .containsExactly(
            "PTTYPE=ultrix", "Proceed anyway", "nothing", "PTTYPE=ultrix", "TYPE=ext4");
  }

  @Test
  void aPartitionTableThatLeavesTheMagicNumberIsLeftAlone() throws Exception {
    // As fdisk does, which keeps the first 440 bytes for boot code.
    assertLeftAloneAfter("put 446 \"$(printf '\\\\0%.0s' {1..64})\\x55\\xaa\"", "MBR");
  }

  @Test
  void aFormatThatLeavesTheFirstSuperblockWholeIsLeftAlone() throws Exception {
    // As mkudffs does with --bootarea=preserve.
    assertLeftAloneAfter("put 32769 BEA01", "UDF");
  }

  @Test
  void aSignatureInAFileThatASuperblockCarriesIsNoFormat() throws Exception {
    box.sh("mkdir in; for i in 1 2 3; do printf 'OCFSV2%.0s' {1..330} >in/$i; done").ok();
    // The label moves the files within the superblock, until the text lies where OCFS2 has it.
    for (String label = "";
        box.sh("cmp -s -n 6 -i 4096:0 disk.img in/1").status() != 0;
        label += "x") {
      box.fxfs("mkfs", "--force", "--label", label, image).ok();
      box.fxfs("import", image, box.path("in")).ok();
    }
    box.fxfs("fsck", image).ok();

    // The next superblock is shorter.
    box.fxfs("compact", image).ok();
    box.fxfs("fsck", image).ok();
  }

  @Test
  void mkfsNoticesAFileSystemOfWhichOnlyTheEndIsLeft() throws Exception {
    box.sh("dd if=/dev/zero of=disk.img bs=1M count=48 conv=notrunc status=none").ok();
    box.fxfs("mkfs", image).refused(1, "not blank");
  }
}
