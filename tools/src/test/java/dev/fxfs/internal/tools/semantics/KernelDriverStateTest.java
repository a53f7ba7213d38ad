package dev.fxfs.internal.tools.semantics;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.tools.Sandbox;
import java.nio.file.Files;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Full disks and crashes with the default driver. */
class KernelDriverStateTest extends MountStateCases {
  @Test
  void aCrashReturnsTheSpaceOfFilesWithoutNames() throws Exception {
    Sandbox.assumeLinux(6, 1, "O_TMPFILE");
    Mounted mounted = mount("64M");
    String empty = mounted.python("print(available())").strip();
    mounted.startPython(
        """
        unlinked, temporary, linked = [create("f")] + [os.open(".", O_RDWR | os.O_TMPFILE) for _ in "ab"]
        os.unlink("f")
        os.write(unlinked, bytes(16 * MIB))
        os.write(temporary, bytes(16 * MIB))
        os.write(linked, b"kept")
        os.link(f"/proc/self/fd/{linked}", "linked", dst_dir_fd=os.open(".", O_RDONLY))
        os.fsync(linked)
        put("../ready")
        time.sleep(300)
        """);
    Sandbox.await("the files are written", () -> Files.exists(box.path("ready")));
    mounted.crash();
    mounted.mount();
    mounted.python(
        """
        eq((os.listdir(), get("linked")), (["linked"], b"kept"))
        eventually(lambda: available() > %s - 4 * MIB)
        """
            .formatted(empty));
    mounted.unmountAndCheck();
  }

  @Test
  void overwritingNeedsNoSpaceAndOutlastsACrash() throws Exception {
    Sandbox.assumeProgram("chattr");
    Mounted mounted = mount("64M");
    mounted.sh("touch f; chattr +C f");
    mounted.python(
        FILL
            + """
            f = create("f")
            os.write(f, b"a" * 12 * MIB)
            fill()
            for letter in (b"b", b"c"):
                eq(os.pwrite(f, letter * (12 * MIB - 2), 1), 12 * MIB - 2)
            os.fsync(f)
            """);
    mounted.crash();
    mounted.mount();
    mounted.python("eq(get('f'), b'a' + b'c' * (12 * MIB - 2) + b'a')");
    mounted.unmountAndCheck();
  }

  @Test
  void aChangeReachesTheDeviceUnaskedAfterTheCommitInterval() throws Exception {
    Mounted mounted = mount("16M", "-o", "commit=0.1");
    mounted.sh("echo x >f");
    // The default interval would still be running.
    mounted.sh("sleep 2; cp ../disk.img ../copy.img");
    assertThat(hasFlushedFile(box.path("copy.img"), "f")).isTrue();
  }

  @Test
  void aMappingReportsAFullDiskOnMsync() throws Exception {
    Mounted mounted = mount("16M");
    mounted.python(
        """
        f = create("f")
        os.ftruncate(f, 17 * MIB)
        pages = mmap.mmap(f, 0)
        pages.write(b"m" * 17 * MIB)
        fails(ENOSPC, pages.flush)
        """);
    mounted.unmountAndCheck();
  }

  @Test
  void theWritebackCacheReportsAFullDiskOnSyncAndOnClose() throws Exception {
    Mounted mounted = new Mounted(box, "16M", List.of("-o", "writeback_cache"));
    mounted.python(
        """
        for finish in (os.fsync, os.close):
            f = create(finish.__name__)
            os.write(f, bytes(17 * MIB))
            fails(ENOSPC, finish, f)
        """);
    mounted.unmountAndCheck();
  }
}
