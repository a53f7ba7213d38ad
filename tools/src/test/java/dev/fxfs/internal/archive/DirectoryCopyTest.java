package dev.fxfs.internal.archive;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.tools.Outcome;
import dev.fxfs.internal.tools.Sandbox;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;

class DirectoryCopyTest extends OnTrees {
  @Test
  void aTreeComesBackAsItWentIn() throws Exception {
    sample();
    box.sh("python3 -c 'import os; os.mknod(\"src/socket\", 0o140640)'").ok();
    long count = importing("src", "/a/b", "--json").json().get("added").asLong();
    exporting("/a/b", "out").ok();
    assertThat(survey("out"))
        .containsExactlyElementsOf(survey("src"))
        .contains("./sparse sparse", "user.binary=0x00ff0a80");
    assertThat(importing("src", "/a/b").ok())
        .isEqualTo("0 added, 0 changed, " + count + " unchanged, 0 deleted; 0 B copied\n");
    exporting("/a/b", "out").ok();
    assertThat(box.sh("ls -A out").ok()).isEqualTo(box.sh("ls -A src").ok());
    assertClean();
  }

  @Test
  void aSecondImportMerges() throws Exception {
    box.sh(
            """
            mkdir -p src/{was-dir,gone/deep,cache}; cd src
            touch same edited mode was-file was-dir/f gone/deep/f gone/deep/keep.log cache/x
            echo 1 >one; ln one two
            """)
        .ok();
    importing("src").ok();
    box.sh(
            """
            cd src; echo new >edited; chmod 600 mode; rm -r was-dir was-file gone cache
            touch was-dir; mkdir was-file; cp -p one copy; mv copy two
            """)
        .ok();
    Outcome merged = importing("src");
    assertThat(merged.status()).isOne();
    assertThat(merged.err()).hasLineCount(1).contains("was-dir", "--delete replaces it");
    assertThat(merged.out())
        .isEqualTo("1 added, 3 changed, 2 unchanged, 1 deleted, 1 failed; 6 B copied\n");
    assertThat(ls("/gone/deep")).containsExactly("f", "keep.log");

    importing("src", "--delete", "--exclude", "*.log", "--exclude", "/cache/").ok();
    assertThat(ls("/gone/deep")).containsExactly("keep.log");
    assertThat(ls("/cache")).containsExactly("x");
    importing("src", "--delete").ok();
    exporting("/", "out").ok();
    assertThat(survey("out")).containsExactlyElementsOf(survey("src"));
    assertClean();
  }

  @Test
  void aChangeThatKeepsSizeAndTimeIsImported() throws Exception {
    box.sh("mkdir one two; echo 1 >one/f; echo 2 >two/f; touch -d @1 {one,two}/f").ok();
    importing("one").ok();
    assertThat(importing("two", "--quick").ok()).startsWith("0 added, 0 changed");
    assertThat(importing("two").ok()).startsWith("0 added, 1 changed");
    assertThat(cat("f")).isEqualTo("2\n");
  }

  @Test
  void globsMatchAtAnyDepthUnlessAnchored() throws Exception {
    box.sh("mkdir -p src/{a/top,top,a/out}; touch src/{x.o,a/y.o,a/z.c,out,a/w.tmp,w.tmp}").ok();
    importing("src", "--exclude=*.o", "--exclude=./top", "--exclude=out/", "--exclude=a/*.tmp")
        .ok();
    assertThat(ls("/")).containsExactly("a", "out", "w.tmp");
    assertThat(ls("/a")).containsExactly("top", "z.c");
    importing("src", "--exclude=[").refused(2, "not a glob");
  }

  @Test
  void aFullDeviceKeepsTheOldFileAndGrowsOnRequest() throws Exception {
    box.sh("mkdir src; echo old >src/f").ok();
    importing("src").ok();
    box.sh("head -c 40M /dev/zero >src/f").ok();
    importing("src").refused(1, "f: ", "--grow");
    assertThat(ls("/")).containsExactly("f");
    assertThat(cat("f")).isEqualTo("old\n");
    importing("src", "--grow").ok();
    assertThat(cat("f").length()).isEqualTo(40 << 20);
    assertClean();
  }

  @Test
  void mkfsPicksASizeThatFitsAndLeavesItselfOut() throws Exception {
    box.sh("mkdir src; head -c 30M /dev/zero >src/f; truncate -s 1T src/hole; echo key >key").ok();
    image = box.path("src/made.img");
    box.fxfs("mkfs", "--from", box.path("src"), image).ok();
    Outcome made = box.fxfs("mkfs", "--force", "--from", box.path("src"), image);
    assertThat(made.status()).isZero();
    assertThat(made.err()).hasLineCount(1).contains("made.img is the target itself");
    assertThat(Files.size(image)).isBetween(40L << 20, 64L << 20);
    assertThat(ls("/")).containsExactly("f", "hole");
    assertClean();

    Path small = box.path("small.img");
    box.fxfs("mkfs", "--size=16M", "--from", box.path("src"), small).refused(1, "was not made");
    assertThat(small).doesNotExist();
    box.fxfs("mkfs", "--force", "--from", box.path("key"), image).refused(1, "nor a tar archive");
    box.fxfs("mkfs", "--force", "--from", image, image).refused(1, "the target itself");
    assertThat(ls("/")).containsExactly("f", "hole");
  }

