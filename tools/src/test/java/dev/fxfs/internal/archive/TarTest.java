package dev.fxfs.internal.archive;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.tools.Outcome;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Against GNU tar, in both directions. */
class TarTest extends OnTrees {
  @Test
  void paxKeepsEverything() throws Exception {
    sample();
    List<String> expected = survey("src");
    for (String version : List.of("0.0", "0.1", "1.0")) {
      box.sh(
              "tar --format=pax -S --sparse-version=$1 --xattrs --acls -czf in.tgz -C src .",
              version)
          .ok();
      importing("in.tgz", version).ok();
      exporting(version, version).ok();
      assertThat(survey(version)).as(version).containsExactlyElementsOf(expected);
    }
    assertThat(importing("in.tgz", "1.0").ok()).startsWith("0 added, 0 changed");
    assertClean();
  }

  @Test
  void gnuTarReadsWhatIsWritten() throws Exception {
    sample();
    importing("src").ok();
    exporting("/", "out.tar.gz").ok();
    box.sh(
            "mkdir out; tar --warning=no-timestamp --xattrs --xattrs-include='*' --acls -xpzf"
                + " out.tar.gz -C out")
        .ok();
    assertThat(survey("out")).containsExactlyElementsOf(survey("src"));

    ByteArrayOutputStream tar = new ByteArrayOutputStream();
    piped(InputStream.nullInputStream(), tar, "export", image, "/", "-").ok();
    piped(
            new ByteArrayInputStream(tar.toByteArray()),
            OutputStream.nullOutputStream(),
            "import",
            image,
            "-",
            "again")
        .ok();
    exporting("again", "again").ok();
    assertThat(survey("again")).containsExactlyElementsOf(survey("src"));
  }

  @Test
  void olderDialectsKeepWhatTheyCanHold() throws Exception {
    sample();
    box.sh("tar --format=gnu -S -V label -cf gnu.tar -C src .").ok();
    importing("gnu.tar", "gnu").ok();
    exporting("gnu", "gnu").ok();
    assertThat(survey("gnu", "%Ts", false)).containsExactlyElementsOf(survey("src", "%Ts", false));

    box.sh(
            """
            deep=plain/$(printf 'd%.0s' {1..80})/$(printf 'e%.0s' {1..60}); mkdir -p $deep; echo deep >$deep/f
            tar --format=ustar -cf ustar.tar -C plain .; tar --format=v7 -cf v7.tar src/dir
            tar -P --transform 's,^src,,' -cf slash.tar src/dir/small
            setfacl -m u:root:r,g:4242:w src/hard; tar --format=pax --acls -cf acl.tar -C src hard
            python3 -c 'import bz2, sys; sys.stdout.buffer.write(bz2.compress(open("v7.tar", "rb").read()))' >v7.tbz
            """)
        .ok();
    for (String name : List.of("ustar.tar", "v7.tbz", "slash.tar", "acl.tar")) {
      importing(name, name).ok();
    }
    exporting("ustar.tar", "ustar").ok();
    assertThat(survey("ustar", "%Ts", false))
        .containsExactlyElementsOf(survey("plain", "%Ts", false));
    assertThat(cat("v7.tbz/src/dir/small") + cat("slash.tar/dir/small")).isEqualTo("text\ntext\n");
    exporting("acl.tar", "acl").ok();
    assertThat(box.sh("getfacl -cn acl/hard").ok()).isEqualTo(box.sh("getfacl -cn src/hard").ok());
  }

  @Test
  void aHugeSparseFileCostsOnlyItsData() throws Exception {
    box.sh("mkdir src out; truncate -s 1T src/f; echo end >>src/f; truncate -s 2T src/f").ok();
    for (String format : List.of("gnu", "pax")) {
      box.sh("tar --format=$1 -Scf in.tar -C src f", format).ok();
      importing("in.tar", format).ok();
      exporting(format, "out.tar").ok();
      assertThat(
              box.sh(
                      "tar -xf out.tar -C out; stat -c %s out/f; dd if=out/f bs=4 skip=256G count=1"
                          + " status=none")
                  .ok())
          .isEqualTo((2L << 40) + "\nend\n");
    }
  }

