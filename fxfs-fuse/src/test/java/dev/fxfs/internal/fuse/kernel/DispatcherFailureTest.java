package dev.fxfs.internal.fuse.kernel;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.kernel.FakeKernel.Answer;
import dev.fxfs.internal.fuse.kernel.FakeKernel.Op;
import dev.fxfs.internal.fuse.linux.Errno;
import dev.fxfs.internal.posix.ManualClock;
import dev.fxfs.internal.posix.MemoryBackend;
import dev.fxfs.internal.posix.PathClient;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.XattrMode;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.XattrName;
import java.io.IOException;
import java.lang.reflect.Proxy;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** No failure reads as success or goes unanswered. */
class DispatcherFailureTest {
  private final MemoryBackend backend = new MemoryBackend();
  private final Vfs vfs = new Vfs(backend, new ManualClock());
  private final PathClient files = new PathClient(vfs);
  private final FakeKernel kernel = new FakeKernel(vfs);

  @BeforeEach
  void populate() {
    files.make("f", "d/");
    files.symlink("s", new byte[] {'t'});
    files.hold("f");
    vfs.setXattr(files.id("f"), XattrName.of("user.a"), new byte[1], XattrMode.ANY);
  }

  /** A request that succeeds, without a byte that the driver does not need. */
  private byte[] shortest(Op op) {
    long f = files.id("f");
    return switch (op) {
      case LOOKUP, UNLINK -> FakeKernel.request(op.code, 1, "f");
      case RMDIR -> FakeKernel.request(op.code, 1, "d");
      case FORGET -> FakeKernel.request(op.code, f, 1L);
      case BATCH_FORGET -> FakeKernel.request(op.code, 0, 1, 0, f, 1L);
      case SETATTR -> FakeKernel.request(op.code, f, FakeKernel.setattr(63));
      case READLINK -> FakeKernel.request(op.code, files.id("s"));
      case SYMLINK -> FakeKernel.request(op.code, 1, "new", "target");
      case MKNOD -> FakeKernel.request(op.code, 1, 0100644, 0, 0L, "new");
      case MKDIR -> FakeKernel.request(op.code, 1, 0755, 0, "new");
      case RENAME -> FakeKernel.request(op.code, 1, 1L, "f", "new");
      case RENAME2 -> FakeKernel.request(op.code, 1, 1L, 1, 0, "f", "new");
      case LINK -> FakeKernel.request(op.code, 1, f, "new");
      case READ -> FakeKernel.request(op.code, f, 0L, 0L, 4096, 0, 0L, 0);
      case WRITE -> FakeKernel.request(op.code, f, FakeKernel.range(0, 3, new byte[3]));
      case READDIR, READDIRPLUS -> FakeKernel.request(op.code, 1, 0L, 2L, 4096, 0, 0L, 0);
      case SETXATTR -> FakeKernel.request(op.code, f, 1, 0, 0L, "user.b", new byte[1]);
      case GETXATTR -> FakeKernel.request(op.code, f, 0L, "user.a");
      case LISTXATTR -> FakeKernel.request(op.code, f, 0);
      case REMOVEXATTR -> FakeKernel.request(op.code, f, "user.a");
      case IOCTL -> FakeKernel.request(op.code, f, 0L, 0, 0x40086602, 0L, 4, 0, 0x800000);
      case FALLOCATE -> FakeKernel.request(op.code, f, 0L, 0L, 9L, 0);
      case LSEEK -> FakeKernel.request(op.code, f, 0L, 0L, 3);
      case COPY_FILE_RANGE -> FakeKernel.request(op.code, f, 0L, 0L, f, 0L, 5L, 1L);
      case TMPFILE -> FakeKernel.request(op.code, 1, 0, 0100600, 0);
      case GETATTR, STATX, STATFS, FSYNC, FSYNCDIR, SYNCFS, DESTROY ->
          FakeKernel.request(op.code, 1);
    };
  }

