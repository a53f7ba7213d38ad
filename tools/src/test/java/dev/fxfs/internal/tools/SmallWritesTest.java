package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Small writes and defragmenting, through a real mount. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class SmallWritesTest {
  @RegisterExtension final Sandbox box = new Sandbox();

  @BeforeEach
  void needsPython() {
    Sandbox.assumeProgram("python3");
  }

  private void python(String script) throws Exception {
    box.sh("python3 -E -S -c \"$1\"", script).ok();
  }

  @ParameterizedTest
  @ValueSource(strings = {"--no-compress", "--compress"})
  void mappingsAndDirectIoAgreeWithGatheredWritesAlsoAfterAKill(String compression)
      throws Exception {
    Path image = box.format("64M", false);
    box.fxfs("volume", "set", compression, image, "default").ok();
    ProcessHandle server = box.mount(image, "-o", "commit=3600");
    python(
        """
        import mmap, os, random
        random.seed(1)
        log = os.open("mnt/log", os.O_RDWR | os.O_CREAT)
        direct = os.open("mnt/log", os.O_RDWR | os.O_DIRECT)
        model = bytearray()
        page = mmap.mmap(-1, 4096)
        for step in range(3000):
            line = b"%d" % step * random.randint(1, 60)
            os.pwrite(log, line, len(model))
            model += line
            last = (len(model) - 1) // 4096 * 4096
            choice = random.randrange(30)
            if choice == 0:
                with mmap.mmap(log, len(model) - last, offset=last) as mapped:
                    mapped[-1] = model[-1] = ord("m")
            elif choice == 1:
                count = os.preadv(direct, [page], last)
                assert page[:count] == model[last:], step
            elif choice == 2:
                page[:] = b"d" * 4096
                os.pwrite(direct, page, last)
                model[last:] = page[:]
            elif choice == 3:
                del model[max(0, len(model) - random.randint(1, 500)):]
                os.ftruncate(log, len(model))
        os.write(os.open("mnt/log", os.O_WRONLY | os.O_APPEND), b"end")
        open("expected", "wb").write(model + b"end")
        assert open("mnt/log", "rb").read() == model + b"end"
        """);
    // Far more than the 10 ms within which a call reaches the host's cache.
    box.sh("sleep 1").ok();
    Sandbox.kill(server);
    box.clearKilledMount();

    box.fxfs("fsck", "--data", image).ok();
    box.sh("fxfs cat disk.img /log | cmp - expected").ok();
  }

  @Test
  void defragJoinsAFileInUseAndLeavesWhatASnapshotShares() throws Exception {
    Path image = box.format("128M", false);
    box.mount(image);
    String scatter =
        """
        import os
        os.makedirs("mnt/d", exist_ok=True)
        for name in "mnt/d/f", "expected":
            file = os.open(name, os.O_WRONLY | os.O_CREAT)
            for block in reversed(range(512)):
                os.pwrite(file, b"%04d" % block * 1024, block * 4096)
        """;
    python(scatter);
    Path mount = box.path("mnt");

    assertThat(defrag(mount, "/d").get("movedBytes").asLong()).isEqualTo(2 << 20);
    assertThat(defrag(mount).get("movedBytes").asLong()).isZero();
    python(scatter);
    box.fxfs("snapshot", "create", mount, "s").ok();
    assertThat(box.fxfs("defrag", mount).ok()).contains("2.0 MiB, which --unshare would move");
    assertThat(defrag("--unshare", mount, "/d/f").get("movedBytes").asLong()).isEqualTo(2 << 20);
    assertThat(box.fxfs("snapshot", "diff", mount, "s").ok()).isEmpty();
    box.fxfs("defrag", mount, "/absent").refused(1, "absent");
    box.umount();
    box.fxfs("fsck", "--data", image).ok();
    box.sh("fxfs cat disk.img /d/f | cmp - expected").ok();
  }

  private JsonNode defrag(Object... arguments) throws Exception {
    return box.fxfs(Stream.concat(Stream.of("defrag", "--json"), Stream.of(arguments)).toArray())
        .json();
  }
}