  @Test
  void noEntryLeavesTheDestination() throws Exception {
    box.sh(
            """
            echo x >f; ln -s /other link; ln -s .. up; ln f hard
            tar -cf in.tar link up f
            for name in ../escaped a/../../escaped link/escaped up/escaped; do
              tar -P --transform "s,^f,$name," -rf in.tar f
            done
            tar -P --transform 's,^f,../other/f,RSh' -rf in.tar f hard
            mkdir -p start/other; touch start/other/f start/stale
            """)
        .ok();
    importing("start").ok();
    importing("start", "/in").ok();
    Outcome imported = importing("in.tar", "/in", "--delete");
    assertThat(imported.status()).isOne();
    assertThat(imported.err())
        .hasLineCount(5)
        .contains("'..'", "out of the destination", "--delete was not");
    assertThat(ls("/")).containsExactly("in", "other", "stale");
    assertThat(ls("/other")).containsExactly("f");
    assertThat(ls("/in")).containsExactly("f", "link", "other", "stale", "up");
    assertThat(ls("/in/other")).containsExactly("escaped", "f");
  }

  @Test
  void anArchiveCutAnywhereIsRefusedAndLeavesWholeFiles() throws Exception {
    box.sh(
            """
            mkdir src start; seq 500 | tee src/{a,b} >/dev/null; touch start/stale
            tar --format=pax -b1 -cf in.tar -C src a b; gzip -k in.tar
            """)
        .ok();
    importing("start").ok();
    String whole = Files.readString(box.path("src/a"));
    byte[] tar = Files.readAllBytes(box.path("in.tar"));
    for (int length = 512; length < tar.length - 512; length += 256) {
      Outcome cut = importBytes(Arrays.copyOf(tar, length));
      if (length % (tar.length / 2 - 512) == 0 || length > tar.length - 1024) {
        assertThat(cut.status()).isOne();
        assertThat(cut.err()).contains("no closing blocks", "--delete was not carried out");
      } else {
        cut.refused(1, "standard input is truncated");
      }
      for (String name : ls("/")) {
        assertThat(cat(name)).isEqualTo(name.equals("stale") ? "" : whole);
      }
    }
    byte[] gzip = Files.readAllBytes(box.path("in.tar.gz"));
    importBytes(Arrays.copyOf(gzip, gzip.length - 4)).refused(1, "truncated");
    tar[1024 + 100] ^= 1;
    importBytes(tar).refused(1, "checksum");
    importBytes(new byte[0]).refused(1, "nor a tar archive");
    importBytes(HexFormat.of().parseHex("04224d180000")).refused(1, "lz4cat");
    assertThat(ls("/")).containsExactly("a", "b", "stale");
    assertClean();
  }

  @Test
  void whatGnuTarReadsIsRead() throws Exception {
    box.sh(
            """
            echo 1 >f; tar -cf - f | gzip -n >p.tgz
            { printf '\\x1f\\x8b\\x08\\x04\\0\\0\\0\\0\\0\\xff\\x08\\0freetext'; tail -c +11 p.tgz; } >extra.tgz
            tar -cf f.tar f; head -c 1024 f.tar >open.tar
            { head -c 600 f.tar | gzip; tail -c +601 f.tar | gzip; head -c 999 /dev/zero; } >padded.tgz
            mkdir -p s/usr/lib; ln -s usr/lib s/lib; ln -s ../lib s/usr/lib64; ln -s loop s/loop
            echo 1 >s/usr/lib/m; ln s/usr/lib/{m,n}
            tar -cf below.tar -C s --no-recursion usr usr/lib lib lib/m usr/lib64 usr/lib64/n
            tar -cf loop.tar -C s loop -C .. --transform 's,^f,loop/f,' f
            """)
        .ok();
    for (String name : List.of("extra.tgz", "open.tar", "padded.tgz")) {
      Outcome imported = importing(name, name);
      assertThat(imported.status()).as("%s", imported).isZero();
      assertThat(imported.err().contains("no closing blocks")).isEqualTo(name.equals("open.tar"));
      assertThat(cat(name + "/f")).isEqualTo("1\n");
    }
    importing("below.tar", "below", "--delete").ok();
    exporting("below", "out").ok();
    assertThat(box.sh("readlink out/lib; stat -c %h out/usr/lib/{m,n}").ok())
        .isEqualTo("usr/lib\n2\n2\n");
    assertThat(importing("loop.tar", "loop").err()).contains("too many levels of symlinks");
  }

