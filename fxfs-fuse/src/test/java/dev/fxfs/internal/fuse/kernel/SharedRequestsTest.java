package dev.fxfs.internal.fuse.kernel;

import static dev.fxfs.internal.device.Failures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.fuse.jnr.JnrMount;
import dev.fxfs.internal.fuse.kernel.FakeKernel.Answer;
import dev.fxfs.internal.fuse.kernel.FakeKernel.Op;
import dev.fxfs.internal.fuse.linux.Errno;
import dev.fxfs.internal.fuse.linux.ServerOptions;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.ManualClock;
import dev.fxfs.internal.posix.PathClient;
import dev.fxfs.internal.posix.SharedMemory;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.CachePolicy;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** The orders of events on a shared back end that a real kernel gives only by chance. */
@Timeout(60)
class SharedRequestsTest {
  private static final int OPEN = 14;
  private static final int RELEASE = 18;
  private static final int FLUSH = 25;
  private static final int SETLK = 32;
  private static final int SETLKW = 33;
  private static final int CREATE = 35;
  private static final int INTERRUPT = 36;
  private static final int O_RDWR = 2;
  private static final int O_EXCL = 0200;
  private static final int O_TRUNC = 01000;
  private static final int O_APPEND = 02000;

  private final SharedMemory shared = new SharedMemory();
  private final SharedMemory.Client client = shared.connect(CachePolicy.STRICT);
  private final Vfs vfs = new Vfs(client, new ManualClock());
  private final FakeKernel kernel = new FakeKernel(vfs);
  private final Vfs other = new Vfs(shared.connect(CachePolicy.STRICT), new ManualClock());
  private final PathClient elsewhere = new PathClient(other);

  @Test
  void aCreateThatLosesToAnotherUsersFileSendsTheKernelBackAndTruncatesNothing() {
    elsewhere.make("f");
    assertThat(create("f", O_RDWR | O_TRUNC).errno()).isEqualTo(Errno.ESTALE);
    assertThat(create("f", O_RDWR | O_EXCL).errno()).isEqualTo(Errno.EEXIST);
    assertThat(elsewhere.read("f")).isEqualTo("f");
  }

  @Test
  void aCreateThatLosesToTheCallersOwnFileOpensIt() {
    long f = create("f", O_RDWR).body().getLong(0);
    elsewhere.write(f, 0, "old");
    assertThat(create("f", O_RDWR | O_TRUNC).body().getLong(0)).isEqualTo(f);
    assertThat(elsewhere.read("f")).isEmpty();
  }

  @Test
  void anInodeDeletedElsewhereIsStaleAndANameInItIsMissing() {
    long f = kernel.file(1, "f");
    long d = kernel.directory(1, "d");
    elsewhere.unlink("f");
    elsewhere.rmdir("d");
    assertThat(kernel.errno(Op.GETATTR, f, 0L, 0L)).isEqualTo(Errno.ESTALE);
    assertThat(send(OPEN, f, O_RDWR, 0).errno()).isEqualTo(Errno.ESTALE);
    assertThat(kernel.errno(Op.LOOKUP, d, "x")).isEqualTo(Errno.ENOENT);
    assertThat(kernel.errno(Op.UNLINK, 1, "f")).isEqualTo(Errno.ENOENT);
  }

  @Test
  void aLinkDoesNotBringBackAFileThatWasUnlinkedElsewhere() {
    long f = kernel.file(1, "f");
    long handle = open(f);
    elsewhere.unlink("f");
    assertThat(kernel.errno(Op.LINK, 1, f, "g")).isEqualTo(Errno.ENOENT);
    assertThat(shared.store().inodes()).containsKey(f);
    send(RELEASE, f, handle, 0L, 0L);
    assertThat(shared.store().inodes()).doesNotContainKey(f);
  }

  @Test
  void aPageThatIsWrittenBackKeepsItsOffsetOnADescriptorThatAppends() {
    elsewhere.make("file");
    long f = elsewhere.id("file");
    kernel.ok(Op.WRITE, f, open(f), 0L, 1, 1, 0L, O_APPEND, 0, new byte[] {'m'});
    kernel.ok(Op.WRITE, f, open(f), 0L, 1, 0, 0L, O_APPEND, 0, new byte[] {'s'});
    assertThat(elsewhere.read("file")).isEqualTo("miles");
  }

  /** The requests here come from no thread, as do those of a caller that cannot be examined. */
  @Test
  void aWriteThatMayBeAnAppendNeverLandsOnWhatAnotherMountHasAppended() {
    long f = kernel.file(1, "f");
    long handle = open(f);
    elsewhere.write(f, 0, "other");

    assertThat(write(f, handle).errno()).isEqualTo(Errno.ESTALE);
    assertThat(elsewhere.read("f")).isEqualTo("other");

    kernel.ok(Op.GETATTR, f, 0L, 0L);
    assertThat(write(f, handle).errno()).isZero();
    assertThat(elsewhere.read("f")).isEqualTo("xther");
  }

  @Test
  void aWriteThatMayBeAnAppendFillsAHoleThatAnotherMountHasLeft() {
    long f = kernel.file(1, "f");
    long handle = open(f);
    elsewhere.write(f, 1, "y");

    assertThat(write(f, handle).errno()).isZero();
    assertThat(elsewhere.read("f")).isEqualTo("xy");
  }

