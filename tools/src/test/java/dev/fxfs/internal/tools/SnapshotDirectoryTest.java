package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The snapshots under {@code .fxfs/snapshots} of real mounts. */
class SnapshotDirectoryTest {
  private static final String PRELUDE =
      """
      trap 'echo "failed: $BASH_COMMAND" >&2' ERR
      export LC_ALL=C; S=mnt/.fxfs/snapshots
      fails() { if "${@:2}" >/dev/null 2>err; then return 1; fi; grep -q "$1" err || cat err >&2; }
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  @ParameterizedTest
  @ValueSource(strings = {"driver=kernel", "driver=jnr-fuse"})
  void snapshotsCanBeReadComeAndGoAtOnceAndYieldToARealEntry(String driver) throws Exception {
    Sandbox.assumeProgram("rsync");
    box.mount(box.format("64M", /* loopDevice= */ false), "-o", driver);
    sh(
        """
        mkdir -p tree/d; head -c 3000000 /dev/urandom >tree/d/big; echo old >tree/f
        ln -s d/big tree/link; truncate -s 9M tree/sparse; cp -a tree/. mnt
        python3 -c 'import os; os.setxattr("mnt/f", "user.a", b"1")'
        test ! -e mnt/.fxfs; echo >mnt/.fxfs; rm mnt/.fxfs; test ! -e mnt/.fxfs
        """);
    snapshot("create", "a");
    sh("test \"$(ls $S)\" = a; test ! -e $S/b; echo new >mnt/f; rm mnt/d/big");
    snapshot("create", "b");
    readingWorksAndChangingDoesNot();
    deletionEndsOpenFiles();
    aRealEntryWins();
    box.umount();
    assertThat(box.fxfs("fsck", box.path("disk.img")).ok()).contains("clean");
    assertThat(Files.readString(box.log())).doesNotContain("ERROR", "WARN");
  }

  private void readingWorksAndChangingDoesNot() throws Exception {
    sh(
        """
        test "$(ls $S | xargs)" = 'a b'; test "$(ls -A mnt | xargs)" = 'd f link sparse'
        diff -r tree $S/a; cmp mnt/f $S/b/f; test "$(cd $S/a/d; /bin/pwd -P)" = "$PWD/$S/a/d"
        test -z "$(find mnt mnt/.fxfs -printf '%i\\n' | sort | uniq -d)"
        cp $S/a/d/big mnt/d; cmp tree/d/big mnt/d/big
        cp $S/a/sparse mnt/sparse; test "$(stat -c %b mnt/sparse)" -lt 99
        python3 -c '
        import os
        assert os.getxattr("mnt/.fxfs/snapshots/a/f", "user.a") == b"1"
        source, target = os.open("mnt/.fxfs/snapshots/a/f", 0), os.open("mnt/f", os.O_WRONLY)
        assert os.copy_file_range(source, target, 9) == 4'
        cmp tree/f mnt/f
        for change in "touch $S/a/f" "touch $S/a/x" "mkdir $S/x" "rm $S/a/f" "rmdir $S/a" \\
            "rmdir $S" "chmod 0 $S/a" "mv $S/a/f mnt/x" "mv mnt/f $S/a/x" "ln mnt/f $S/a/x" \\
            "truncate -s 0 $S/a/f" "dd if=mnt/sparse of=$S/a/f conv=notrunc" "cp mnt/f $S/a/f"; do
          fails Read-only $change
        done
        timeout 9 sh -c "until diff -r tree $S/a >/dev/null; do sleep 0.1; done"
        """);
  }

  private void deletionEndsOpenFiles() throws Exception {
    sh(
        """
        exec 3<$S/a/f; cat $S/a/f >/dev/null; echo newer >mnt/f
        fxfs snapshot delete mnt a; test ! -e $S/a; test "$(ls $S)" = b
        fxfs snapshot create mnt a; cmp mnt/f $S/a/f
        fails Stale python3 -c 'import os; os.pread(3, 2, 0)'
        """);
  }

  private void aRealEntryWins() throws Exception {
    sh(
        """
        mkdir -p real/.fxfs/sub; echo 1 >real/.fxfs/x; chmod 700 real/.fxfs
        fails exists mkdir mnt/.fxfs
        for restore in 'tar -cC real .fxfs | tar -xC mnt' 'rsync -a real/ mnt' \\
            'cp -a real/.fxfs mnt' 'cp -a real/.fxfs mnt/y; mv -T mnt/y mnt/.fxfs'; do
          ls -A mnt $S >/dev/null; eval "$restore"
          diff -r real/.fxfs mnt/.fxfs; test "$(stat -c %a mnt/.fxfs)" = 700
          test "$(ls -A mnt | head -1)" = .fxfs
          rm -r mnt/.fxfs; test -f $S/b/f
        done
        mkdir mnt/y; mv mnt/y mnt/.fxfs; rmdir mnt/.fxfs/y mnt/.fxfs; test -f $S/b/f
        """);
  }

  @Test
  void aUsersEncryptedMountAppliesAclsAndNeedsNoSecondPassphrase() throws Exception {
    Sandbox.assumeProgram("setfacl");
    String script =
        """
        echo secret >key; as 1000 mkdir mnt
        as 1000 fxfs mkfs --size 32M --encrypt --key-file key disk.img >/dev/null
        as 1000 fxfs mount --key-file key -o writeback_cache disk.img mnt
        as 1000 sh -c 'seq 9999 >mnt/f; fxfs snapshot create mnt a; rm mnt/f'
        as 1000 cp $S/a/f mnt; cmp <(seq 9999) <(as 1000 cat mnt/f)
        fails Read-only as 1000 sh -c ": >>$S/a/f"
        as 1000 fxfs umount mnt

