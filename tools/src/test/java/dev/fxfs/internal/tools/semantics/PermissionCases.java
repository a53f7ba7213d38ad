package dev.fxfs.internal.tools.semantics;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.tools.Sandbox;
import org.junit.jupiter.api.Test;

/** Modes, and the set-uid, set-gid and sticky bits. */
interface PermissionCases extends OnMount {
  @Test
  default void theModeAndTheUmaskApplyToOtherUsers() throws Exception {
    python(
        """
        put("private", b"x", 0o600)
        os.mkdir("closed", 0o700)
        def act():
            fails(EACCES, get, "private")
            fails(EACCES, put, "closed/f")
            fails(EPERM, os.chmod, "private", 0o666)
            os.umask(0o027)
            put("f")
            os.mkdir("d")
            os.mkfifo("p")
            fails(EPERM, os.chown, "f", 0, 0)
            os.write(os.open("sealed", O_WRONLY | O_CREAT, 0), b"written all the same")
        as_nobody(act)
        eq([mode(name) for name in "fdp"], ["0o640", "0o750", "0o640"])
        eq((os.stat("f").st_uid, os.stat("f").st_gid), (NOBODY, NOBODY))
        eq(get("sealed"), b"written all the same")
        """);
  }

  @Test
  default void changingContentsDropsSetIdsUnlessRootDoesIt() throws Exception {
    python(
        """
        changes = {
            "write": lambda name: os.write(os.open(name, O_WRONLY), b"x"),
            "direct": lambda name: os.write(os.open(name, O_WRONLY | O_DIRECT), mmap.mmap(-1, 4096)),
            "truncate": lambda name: os.truncate(name, 1),
            "open": lambda name: os.open(name, O_WRONLY | O_TRUNC),
            "fallocate": lambda name: fallocate(os.open(name, O_WRONLY), 0, 0, 9),
            "copy": lambda name: os.copy_file_range(create("source"), os.open(name, O_WRONLY), 1),
        }
        put("source", b"s", 0o666)
        for name, change in changes.items():
            put(name, b"abc", 0o6777)
            other_process(lambda: change(name))
            eq((name, mode(name)), (name, "0o6777"))
            as_nobody(lambda: change(name))
            eq((name, mode(name)), (name, "0o777"))
        """);
  }

  @Test
  default void aNewOwnerDropsSetIdsFromFilesAlone() throws Exception {
    python(
        """
        for name, owner in (("same", -1), ("other", 7)):
            put(name, b"", 0o6755)
            os.chown(name, owner, owner)
            eq(mode(name), "0o755")
        put("not runnable", b"", 0o2644)
        os.chown("not runnable", 7, 7)
        eq(mode("not runnable"), "0o2644")
        os.mkdir("d")
        os.chmod("d", 0o6755)
        os.chown("d", 7, 7)
        eq(mode("d"), "0o6755")
        """);
  }

  @Test
  default void aStrangerCannotDropSetIds() throws Exception {
    python(
        """
        put("f", b"", 0o4755)
        as_nobody(lambda: libc.chown(b"f", -1, -1))
        eq(mode("f"), "0o4755")
        """);
  }

  @Test
  default void aWriteDropsFileCapabilities() throws Exception {
    python(
        """
        for change in (lambda: os.write(create("f"), b"x"), lambda: os.chown("f", 1, 1)):
            os.write(create("f"), b"the kernel now knows that it has none")
            os.setxattr("f", "security.capability", struct.pack("<5I", 0x02000000, 1 << 10, 0, 0, 0))
            change()
            eq(os.listxattr("f"), [])
        """);
  }

  @Test
  default void aSetGidDirectoryHandsItsGroupOn() throws Exception {
    python(
        """
        os.chown(".", 0, 77)
        os.chmod(".", 0o2777)
        as_nobody(lambda: (os.mkdir("d"), os.symlink("x", "s"), os.open("f", O_CREAT, 0o2755)))
        eq([os.lstat(name).st_gid for name in "dsf"], [77] * 3)
        eq([mode("d"), mode("f")], ["0o2755", "0o755"])
        """);
  }

  @Test
  default void aMemberByAFurtherGroupMakesASetGidProgram() throws Exception {
    Sandbox.assumeLinux(6, 1, "a check of all the caller's groups");
    python(
        """
        os.chown(".", 0, 77)
        os.chmod(".", 0o2777)
        def act():
            os.setgroups([77])
            os.setgid(NOBODY)
            os.setuid(NOBODY)
            os.open("f", O_CREAT, 0o2755)
        other_process(act)
        eq(mode("f"), "0o2755")
        """);
  }

  @Test
  default void flagsAreChangedByTheOwnerOrWithTheCapability() throws Exception {
    Sandbox.assumeLinux(5, 14, "a check of the caller's capabilities");
    Sandbox.assumeProgram("chattr");
    Sandbox.assumeProgram("setpriv");
    String out =
        sh(
            """
        other() { setpriv --reuid=7 --regid=7 --clear-groups "$@"; }
        touch f
        other chattr +C f 2>&1 | grep -o 'not permitted' || true
        other --inh-caps=+fowner --ambient-caps=+fowner chattr +C f
        lsattr f | tr -d -
        """);
    assertThat(out.lines()).containsExactly("not permitted", "C f");
  }

  @Test
  default void aStickyDirectoryProtectsOthersFiles() throws Exception {
    python(
        """
        os.chmod(".", 0o1777)
        put("theirs", b"", 0o666)
        def act():
            put("mine")
            fails(EPERM, os.unlink, "theirs")
            fails(EPERM, os.rename, "theirs", "moved")
            fails(EPERM, os.rename, "mine", "theirs")
            os.unlink("mine")
        as_nobody(act)
        eq(os.listdir(), ["theirs"])
        """);
  }
}
