package dev.fxfs.internal.archive;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.tools.Sandbox;
import org.junit.jupiter.api.Test;

/** The commands on a mounted target, whose kernel caches what it has seen for a day. */
class MountedCopyTest extends OnTrees {
  @Test
  void theMountShowsEachChangeAtOnce() throws Exception {
    sample();
    box.mount(image, "-o", "writeback_cache");
    box.sh("test ! -e mnt/big; ls mnt").ok();
    importing("src").ok();
    assertThat(survey("mnt")).containsExactlyElementsOf(survey("src"));

    box.sh(
            """
            test ! -e mnt/dir/new; cd src; echo new >dir/new; echo longer >$'caf\\xe9'; rm hard pipe; rm -r n*n
            ln sparse second; ln -sfn other soft; chmod 600 hole; setfacl -m u:1:rw big; setfattr -n user.n dir
            """)
        .ok();
    importing("src", "--delete").ok();
    assertThat(survey("mnt")).containsExactlyElementsOf(survey("src"));

    box.sh(
            """
            exec 3<mnt/dir/small 4>mnt/unsynced; echo gathered >&4
            fxfs rm -r mnt dir; test ! -e mnt/dir; grep -q text <&3
            fxfs cat mnt unsynced | grep -q gathered
            """)
        .ok();
    exporting("/", "out").ok();
    assertThat(survey("out")).containsExactlyElementsOf(survey("mnt"));
    importing("mnt/locked", "/locked/copy").refused(1, "cp -a");
    box.umount();
    assertClean();
  }

  @Test
  void aKilledClientLeavesNoHalfFileAndAKilledHostLosesNoImport() throws Exception {
    box.sh(
            "mkdir src; echo first >src/a; head -c 8M /dev/urandom >src/b; tar -cf in.tar -C src a"
                + " b")
        .ok();
    ProcessHandle server = box.mount(image, "-o", "commit=600");
    box.sh(
        """
        mkfifo pipe; fxfs import --delete mnt - killed <pipe & exec 3>pipe
        head -c 6M in.tar >&3; kill -KILL $!; wait $! 2>/dev/null || true
        """);
    importing("in.tar", "whole").ok();
    assertThat(box.sh("ls -A mnt/killed").ok()).isEqualTo("a\n");
    Sandbox.kill(server);
    box.clearKilledMount();
    assertThat(ls("whole")).containsExactly("a", "b");
    assertClean();
  }

  @Test
  void anExportHasOneStateOfAVolumeThatIsWrittenToAndKeepsNoSpace() throws Exception {
    box.sh(
            "mkdir -p src/{a,z} out; head -c 12M /dev/urandom >src/m; echo 1 | tee"
                + " src/z/{moved,edited} >/dev/null")
        .ok();
    importing("src").ok();
    ProcessHandle server = box.mount(image);
    // The export waits in the large file while its pipe is full.
    box.sh(
            """
            fxfs export mnt / - | { dd bs=64K count=1 iflag=fullblock status=none; mv mnt/z/moved mnt/a; echo 2 >mnt/z/edited; cat; } | tar -xC out
            diff -r src out; fxfs snapshot list --json mnt | grep -vq temporary
            """)
        .ok();
    box.sh(
        "fxfs export mnt / - | { head -c 1 >/dev/null; rm mnt/m; sync mnt; kill -KILL $1; cat"
            + " >/dev/null; }",
        server.pid());
    Sandbox.awaitEnd(server);
    box.clearKilledMount();
    box.fxfs("trim", image).ok();
    assertThat(box.fxfs("info", "--json", image).json().get("dataBytes").asLong()).isZero();
    assertClean();
  }

  @Test
  void aDriverThatCannotInvalidateRefusesChanges() throws Exception {
    box.sh("mkdir src").ok();
    box.mount(image, "--driver", "jnr-fuse");
    importing("src").refused(1, "jnr-fuse");
    assertThat(ls("/")).isEmpty();
  }
}