        fxfs mount --key-file key -o allow_other disk.img mnt
        chmod 600 mnt/f; setfacl -m u:1001:r mnt/f; fxfs snapshot create mnt b; chmod 644 mnt/f
        as 1001 cmp mnt/f $S/b/f; fails denied as 1002 cat $S/b/f
        fails denied as 1002 touch mnt/.fxfs/x
        fxfs umount mnt
        """;
    box.shWithUsers(PRELUDE + script).ok();
  }

  @Test
  void aFileHandleOutlastsARemountAndRefusedDataLeavesTheCache() throws Exception {
    Sandbox.assumeRoot();
    Path image = box.format("32M", /* loopDevice= */ false);
    String python =
        """
        python3 -c '
        import ctypes, mmap, os, time
        libc, path = ctypes.CDLL(None), b"mnt/.fxfs/snapshots/a/f"
        handle = ctypes.create_string_buffer(136)
        %s'
        """;
    box.mount(image);
    sh("echo old >mnt/f");
    snapshot("create", "a");
    sh(
        python.formatted(
            """
            ctypes.c_int.from_buffer(handle).value = 128
            assert libc.name_to_handle_at(-100, path, handle, ctypes.byref(ctypes.c_int()), 0) == 0
            open("handle", "wb").write(handle.raw)
            pages = mmap.mmap(os.open(path, os.O_RDWR), 0); pages[0:3] = b"new"
            try: pages.flush(); raise SystemExit("stored")
            except OSError: pass
            while open(path).read() != "old\\n": time.sleep(0.01)
            """));
    box.umount();
    box.mount(image, "-o", "ro");
    sh(
        python.formatted(
            """
            file = libc.open_by_handle_at(os.open("mnt", 0), open("handle", "rb").read(), 0)
            assert os.read(file, 9) == b"old\\n"
            """));
    sh(
        """
        mount -i -o remount,rw mnt; fxfs snapshot create mnt w; cmp mnt/f $S/w/f
        exec 3<$S/w/f; fxfs snapshot rename mnt w v; test ! -e $S/w; cmp - $S/v/f <&3
        fxfs snapshot delete mnt v
        mkdir real; echo >real/.fxfs; fxfs import mnt real >/dev/null; test -f mnt/.fxfs; rm mnt/.fxfs
        cat mnt/f >/dev/null; chattr +i mnt/f; fails permitted dd if=handle of=mnt/f conv=notrunc
        timeout 9 sh -c 'until grep -qx old mnt/f; do sleep 0.1; done'
        """);
    whatSnapshotsShareIsCountedOnce();
  }

  private void whatSnapshotsShareIsCountedOnce() throws Exception {
    sh("cd mnt; head -c 2M /dev/urandom >x; cp x y; head -c 1M /dev/urandom >z; cp z stays");
    snapshot("create", "b");
    snapshot("create", "c");
    sh("rm mnt/[xyz]");
    Sandbox.await("the files are deleted", () -> listed().get("snapshotBytes").asLong() == 2 << 20);
    assertThat(listed().findValuesAsText("freesBytes")).containsOnly("0");
    assertThat(box.fxfs("volume", "list", box.path("mnt")).ok()).containsPattern("2(.0)? MiB +0 B");
    box.fxfs("volume", "create", "--from-snapshot=default@b", box.path("mnt"), "copy").ok();
    assertThat(listed().get("snapshotBytes").asLong()).isZero();
  }

  private JsonNode listed() {
    try {
      return box.fxfs("snapshot", "list", "--json", box.path("mnt")).json();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private void snapshot(String action, String name) {
    box.fxfs("snapshot", action, box.path("mnt"), name).ok();
  }

  private void sh(String script) throws Exception {
    box.sh(PRELUDE + script).ok();
  }
}
