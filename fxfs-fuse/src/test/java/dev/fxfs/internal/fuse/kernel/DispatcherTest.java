package dev.fxfs.internal.fuse.kernel;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.fuse.kernel.FakeKernel.Op;
import dev.fxfs.internal.fuse.linux.Errno;
import dev.fxfs.internal.posix.ManualClock;
import dev.fxfs.internal.posix.MemoryBackend;
import dev.fxfs.internal.posix.PathClient;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** What each request does and answers. */
class DispatcherTest {
  private final MemoryBackend backend = new MemoryBackend();
  private final ManualClock clock = new ManualClock();
  private final Vfs vfs = new Vfs(backend, clock);
  private final PathClient files = new PathClient(vfs);
  private final FakeKernel kernel = new FakeKernel(vfs);

  @Test
  void mknodAnswersWithTheEntryThatLookupFinds() {
    ByteBuffer entry = kernel.ok(Op.MKNOD, 1, 0020640, -2, 0L, "\u00b9\u00fb");
    Inode made = vfs.lookup(1, Name.of(new byte[] {(byte) 0xb9, (byte) 0xfb}));
    assertThat(made.type()).isEqualTo(FileType.CHARACTER_DEVICE);
    assertThat(made.device()).isEqualTo(0xfffffffeL);
    assertThat(entry.limit()).isEqualTo(128);
    assertThat(longs(entry, 0, 6))
        .containsExactly(
            made.id(), Integer.toUnsignedLong(vfs.generationOf(made)), 86400, 86400, 0, made.id());
    assertThat(ints(entry, 100, 7))
        .containsExactly(0020640, 1, FakeKernel.UID, FakeKernel.GID, -2, 4096, 0);
    assertThat(kernel.ok(Op.LOOKUP, 1, "\u00b9\u00fb")).isEqualTo(entry);
  }

  @Test
  void everyFileTypeKeepsItsModeBits() {
    Map<Integer, FileType> types =
        Map.of(
            0010000,
            FileType.FIFO,
            0060000,
            FileType.BLOCK_DEVICE,
            0100000,
            FileType.REGULAR,
            0140000,
            FileType.SOCKET);
    types.forEach(
        (bits, type) -> {
          assertThat(kernel.ok(Op.MKNOD, 1, bits, 0, 0L, type.name()).getInt(100)).isEqualTo(bits);
          assertThat(files.stat(type.name()).type()).isEqualTo(type);
        });
    assertThat(kernel.ok(Op.MKDIR, 1, 01750, 0, "d").getInt(100)).isEqualTo(0041750);
    assertThat(kernel.errno(Op.MKNOD, 1, 0644, 0, 0L, "untyped")).isEqualTo(Errno.EINVAL);
  }

  @Test
  void aMissingNameIsAnEntryWithoutANodeThatMayBeCached() {
    ByteBuffer entry = kernel.ok(Op.LOOKUP, 1, "missing");
    assertThat(entry.limit()).isEqualTo(128);
    assertThat(longs(entry, 0, 3)).containsExactly(0, 0, 86400);
    assertThat(kernel.errno(Op.LOOKUP, 1, "x".repeat(256))).isEqualTo(Errno.ENAMETOOLONG);
  }

  @Test
  void aSymlinkReadsBackWithoutAClosingNul() {
    ByteBuffer entry = kernel.ok(Op.SYMLINK, 1, "s", "../t");
    assertThat(entry.getInt(100)).isEqualTo(0120777);
    assertThat(kernel.ok(Op.READLINK, files.id("s"))).isEqualTo(UTF_8.encode("../t"));
  }

  @Test
  void anUnlinkedFileLivesUntilEveryLookupIsForgotten() {
    long d = kernel.directory(1, "d");
    long f = kernel.file(1, "f");
    assertThat(kernel.ok(Op.LINK, d, f, "g").getInt(104)).isEqualTo(2);
    kernel.ok(Op.LOOKUP, d, "g");
    assertThat(kernel.errno(Op.RMDIR, 1, "d")).isEqualTo(Errno.ENOTEMPTY);
    kernel.ok(Op.UNLINK, 1, "f");
    kernel.ok(Op.UNLINK, d, "g");
    kernel.ok(Op.RMDIR, 1, "d");
    assertThat(kernel.send(Op.FORGET, f, 1L)).isNull();
    assertThat(backend.references()).isEqualTo(Map.of(f, 2L, d, 1L));
    assertThat(kernel.send(Op.BATCH_FORGET, 0, 2, 0, f, 2L, d, 1L)).isNull();
    assertThat(backend.inodes()).containsOnlyKeys(Vfs.ROOT);
  }

  @Test
  void oneBadForgetDoesNotCostTheRestOfItsBatch() {
    long f = kernel.file(1, "f");
    long g = kernel.file(1, "g");
    assertThat(kernel.send(Op.BATCH_FORGET, 0, 2, 0, f, -1L, g, 1L)).isNull();
    assertThat(backend.references()).isEqualTo(Map.of(f, 1L));
  }

  @Test
  void renameTakesItsFlags() {
    files.make("a", "b", "d/");
    long d = files.id("d");
    assertThat(kernel.errno(Op.RENAME2, 1, 1L, 1, 0, "a", "b")).isEqualTo(Errno.EEXIST);
    assertThat(kernel.errno(Op.RENAME2, 1, 1L, 3, 0, "a", "b")).isEqualTo(Errno.EINVAL);
    assertThat(kernel.errno(Op.RENAME2, 1, 1L, 6, 0, "a", "b")).isEqualTo(Errno.EINVAL);
    assertThat(kernel.errno(Op.RENAME2, 1, 1L, 8, 0, "a", "b")).isEqualTo(Errno.EINVAL);
    kernel.ok(Op.RENAME2, 1, 1L, 2, 0, "a", "b");
    kernel.ok(Op.RENAME, 1, d, "a", "c");
    assertThat(files.read("b")).isEqualTo("a");
    assertThat(files.read("d/c")).isEqualTo("b");
  }

