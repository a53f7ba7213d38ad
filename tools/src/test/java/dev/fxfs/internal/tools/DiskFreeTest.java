package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** {@code df} on a mount, whose kernel forgets a removed file only after the unlink. */
class DiskFreeTest {
  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void itShowsARemovedFileAtOnceAndOnlyWhatCanBeReserved() throws Exception {
    Sandbox.assumeFuse();
    Sandbox.assumeProgram("python3");
    box.mount(box.format("4G", false));
    String script =
        """
        import os
        SLACK = 512 << 10
        def available():
            space = os.statvfs('mnt')
            return space.f_bavail * space.f_frsize
        def reserved(size):
            file = open('mnt/file', 'wb')
            os.posix_fallocate(file.fileno(), 0, size)
            return file

        for size in [2 << 20] * 100 + [100 << 20] * 3 + [available() - SLACK]:
            before = available()
            reserved(min(size, before - SLACK)).close()
            os.unlink('mnt/file')
            assert available() > before - SLACK, (size, before, available())

        before = available()
        with reserved(1 << 30) as file:
            os.unlink('mnt/file')
            assert available() < before - (1 << 30) + SLACK, 'it is still open'
            file.truncate(0)
            assert available() > before - SLACK, (before, available())
        print('done')
        """;
    assertThat(box.sh("python3 -c \"$1\"", script).ok()).isEqualTo("done\n");
    box.umount();
  }
}