  @Test
  void aGzipMemberWithABadHeaderIsNotTakenForTheEnd() throws Exception {
    box.sh(
            """
            head -c 300K /dev/urandom >f; echo 2 >g
            tar -cf - f | head -c $((300 * 1024 + 512)) | gzip -n >first.gz
            tar -cf - g | gzip -n >second.gz
            """)
        .ok();
    int start = (int) Files.size(box.path("first.gz"));
    box.sh("cat first.gz second.gz >in.tgz").ok();
    byte[] good = Files.readAllBytes(box.path("in.tgz"));
    // The magic, and the method of compression.
    for (int at = start; at < start + 3; at++) {
      byte[] bad = good.clone();
      bad[at] ^= 1;
      Files.write(box.path("bad.tgz"), bad);
      importing("bad.tgz").refused(1, "damaged");
      importBytes(bad).refused(1, "damaged");
    }
    Files.write(box.path("cut.tgz"), Arrays.copyOf(good, start + 5));
    importing("cut.tgz").refused(1, "damaged");
    box.fxfs("mkfs", "--from", box.path("bad.tgz"), box.path("new.img")).refused(1, "damaged");
    assertThat(ls("/")).isEmpty();
    importing("in.tgz").ok();
    assertThat(ls("/")).containsExactly("f", "g");
  }

  @Test
  void anExportThatWasKilledBetweenEntriesIsRefused() throws Exception {
    exporting("/", "out.tar").ok();
    importBytes(Arrays.copyOf(Files.readAllBytes(box.path("out.tar")), 1536))
        .refused(1, "truncated");
  }

  @Test
  void aPackedArchiveThatFailsItsChecksumReplacesNothing() throws Exception {
    box.sh("mkdir src; echo old >src/f; echo new >f; head -c 1M /dev/zero >g; tar -czf in.tgz f g")
        .ok();
    importing("src").ok();
    byte[] good = Files.readAllBytes(box.path("in.tgz"));
    byte[] bad = good.clone();
    bad[bad.length - 8] ^= 1;
    Files.write(box.path("bad.tgz"), bad);
    importing("bad.tgz").refused(1, "damaged");
    importBytes(bad).refused(1, "damaged");
    assertThat(cat("f")).isEqualTo("old\n");
    importBytes(good).ok();
    assertThat(cat("f")).isEqualTo("new\n");
  }

  @Test
  void zerosDoNotPassForTheEndOfAnArchive() throws Exception {
    box.sh(
            """
            mkdir src start; seq 500 | tee src/{a,b} >/dev/null; touch start/kept
            tar -cf one.tar -C src a; tar -cf two.tar -C src a b; tar -cf empty.tar -T /dev/null
            cat one.tar two.tar >joined.tar
            cp two.tar blanked.tar; dd if=/dev/zero of=blanked.tar seek=5 count=1 conv=notrunc status=none
            head -c 2560 two.tar >unfinished.tar; truncate -s 5M unfinished.tar
            truncate -s 32K other.iso; echo CD001 >>other.iso
            cp one.tar untidy.tar; echo left | dd of=untidy.tar seek=9 conv=notrunc status=none
            """)
        .ok();
    importing("start").ok();
    importing("other.iso", "--delete").refused(1, "nor a tar archive");
    importing("/dev/zero", "--delete").refused(1, "nor a tar archive");
    importing("empty.tar", "--delete").refused(1, "no entries");
    importing("joined.tar", "--delete").refused(1, "data follows");
    importing("blanked.tar", "--delete").refused(1, "data follows");
    importing("unfinished.tar", "--delete").refused(1, "of zeros");
    assertThat(ls("/")).containsExactly("a", "kept");
    importing("empty.tar").ok();
    importing("untidy.tar", "--delete").ok();
    assertThat(ls("/")).containsExactly("a");
  }

