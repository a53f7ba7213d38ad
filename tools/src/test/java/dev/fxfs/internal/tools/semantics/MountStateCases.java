package dev.fxfs.internal.tools.semantics;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.fsck.salvage.Inspection;
import dev.fxfs.internal.journal.Replay;
import dev.fxfs.internal.store.format.EntryRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Mutation;
import dev.fxfs.internal.tools.Sandbox;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Full disks and crashes, each on a mount of its own. There is a subclass for each driver. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
abstract class MountStateCases {
  /** Leaves no room for a large file, nor for a tiny one. */
  static final String FILL =
      """
      def fill():
          large = create("large")
          def grow(size):
              while True:
                  os.write(large, bytes(size))
          fails(ENOSPC, grow, MIB)
          fails(ENOSPC, grow, 4096)
          os.close(large)
          fails(ENOSPC, lambda: [put(f"tiny{i}", bytes(1000)) for i in range(10**6)])
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  private final List<String> mountArguments;

  MountStateCases(String... mountArguments) {
    this.mountArguments = List.of(mountArguments);
  }

  Mounted mount(String size, String... more) throws Exception {
    return new Mounted(box, size, Stream.concat(mountArguments.stream(), Stream.of(more)).toList());
  }

  @Test
  void aFullDiskKeepsWhatAMappingOverwrites() throws Exception {
    Mounted mounted = mount("32M");
    mounted.python(
        FILL
            + """
            put("f", b"a" * 8 * MIB)
            holes = create("holes")
            os.ftruncate(holes, 128 * 1024)
            fill()
            for f in (os.open("f", O_RDWR), holes):
                pages = mmap.mmap(f, 0)
                pages.write(b"m" * len(pages))
                pages.close()
                os.close(f)
            """);
    mounted.unmountAndCheck();
    mounted.mount();
    mounted.python(
        """
        assert open("f", "rb").read() == b"m" * 8 * MIB
        assert open("holes", "rb").read() == b"m" * 128 * 1024
        """);
  }

  @Test
  void aLostStoreIsLoggedCountedAndReportedToALaterDescriptor() throws Exception {
    Mounted mounted = mount("16M");
    mounted.python(
        FILL
            + """
            f = create("sparse")
            os.ftruncate(f, 2 * MIB)
            fill()
            pages = mmap.mmap(f, 0)
            pages.write(b"m" * len(pages))
            pages.close()
            # This takes the kernel's own note of the failure, so only the server still knows.
            fails(ENOSPC, os.fsync, f)
            os.close(f)
            os.fsync(os.open("large", O_RDONLY))
            later = os.open("sparse", O_RDONLY)
            fails(ENOSPC, os.fsync, later)
            os.fsync(later)
            """);
    assertThat(Files.readString(box.log())).contains("Cached writes to /sparse are lost");
    box.umount();
    assertThat(
            box.fxfs("info", "--json", mounted.device()).json().at("/errors/lostWrites").asLong())
        .isPositive();
  }

  @Test
  void aFullDiskTakesReservedWritesAndCanBeEmptied() throws Exception {
    Mounted mounted = mount("64M");
    mounted.python(
        FILL
            + """
            empty = available()
            reserved, past_end, punched = create("reserved"), create("past end"), create("punched")
            fallocate(reserved, 0, 0, 8 * MIB)
            fallocate(past_end, KEEP_SIZE, 0, MIB)
            assert 9 * MIB <= empty - available() < 11 * MIB
            os.write(punched, b"p" * MIB)
            os.setxattr("punched", "user.a", bytes(1000))
            fill()
            assert available() < MIB
            fails(ENOSPC, fallocate, punched, 0, MIB, 4 * MIB)
            eq(os.fstat(punched).st_size, MIB)
            data = os.urandom(8 * MIB)
            for block in range(2048):
                at = block * 1237 % 2048 * 4096
                eq(os.pwrite(reserved, data[at : at + 4096], at), 4096)
            for at in range(0, MIB, 1000):
                os.write(past_end, data[at : min(MIB, at + 1000)])
            eq(stored("reserved"), data)
            eq(stored("past end"), data[:MIB])
            os.removexattr("punched", "user.a")
            fallocate(punched, PUNCH_HOLE | KEEP_SIZE, 1, MIB - 2)
            eq(stored("punched"), b"p" + bytes(MIB - 2) + b"p")
            for fd in (reserved, past_end, punched):
                os.close(fd)
            for name in os.listdir():
                os.unlink(name)
            eventually(lambda: available() > empty * 0.8)
            """);
    mounted.unmountAndCheck();
  }

  /** One flush covers all before it, so each way is looked at before the next. */
  @Test
  void eachWayToSyncReachesTheDeviceByItself() throws Exception {
    Mounted mounted = mount("16M", "-o", "commit=3600");
    mounted.python(
        """
        def copy_device(name):
            subprocess.run(["cp", "../disk.img", f"../{name}.img"], check=True)
        def mapped(f):
            os.ftruncate(f, 4096)
            pages = mmap.mmap(f, 0)
            pages[:1] = b"m"
            pages.flush()
        write = lambda f: os.write(f, mmap.mmap(-1, 4096))
        for name, flags, finish in (
            ("unsynced", 0, write),
            ("sync", os.O_SYNC, write),
            ("dsync", os.O_DSYNC, write),
            ("direct", O_DIRECT | os.O_DSYNC, write),
            ("fdatasync", 0, os.fdatasync),
            ("msync", 0, mapped),
            ("directory", 0, lambda f: os.fsync(os.open(".", O_RDONLY))),
        ):
            finish(create(name, flags))
            copy_device(name)
        """);
    assertThat(hasFlushedFile(box.path("unsynced.img"), "unsynced")).isFalse();
    assertThat(List.of("sync", "dsync", "direct", "fdatasync", "msync", "directory"))
        .allMatch(name -> hasFlushedFile(box.path(name + ".img"), name));
  }

  /** Whether the journal has this name below its flush mark. A copy has unflushed records too. */
  static boolean hasFlushedFile(Path image, String name) {
    try (FileDevice device = FileDevice.open(image, /* readOnly= */ true)) {
      Replay replay = Inspection.open(device).recovery().replay();
      return replay.records().stream()
          .filter(record -> record.position() < replay.flushedThrough())
          .flatMap(record -> Mutation.decodeAll(record.payload()).stream())
          .filter(mutation -> Key.decode(mutation.key()) instanceof Key.Entry)
          .map(mutation -> new String(EntryRecord.decode(mutation.value()).name(), UTF_8))
          .anyMatch(name::equals);
    }
  }

  @Test
  void strictatimeStampsEveryReadAndNodiratimeNoListing() throws Exception {
    mount("16M", "-o", "strictatime,nodiratime")
        .python(
            """
            put("f", b"x")
            tomorrow = time.time() + 86400
            os.utime("f", (tomorrow, 2))
            os.utime(".", (1, 2))
            stored("f")
            os.listdir()
            assert os.stat("f").st_atime < tomorrow - 1
            eq(os.stat(".").st_atime, 1)
            """);
  }

  @Test
  void aCrashKeepsSynchronousWrites() throws Exception {
    Mounted mounted = mount("64M");
    mounted.python(
        """
        os.write(create("sync", os.O_SYNC), b"s" * 5000)
        mapped = create("mapped")
        fallocate(mapped, 0, 0, 8192)
        os.setxattr("mapped", "user.a", b"x")
        pages = mmap.mmap(mapped, 0)
        pages[5000:5001] = b"m"
        pages.flush()
        os.write(create("dsync", os.O_DSYNC), b"d")
        """);
    mounted.crash();
    mounted.mount("-o", "noatime");
    mounted.python(
        """
        os.utime("sync", (1, 2))
        eq(get("sync") + get("dsync"), b"s" * 5000 + b"d")
        eq(get("mapped"), bytes(5000) + b"m" + bytes(3191))
        eq(os.getxattr("mapped", "user.a"), b"x")
        eq(os.stat("sync").st_atime, 1)
        """);
    mounted.unmountAndCheck();
  }
}