  @Test
  void aDirectWriteDropsTheCacheOnlyOfAFileThatHasBeenReadIntoIt() {
    long f = kernel.file(1, "f");
    long handle = open(f);
    int direct = 2;
    kernel.ok(Op.READ, f, handle, 0L, 4096, direct, 0L, 0L);
    assertThat(write(f, handle).staleInodes()).isEmpty();
    kernel.ok(Op.READ, f, open(f), 0L, 4096, 0, 0L, 0L);
    assertThat(write(f, handle).staleInodes()).containsExactly(f);
  }

  @Test
  void anInterruptEndsAWaitWhetherItComesBeforeOrAfter() throws Exception {
    long f = kernel.file(1, "f");
    assertThat(lock(SETLK, f, open(f), 1).errno()).isZero();
    assertThat(send(INTERRUPT, 0, FakeKernel.UNIQUE)).isNull();
    assertThat(lock(SETLKW, f, open(f), 2)).isNull();
    assertThat(kernel.async.errnos.take()).isEqualTo(Errno.EINTR);
    assertThat(lock(SETLKW, f, open(f), 2)).isNull();
    assertThat(kernel.async.errnos).isEmpty();
    send(INTERRUPT, 0, FakeKernel.UNIQUE);
    assertThat(kernel.async.errnos.take()).isEqualTo(Errno.EINTR);
  }

  @Test
  void aLateReleaseLeavesTheLocksOfANewerOpenFileWithTheSameOwner() {
    long f = kernel.file(1, "f");
    long older = open(f);
    long newer = open(f);
    lock(SETLK, f, older, 1);
    lock(SETLK, f, newer, 1);
    send(RELEASE, f, older, 0L, 0L);
    assertThat(lock(SETLK, f, open(f), 2).errno()).isEqualTo(Errno.EAGAIN);
    send(RELEASE, f, newer, 0L, 0L);
    assertThat(lock(SETLK, f, open(f), 2).errno()).isZero();
  }

  @Test
  void aWriteUnderALostLockFailsUntilTheFileIsClosed() {
    long f = kernel.file(1, "f");
    long handle = open(f);
    lock(SETLK, f, handle, 1);
    client.loseLease();
    assertThat(write(f, handle).errno()).isEqualTo(Errno.EIO);
    assertThat(send(FLUSH, f, handle, 0L, 1L).errno()).isZero();
    assertThat(write(f, handle).errno()).isZero();
  }

  @Test
  void closeToOpenKeepsOnlyTheNamesOfDirectoriesAndDropsPagesWhenAWaitEnds() throws Exception {
    FakeKernel caching =
        new FakeKernel(new Vfs(shared.connect(CachePolicy.CLOSE_TO_OPEN), new ManualClock()));
    elsewhere.make("d/", "f");
    assertThat(List.of("d", "f", "missing"))
        .map(name -> caching.ok(Op.LOOKUP, 1, name).getLong(16))
        .containsExactly(1L, 0L, 0L);
    long f = elsewhere.id("f");
    long holder = open(f);
    lock(SETLK, f, holder, 1);
    ByteBuffer opened = caching.send(FakeKernel.request(OPEN, f, O_RDWR, 0)).body();
    caching.send(FakeKernel.request(SETLKW, f, opened.getLong(0), 1L, 0L, 9L, 1, 0, 0L));
    send(FLUSH, f, holder, 0L, 1L);
    assertThat(caching.async.errnos.take()).isZero();
    assertThat(caching.async.dropped).containsExactly(f);
  }

  @Test
  void aclsStayUncachedAndOnlyTheirPresentOwnerChangesThem() {
    long f = kernel.file(1, "f");
    String acl = "system.posix_acl_access";
    assertThat(kernel.send(Op.GETXATTR, f, 0L, acl).staleInodes()).containsExactly(f);
    assertThat(kernel.send(Op.GETXATTR, f, 0L, "user.a").staleInodes()).isEmpty();
    kernel.ok(Op.REMOVEXATTR, f, acl);

    other.setAttributes(f, AttributeChange.NONE.withUid(1));
    assertThat(kernel.errno(Op.REMOVEXATTR, f, acl)).isEqualTo(Errno.EPERM);
    assertThat(kernel.errno(Op.SETXATTR, f, 0, 0, 0L, acl)).isEqualTo(Errno.EPERM);
    FakeKernel shortHeaders = new FakeKernel(vfs, FakeKernel.DEFAULT_FEATURES & ~(1 << 29));
    assertThat(shortHeaders.errno(Op.SETXATTR, f, 0, 0, acl)).isEqualTo(Errno.EPERM);
    kernel.ok(Op.SETXATTR, f, 0, 0, 0L, "user.a");
  }

  @Test
  void jnrFuseRefusesBeforeItMounts(@TempDir Path mountPoint) {
    assertFails(
            ErrorCode.UNSUPPORTED,
            () -> JnrMount.start(vfs, "s", mountPoint, false, List.of(), ServerOptions.DEFAULT))
        .contains("jnr-fuse");
  }

  private Answer write(long file, long handle) {
    return kernel.send(Op.WRITE, file, handle, 0L, 1, 0, 0L, 0L, new byte[] {'x'});
  }

  private Answer create(String name, int flags) {
    return send(CREATE, 1, flags, 0100644, 0, 0, name);
  }

  private long open(long file) {
    return send(OPEN, file, O_RDWR, 0).body().getLong(0);
  }

  /** An exclusive {@code fcntl} lock on the first ten bytes. */
  private Answer lock(int opcode, long file, long handle, long owner) {
    return send(opcode, file, handle, owner, 0L, 9L, 1, 0, 0L);
  }

  private Answer send(int opcode, long node, Object... arguments) {
    return kernel.send(FakeKernel.request(opcode, node, arguments));
  }
}