  @ParameterizedTest
  @EnumSource
  void aRequestCutAnywhereIsRefusedAndChangesNothing(Op op) {
    byte[] whole = shortest(op);
    List<Object> before = state();
    for (int length = 0; length < 16; length++) {
      assertThat(kernel.send(Arrays.copyOf(whole, length))).isNull();
    }
    for (int length = 16; length < whole.length; length++) {
      assertAnswer(op, kernel.send(FakeKernel.cut(whole, length)), Errno.EINVAL);
      assertAnswer(op, kernel.send(Arrays.copyOf(whole, length)), Errno.EINVAL);
    }
    assertAnswer(op, kernel.send(Arrays.copyOf(whole, whole.length + 1)), Errno.EINVAL);
    assertThat(state()).isEqualTo(before);
    assertAnswer(op, kernel.send(whole), 0);
  }

  @ParameterizedTest
  @EnumSource
  void whateverTheBackEndThrowsBecomesAnError(Op op) {
    byte[] request = shortest(op);
    List<Throwable> surprises =
        List.of(new IllegalStateException(), new OutOfMemoryError(), new IOException());
    for (Throwable failure : surprises) {
      failure.setStackTrace(new StackTraceElement[0]);
      assertAnswer(op, failing(failure).send(request), Errno.EIO);
    }
    assertAnswer(op, failing(FxfsException.corrupt("injected")).send(request), Errno.EIO);
    FxfsException full = new FxfsException(ErrorCode.NO_SPACE, "injected");
    assertAnswer(op, failing(full).send(request), Errno.ENOSPC);
  }

  @Test
  void noErrorCodeReadsAsSuccessOrSwitchesSyncOff() {
    for (ErrorCode code : ErrorCode.values()) {
      int errno = failing(new FxfsException(code, "injected")).errno(Op.FSYNC, 1);
      assertThat(errno).as("%s", code).isBetween(1, 511).isNotEqualTo(Errno.ENOSYS);
    }
  }

  @Test
  void sizesAndNamesOutOfRangeAreRefused() {
    long f = files.id("f");
    List<Object> before = state();
    assertThat(
            List.of(
                kernel.errno(Op.READ, f, FakeKernel.range(0, (1 << 20) + 1)),
                kernel.errno(Op.READ, f, FakeKernel.range(0, -1)),
                kernel.errno(Op.READ, f, FakeKernel.range(-1, 1)),
                kernel.errno(Op.WRITE, f, FakeKernel.range(0, 2, new byte[3])),
                kernel.errno(Op.WRITE, f, FakeKernel.range(0, -1)),
                kernel.errno(Op.READDIR, 1, FakeKernel.range(-1, 4096)),
                kernel.errno(Op.READDIRPLUS, 1, FakeKernel.range(0, 100)),
                kernel.errno(Op.MKDIR, 1, 0755, 0, ".."),
                kernel.errno(Op.MKDIR, 1, 0755, 0, "a/b"),
                kernel.errno(Op.UNLINK, 1, "")))
        .containsOnly(Errno.EINVAL);
    assertThat(kernel.send(Op.BATCH_FORGET, 0, -1, 0, f, 1L)).isNull();
    assertThat(state()).isEqualTo(before);
  }

  private List<Object> state() {
    return List.of(backend.inodes(), backend.references());
  }

  private static void assertAnswer(Op op, Answer answer, int errno) {
    if (op == Op.FORGET || op == Op.BATCH_FORGET) {
      assertThat(answer).isNull();
    } else {
      assertThat(answer.errno()).isEqualTo(errno);
    }
  }

  /** A driver over a back end that throws from everything but its constants. */
  private FakeKernel failing(Throwable failure) {
    Object broken =
        Proxy.newProxyInstance(
            getClass().getClassLoader(),
            new Class<?>[] {Backend.class},
            (proxy, method, arguments) ->
                switch (method.getName()) {
                  case "maxFileBytes", "cachePolicy" -> method.invoke(backend);
                  default -> throw failure;
                });
    return new FakeKernel(new Vfs((Backend) broken, new ManualClock()));
  }
}
