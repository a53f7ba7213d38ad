package dev.fxfs.internal.tools.semantics;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.tools.Sandbox;
import org.junit.jupiter.api.Test;

/** What a driver can do only if it deals in inodes, and speaks a recent protocol. */
interface InodeCases extends OnMount {
  @Test
  default void hardLinksShareOneInode() throws Exception {
    String out =
        sh(
            """
        echo a >f; ln f g; echo b >>f; chmod 600 g
        stat -c %i f g | uniq | wc -l
        stat -c '%s %h %a' f g
        rm f; stat -c %h g; cat g
        """);
    assertThat(out.lines()).containsExactly("1", "4 2 600", "4 2 600", "1", "a", "b");
  }

  @Test
  default void anUnlinkedFileLeavesNoNameAndReturnsItsSpaceOnClose() throws Exception {
    python(
        """
        os.mkdir("d")
        f = create("d/f")
        os.unlink("d/f")
        os.rmdir("d")
        os.write(f, bytes(64 * MIB))
        os.fsync(f)
        os.fchmod(f, 0o600)
        eq((os.fstat(f).st_nlink, os.fstat(f).st_mode), (0, 0o100600))
        before = available()
        os.close(f)
        eventually(lambda: available() > before + 48 * MIB)
        """);
  }

  @Test
  default void aTemporaryFileGainsANameOnlyByLinking() throws Exception {
    Sandbox.assumeLinux(6, 1, "O_TMPFILE");
    python(
        """
        here = os.open(".", O_RDONLY)
        name = lambda fd, path: os.link(f"/proc/self/fd/{fd}", path, dst_dir_fd=here)
        f = os.open(".", O_RDWR | os.O_TMPFILE, 0o666)
        os.write(f, b"kept")
        eq((os.listdir(), os.fstat(f).st_nlink), ([], 0))
        name(f, "f")
        os.close(f)
        eq((stored("f"), mode("f"), os.stat("f").st_nlink), (b"kept", "0o644", 1))
        fails(ENOENT, name, os.open(".", O_RDWR | os.O_TMPFILE | O_EXCL), "never")
        f = create("g")
        os.unlink("g")
        fails(ENOENT, name, f, "g")
        """);
  }

  @Test
  default void renameExchangesOrRefusesToReplace() throws Exception {
    python(
        """
        NOREPLACE, EXCHANGE = 1, 2
        here = os.open(".", O_RDONLY)
        rename = lambda a, b, flags: c("renameat2", here, a, here, b, flags)
        os.makedirs("p/d")
        put("f", b"f")
        put("g", b"g")
        fails(EEXIST, rename, b"f", b"g", NOREPLACE)
        fails(ENOENT, rename, b"f", b"none", EXCHANGE)
        rename(b"f", b"g", EXCHANGE)
        rename(b"f", b"p/d", EXCHANGE)
        rename(b"g", b"h", NOREPLACE)
        eq((get("h"), get("p/d"), os.path.isdir("f")), (b"f", b"g", True))
        eq((os.stat(".").st_nlink, os.stat("p").st_nlink), (4, 2))
        WHITEOUT = 4
        fails(EEXIST, rename, b"h", b"p", WHITEOUT | NOREPLACE)
        as_nobody(lambda: rename(b"h", b"i", WHITEOUT))
        left = os.lstat("h")
        eq((get("i"), left.st_mode, left.st_rdev, left.st_uid), (b"f", stat.S_IFCHR, 0, NOBODY))
        """);
  }

  @Test
  default void seekdirReturnsToItsPlaceAfterChanges() throws Exception {
    python(
        """
        libc.opendir.restype = libc.readdir.restype = ctypes.c_void_p
        libc.telldir.restype = ctypes.c_long
        def names(limit):
            while limit and (entry := libc.readdir(directory)):
                yield ctypes.string_at(entry + 19)
                limit -= 1
        for i in range(600):
            os.mknod(str(i))
        directory = ctypes.c_void_p(libc.opendir(b"."))
        head = list(names(300))
        place = ctypes.c_long(libc.telldir(directory))
        tail = list(names(999))
        eq(len(set(head + tail)), 602)
        for name in head[2:] + tail[:1]:
            os.unlink(name)
        libc.seekdir(directory, place)
        eq([name for name in names(999) if name != tail[0]], tail[1:])
        """);
  }

  @Test
  default void theBirthTimeStays() throws Exception {
    Sandbox.assumeLinux(6, 6, "birth times");
    String out =
        sh(
            """
        before=$(date +%s%N); touch f; born=$(stat -c %.9W f)
        ((${born/./} >= before && ${born/./} <= $(date +%s%N))) && echo now
        echo a >f; touch -d 2001-01-01 f; mv f g
        [[ $(stat --cached=never -c %.9W g) == "$born" ]] && echo same
        """);
    assertThat(out.lines()).containsExactly("now", "same");
  }

  @Test
  default void aDeviceKeepsItsNumbersWhenItsBirthTimeIsAskedFor() throws Exception {
    String out = sh("mknod node b 2748 1043915; stat -c '%t %T %W' node | cut -d' ' -f1,2");
    assertThat(out.lines()).containsExactly("abc fedcb");
  }

  @Test
  default void listingSetsTheAccessTimeAndNoAtimeSparesIt() throws Exception {
    python(
        """
        os.mkdir("d")
        put("f", b"abc")
        os.utime("d", (1, 2))
        os.utime("f", (1, 2))
        f = os.open("f", O_RDONLY | os.O_NOATIME)
        uncache(f)
        os.read(f, 1)
        os.listdir("d")
        eq((os.stat("d").st_atime > 2, os.stat("f").st_atime), (True, 1))
        """);
  }

  @Test
  default void chattrSetsOverwriteModeAndDirectoriesHandItOn() throws Exception {
    Sandbox.assumeProgram("chattr");
    String out =
        sh(
            """
        flag() { lsattr -d "$@" | tr -d - | xargs; }
        mkdir d; touch d/before; chattr +C d; mkdir d/sub; touch d/sub/after
        flag d d/before d/sub/after
        head -c 100000 /dev/zero >d/f
        printf changed | dd of=d/f bs=1 seek=4093 conv=notrunc,fsync status=none
        dd if=d/f iflag=direct bs=1M status=none | tr -d '\\0'; echo
        chattr -C d/f; flag d/f
        chattr +S d/f 2>&1 | grep -o 'not supported' || true
        """);
    assertThat(out.lines())
        .containsExactly("C d d/before C d/sub/after", "changed", "d/f", "not supported");
  }

  @Test
  default void aListingGoesOnAfterItsPlaceIsDeletedAndAnotherProcessLists() throws Exception {
    python(
        """
        import re
        def batch(fd):
            buffer = ctypes.create_string_buffer(1024)
            count = c("getdents64", fd, buffer, 1024)
            return re.findall(rb"name[0-9]{3}", buffer[:count])
        # With the dots, 254 names of this length fill two pages of the kernel's cache exactly.
        for left in (253, 254):
            os.mkdir(f"{left}")
            for i in range(left + 1):
                os.mknod(f"{left}/name{i:03}")
            os.listdir(f"{left}")
            reader = os.open(f"{left}", O_RDONLY)
            first = batch(reader)
            os.unlink(first[-1], dir_fd=reader)
            other_process(lambda: eq(len(os.listdir(f"{left}")), left))
            eq(len(sum(iter(lambda: batch(reader), []), first)), left + 1)
        """);
  }
}