  @Test
  void aDirectoryWithANewParentHasItsCachedListingDropped() {
    files.make("p/", "p/a/", "b/", "f");
    long p = files.id("p");
    long a = files.id("p/a");
    long b = files.id("b");
    assertThat(kernel.send(Op.RENAME2, p, 1L, 2, 0, "a", "b").staleInodes()).containsOnly(a, b);
    assertThat(kernel.send(Op.GETATTR, 1).staleInodes()).isEmpty();
    assertThat(kernel.send(Op.RENAME, 1, 1L, "b", "c").staleInodes()).isEmpty();
    assertThat(kernel.send(Op.RENAME, 1, p, "f", "f").staleInodes()).isEmpty();
    assertThat(kernel.send(Op.RENAME, 1, p, "c", "c").staleInodes()).containsOnly(a);
  }

  @Test
  void setattrSetsJustTheFieldsThatAreMarkedValid() {
    long f = kernel.file(1, "f");
    Inode base = files.stat("f");
    Timestamp now = clock.tick();
    Timestamp then = base.modifyTime();
    Map<Integer, Inode> effects =
        Map.of(
            1,
            base.withPermissions(04711),
            2,
            base.withOwner(31, FakeKernel.GID),
            4,
            base.withOwner(FakeKernel.UID, 32),
            8,
            base.withSize(513, 0).modifiedAt(now),
            16,
            base.withTimes(new Timestamp(-11, 21), then, now),
            32,
            base.withTimes(then, new Timestamp(12, 22), now),
            16 | 128,
            base.withTimes(now, then, now),
            32 | 256,
            base.withTimes(then, now, now));
    effects.forEach(
        (valid, expected) -> {
          backend.overwrite(base);
          kernel.ok(Op.SETATTR, f, FakeKernel.setattr(valid));
          assertThat(files.stat("f")).as("valid %d", valid).isEqualTo(expected.changedAt(now));
        });
  }

  @Test
  void attributesLieWhereTheKernelReadsThem() {
    files.make("f");
    long f = files.id("f");
    Timestamp now = clock.tick();
    ByteBuffer set = kernel.ok(Op.SETATTR, f, FakeKernel.setattr(63));
    assertThat(set.limit()).isEqualTo(104);
    assertThat(longs(set, 0, 8)).containsExactly(86400, 0, f, 513, 8, -11, 12, now.seconds());
    assertThat(ints(set, 64, 7)).containsExactly(21, 22, now.nanos(), 0104711, 1, 31, 32);
    assertThat(kernel.ok(Op.GETATTR, f, 0L, 0L)).isEqualTo(set);
  }

  @Test
  void aWholeMebibyteTravelsInOneRequest() {
    long f = kernel.file(1, "f");
    byte[] data = new byte[1 << 20];
    new Random(1).nextBytes(data);
    long at = Long.MAX_VALUE - data.length;
    ByteBuffer written = kernel.ok(Op.WRITE, f, FakeKernel.range(at, data.length, data));
    assertThat(ints(written, 0, 2)).containsExactly(data.length, 0);
    assertThat(kernel.ok(Op.READ, f, FakeKernel.range(at, data.length)).array()).isEqualTo(data);
    assertThat(kernel.ok(Op.READ, f, FakeKernel.range(at, 10)).limit()).isEqualTo(10);
    assertThat(kernel.ok(Op.READ, f, FakeKernel.range(Long.MAX_VALUE - 7, 4096)).limit())
        .isEqualTo(7);
  }

  @Test
  void statfsCountsInBlocks() {
    files.make("f");
    long blocks = MemoryBackend.TOTAL_BYTES / 4096;
    ByteBuffer statfs = kernel.ok(Op.STATFS, 1);
    assertThat(statfs.limit()).isEqualTo(80);
    assertThat(longs(statfs, 0, 5)).containsExactly(blocks, blocks - 1, blocks - 2, 1002, 1000);
    assertThat(ints(statfs, 40, 3)).containsExactly(4096, 255, 4096);
  }

  @Test
  void everyKindOfSyncReachesTheBackEnd() {
    AtomicInteger syncs = new AtomicInteger();
    backend.onSync(syncs::incrementAndGet);
    for (Op op : List.of(Op.FSYNC, Op.FSYNCDIR, Op.SYNCFS, Op.DESTROY)) {
      kernel.ok(op, 1, 0L, 0L);
      assertThat(syncs.getAndSet(0)).as("%s", op).isOne();
    }
  }

  @Test
  void everyOtherOpcodeIsAnsweredAsNotImplemented() {
    Set<Integer> served = Stream.of(Op.values()).map(op -> op.code).collect(Collectors.toSet());
    for (int code = -1; code < 70; code++) {
      if (!served.contains(code)) {
        assertThat(kernel.send(FakeKernel.request(code, 1, 0L)).errno()).isEqualTo(Errno.ENOSYS);
      }
    }
  }

  private static long[] longs(ByteBuffer bytes, int offset, int count) {
    return IntStream.range(0, count).mapToLong(i -> bytes.getLong(offset + 8 * i)).toArray();
  }

  private static int[] ints(ByteBuffer bytes, int offset, int count) {
    return IntStream.range(0, count).map(i -> bytes.getInt(offset + 4 * i)).toArray();
  }
}