  @Test
  void anExportFollowsNoSymlinkAndSparesTheImage() throws Exception {
    box.sh(
            """
            mkdir -p src/dir src/clash out/clash outside; echo new | tee src/{dir/f,file,disk.img} >/dev/null
            rmdir src/clash; touch src/clash; echo old >outside/f
            ln -s ../outside out/dir; ln -s ../outside/f out/file; ln disk.img out/disk.img; chmod 750 out
            """)
        .ok();
    importing("src").ok();
    Outcome exported = exporting("/", "out");
    assertThat(exported.status()).isOne();
    assertThat(exported.err())
        .hasLineCount(2)
        .contains("clash", "disk.img: it is the target itself");
    assertThat(box.sh("cat outside/* out/dir/f out/file; stat -c %a out; ls -A out | wc -l").ok())
        .isEqualTo("old\nnew\nnew\n750\n4\n");
    exporting("/missing", "never").refused(1, "no such file");
    assertThat(box.path("never")).doesNotExist();
    exporting("/dir/f", "single").ok();
    assertThat(box.path("single/f")).hasContent("new");
  }

  @Test
  void aFullDestinationIsLeftWithWholeFilesOnly() throws Exception {
    box.sh("mkdir src tiny; echo whole >src/a; head -c 3M /dev/urandom >src/b").ok();
    importing("src").ok();
    Outcome full =
        box.shPrivately(
            """
            mount -t tmpfs -o size=1M none tiny; echo old >tiny/b
            fxfs export disk.img / tiny || fxfs export disk.img / tiny/t.tar || ls -A tiny; cat tiny/*
            """);
    assertThat(full.out()).isEqualTo("a\nb\nwhole\nold\n");
    assertThat(full.err().lines()).hasSize(2).allMatch(line -> line.contains("No space left"));
  }

  @Test
  void aUserWhoIsNotRootSharesAReadOnlyImageAndIsWarnedOnce() throws Exception {
    Sandbox.assumeRoot();
    sample();
    box.sh("ln src/null src/null2").ok();
    importing("src").ok();
    box.openToAllUsers();
    Outcome run =
        box.sh(
            """
            chmod 444 disk.img; as='setpriv --reuid=65534 --regid=65534 --clear-groups'
            # The first reader stays open while its pipe is full.
            $as fxfs cat disk.img big | { head -c 1 >/dev/null; $as fxfs export disk.img / out >/dev/null; cat >/dev/null; }
            cmp src/big out/big; cat out/locked/file; stat -c '%u %a %h' out/{nothing,locked,hard}
            test ! -e out/null -a ! -e out/null2 -a -p out/pipe
            chmod 0 out/sparse; $as fxfs mkfs --from out own.img 2>&1 >/dev/null || echo status $?
            """);
    assertThat(run.err()).hasLineCount(1).contains(" owners, 3 devices, 1 extended attribute");
    assertThat(run.out())
        .isEqualTo(
            """
            kept
            65534 755 1
            65534 555 2
            65534 644 2
            fxfs: out/sparse: cannot read it: Permission denied
            status 1
            """);
  }

  @Test
  void keepGoingRescuesWhatCanBeRead() throws Exception {
    box.sh(
            "mkdir src; echo fine | tee src/{a,z} >/dev/null; seq -f 'line %09g' 100000 >src/m; ln"
                + " src/m src/n")
        .ok();
    importing("src").ok();
    box.sh(
            """
            at=$(grep -abo -m1 'line 000050000' disk.img | cut -d: -f1)
            printf 'rotten through' | dd of=disk.img bs=1 seek=$at conv=notrunc status=none
            """)
        .ok();
    exporting("/", "strict").refused(1, "/m: ", "--keep-going");
    exporting("/", "strict.tar").refused(1, "/m: ");
    assertThat(box.sh("ls -A strict; ls -A | grep -c 'tar\\|part' || true").ok())
        .isEqualTo("a\n0\n");
    for (String destination : List.of("out", "out.tar")) {
      Outcome rescued = exporting("/", destination, "--keep-going");
      assertThat(rescued.status()).isOne();
      assertThat(rescued.err()).hasLineCount(2).contains("/m: 4096 of 1500000 bytes", "n.damaged");
    }
    assertThat(
            box.sh(
                    "mkdir un; tar -xf out.tar -C un; diff -r out un; ls -A out; (cmp -l src/m"
                        + " out/m.damaged || true) | wc -l")
                .ok())
        .isEqualTo("a\nm.damaged\nn.damaged\nz\n4096\n");
  }
}