  @Test
  void aDirectoryIsReplacedOnlyByACompleteFile() throws Exception {
    box.sh(
            """
            mkdir -p src start/a; touch start/a/kept; seq 5000 >src/a
            tar -cf in.tar -C src a; head -c 9000 in.tar >cut.tar
            """)
        .ok();
    importing("start").ok();
    importing("cut.tar", "--delete").refused(1, "truncated");
    assertThat(ls("/a")).containsExactly("kept");
    assertThat(importing("in.tar", "--delete").ok())
        .startsWith("1 added, 0 changed, 0 unchanged, 2 deleted");
    assertThat(cat("a")).hasLineCount(5000);
  }

  @Test
  void aKeyForAPlainVolumeIsRefusedBeforeSecretsAreStored() throws Exception {
    box.sh("mkdir src; echo secret | tee key >src/a; tar -cf in.tar -C src a").ok();
    importing("in.tar", "--key-file", box.path("key")).refused(1, "not encrypted");
    assertThat(ls("/")).isEmpty();
  }

  @Test
  void mkfsLeavesNoImageAfterASignal() throws Exception {
    box.sh(
            """
            head -c 4M /dev/zero >f; tar -cf in.tar f; mkfifo pipe
            fxfs mkfs --from pipe new.img & exec 3>pipe
            head -c 2M in.tar >&3; test -e .fxfs-staging-*/image; kill -TERM $!; ! wait $!
            """)
        .ok();
    assertThat(box.path("").toFile().list())
        .containsExactlyInAnyOrder("disk.img", "f", "in.tar", "pipe");
  }

  @Test
  void aDestinationCanBeTypedAsItIsPrinted() throws Exception {
    box.sh("tar -cf empty.tar -T /dev/null").ok();
    importing("empty.tar", "caf\\xe9").ok();
    assertThat(ls("/")).containsExactly("caf\\xe9");
  }

  @Test
  void aFullHostIsReportedWithoutAStackTrace() throws Exception {
    Outcome made =
        box.shPrivately(
            """
            head -c 9M /dev/zero >f; tar -cf in.tar f; mkdir small; mount -t tmpfs -o size=8M tmpfs small
            fxfs mkfs --from in.tar small/new.img
            """);
    assertThat(made.err())
        .contains("holds the image is full", "was not made")
        .doesNotContain("\tat ");
  }

  private Outcome importBytes(byte[] archive) {
    return piped(
        new ByteArrayInputStream(archive),
        OutputStream.nullOutputStream(),
        "import",
        "--delete",
        image,
        "-");
  }

  @Test
  void contentsCountWhereSizeAndTimeAreTheSame() throws Exception {
    box.sh(
            """
            mkdir src; head -c 3M /dev/urandom | tee src/{same,late,punched} >/dev/null
            tar -S --mtime=@0 -cf 1.tar -C src .
            printf changed | dd of=src/late bs=1 seek=2500000 conv=notrunc status=none
            fallocate -p -o 2M -l 1M src/punched; tar -S --mtime=@0 -cf 2.tar -C src .
            """)
        .ok();
    importing("1.tar").ok();
    assertThat(importing("2.tar").ok()).startsWith("0 added, 2 changed, 1 unchanged");
    exporting("/", "out").ok();
    box.sh("diff -r src out").ok();
  }
}
