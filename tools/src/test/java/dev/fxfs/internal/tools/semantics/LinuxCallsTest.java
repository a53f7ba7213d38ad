package dev.fxfs.internal.tools.semantics;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.fxfs.internal.tools.Outcome;
import dev.fxfs.internal.tools.Recipe;
import dev.fxfs.internal.tools.Sandbox;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What Linux builds on a file system beyond POSIX: overlays, file handles, trims, 32-bit calls. */
class LinuxCallsTest {
  private static final String HANDLES =
      """
      def handle(path):
          buffer = ctypes.create_string_buffer(struct.pack("I", 128), 136)
          c("name_to_handle_at", -100, path.encode(), buffer, ctypes.byref(ctypes.c_int()), 0)
          put("../" + os.path.basename(path) + ".handle", buffer.raw)
      def by_handle(name):
          return c("open_by_handle_at", os.open(".", O_RDONLY), get(f"../{name}.handle"), O_RDONLY)
      """;

  /** Lists with {@code readdir}, and removes each name if it is given an argument. */
  private static final String LISTER =
      """
      #include <dirent.h>
      #include <errno.h>
      #include <stdio.h>
      #include <unistd.h>
      _Static_assert(sizeof(off_t) == 4, "no large-file support");
      int main(int count, char **words) {
        DIR *directory = opendir(".");
        struct dirent *entry;
        for (int seen = 1; errno = 0, entry = readdir(directory); seen++) {
          if (entry->d_name[0] == '.') continue;
          puts(entry->d_name);
          if (count > 1 && unlink(entry->d_name)) break;
          if (seen % 97 == 0) {
            long place = telldir(directory);
            rewinddir(directory);
            seekdir(directory, place);
          }
        }
        if (errno) perror("listing");
        return errno;
      }
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void dpkgInstallsUpgradesAndRemovesInAnOverlay() throws Exception {
    Sandbox.assumeProgram("dpkg-deb");
    Sandbox.assumeProgram("getfattr");
    String recipe =
        Recipe.named("A root image under an overlay").asFunctions(box, "build", "up", "down");
    String script =
        """
        for v in 1 2; do
          mkdir -p v$v/DEBIAN v$v/opt/demo/only$v
          printf '%s\\n' 'Package: demo' "Version: $v" 'Architecture: all' 'Maintainer: M <m@example.org>' \\
            'Description: demo' >v$v/DEBIAN/control
          echo $v | tee v$v/opt/demo/both >v$v/opt/demo/only$v/f
          dpkg-deb -Znone -b v$v v$v.deb >/dev/null
        done
        run() { dpkg --root="$PWD/$1" --log=/dev/null "${@:2}" >/dev/null; }
        mkdir -p srv/rootfs/{var/lib/dpkg/{info,updates},etc/old} mnt
        touch srv/rootfs/{var/lib/dpkg/status,etc/{a,old/hidden}}
        run srv/rootfs -i v1.deb
        build >/dev/null; cp srv/root.img built.img
        cd mnt; up
        run root -i ../v2.deb; echo root/opt/demo/* $(<root/opt/demo/both)
        mv root/etc/a root/etc/b; rm -r root/etc/old; mkdir root/etc/old
        down; up
        find root/etc -mindepth 1 | sort | xargs
        stat -c '%F %t:%T' changes/upper/etc/a
        getfattr --only-values -n trusted.overlay.opaque changes/upper/etc/old; echo
        run root -P demo; ls root | xargs
        run root -i ../v1.deb; run root --verify demo; cat root/opt/demo/both
        down; cmp ../srv/root.img ../built.img
        """;
    assertThat(box.shPrivately(recipe + script).ok().lines())
        .containsExactly(
            "root/opt/demo/both root/opt/demo/only2 2",
            "root/etc/b root/etc/old",
            "character special file 0:0",
            "y",
            "etc var",
            "1");
    box.fxfs("fsck", box.path("srv/changes.img")).ok();
  }

  @Test
  void aHandleLastsAsLongAsItsFileAndOpensNoOther() throws Exception {
    Mounted mounted = new Mounted(box, "64M", List.of());
    mounted.python(
        HANDLES
            + """
            os.makedirs("a/b/d")
            for name in ("a/b/f", "gone"):
                put(name, b"data")
                handle(name)
            handle("a/b/d")
            os.rename("a/b/f", "a/g")
            os.rename("a", "z")
            os.unlink("gone")
            fails(ESTALE, by_handle, "gone")
            """);
    box.umount();
    box.sh("cp disk.img before.img").ok();
    mounted.mount();
    String next = "put('new'); print(os.stat('new').st_ino)\n";
    String id =
        mounted.python(
            HANDLES
                + """
                eq(os.read(by_handle("f"), 9), b"data")
                eq(os.readlink(f"/proc/self/fd/{by_handle('d')}"), os.path.abspath("z/b/d"))
                fails(ESTALE, by_handle, "gone")
                """
                + next
                + "handle('new')");
    box.umount();
    // As after a crash that lost the newest file, its id is given out again.
    box.sh("cp before.img disk.img").ok();
    box.fxfs("snapshot", "create", mounted.device(), "s").ok();
    mounted.mount();
    assertThat(mounted.python(HANDLES + next + "fails(ESTALE, by_handle, 'new'); handle('new')"))
        .isEqualTo(id);
    box.umount();
    box.sh("fxfs snapshot rollback disk.img s >/dev/null").ok();
    mounted.mount();
    mounted.python(HANDLES + next + "fails(ESTALE, by_handle, 'new'); by_handle('f')");
    box.umount();
    mounted.mount("--snapshot", "s");
    mounted.python(HANDLES + "fails(ESTALE, by_handle, 'f')");
    mounted.unmountAndCheck();
  }

  @ParameterizedTest
  @ValueSource(strings = {"kernel", "jnr-fuse"})
  void a32BitProgramListsADirectoryThatItEmpties(String driver) throws Exception {
    assumeTrue(
        box.sh("gcc -m32 -x c -o list - <<<\"$1\"", LISTER).status() == 0, "needs gcc-multilib");
    Mounted mounted = new Mounted(box, "64M", List.of("--driver", driver));
    String out =
        mounted.sh(
            """
            seq 1500 | xargs touch
            ../list | sort -n | cmp - <(seq 1500)
            ../list remove | sort -n | cmp - <(seq 1500)
            ls | wc -l
            """);
    assertThat(out.lines()).containsExactly("0");
  }

  @ParameterizedTest
  @ValueSource(strings = {"kernel", "jnr-fuse"})
  void uidAndGidChangeOnlyWhatIsShownAndFstrimCountsWhatItDiscards(String driver) throws Exception {
    Sandbox.assumeProgram("fstrim");
    Mounted mounted = new Mounted(box, "128M", List.of("--driver", driver, "-o", "nodiscard"));
    mounted.python(
        """
        ALL = 2 ** 64 - 1
        root = os.open(".", O_RDONLY)
        def trim(*fields):
            return struct.unpack("3Q", fcntl.ioctl(root, 0xc0185879, struct.pack("3Q", *fields)))[1]
        taken = lambda: os.stat("../disk.img").st_blocks * 512
        put("big", os.urandom(40 * MIB))
        os.fsync(root)
        full = available()
        os.unlink("big")
        eventually(lambda: available() > full + 39 * MIB)
        as_nobody(lambda: fails(EPERM, trim, 0, ALL, 0))
        for fields in ((128 * MIB, ALL, 0), (0, 100, 0), (0, ALL, ALL)):
            fails(EINVAL, trim, *fields)
        before = taken()
        eq(trim(0, ALL, 128 * MIB), 0)
        eq(trim(100 * MIB + 1, MIB, 0), MIB - 4096)
        assert taken() > before - 2 * MIB
        assert 100 * MIB < trim(0, ALL, 0) < 128 * MIB
        assert taken() < before - 36 * MIB
        subprocess.run(["fstrim", "."], check=True)
        put("private", b"p", 0o600)
        os.chown("private", 7, 8)
        """);
    box.umount();
    mounted.mount("-o", "uid=65534,gid=9,suid");
    mounted.python(
        """
        def user():
            eq((get("private"), os.stat("private")[4:6]), (b"p", (NOBODY, 9)))
            os.chown("private", NOBODY, 9)
            os.chmod("private", 0o640)
            put("new")
        as_nobody(user)
        fails(EPERM, os.chown, "private", 1, -1)
        eq(os.statvfs(".").f_flag & (os.ST_NOSUID | os.ST_NODEV), os.ST_NOSUID | os.ST_NODEV)
        """);
    box.umount();
    mounted.mount("-o", "ro");
    assertThat(mounted.sh("stat -c '%u %g %a' private new").lines())
        .containsExactly("7 8 640", "65534 65534 644");
    assertThat(box.sh("LC_ALL=C fstrim mnt").err()).contains("Read-only");
    mounted.unmountAndCheck();
  }

  @Test
  void theCommandsHonourFlagsThatASnapshotKept() throws Exception {
    Sandbox.assumeProgram("chattr");
    Mounted mounted = new Mounted(box, "64M", List.of());
    mounted.sh("mkdir d; ln -s old d/link; echo old | tee f >log; chattr +i f; chattr +a d log");
    box.fxfs("snapshot", "create", box.path("mnt"), "s").ok();
    mounted.sh("chattr -ia f d log");
    box.umount();
    Path device = mounted.device();
    box.sh("fxfs snapshot rollback disk.img s >/dev/null").ok();
    box.sh("mkdir -p new/d; echo new >new/f; ln -s new new/d/link").ok();
    for (Outcome refused :
        List.of(
            box.fxfs("rm", device, "/f"),
            box.fxfs("overwrite", "on", device, "/f"),
            box.fxfs("import", device, box.path("new")))) {
      assertThat(refused.status()).isOne();
      assertThat(refused.err()).contains("the file is immutable");
    }
    assertThat(box.fxfs("defrag", device).err()).contains("/f: left alone", "/log: left alone");
    mounted.mount();
    assertThat(mounted.sh("cat f; ls -A d; readlink d/link").lines())
        .containsExactly("old", "link", "old");
    mounted.unmountAndCheck();
  }
}
