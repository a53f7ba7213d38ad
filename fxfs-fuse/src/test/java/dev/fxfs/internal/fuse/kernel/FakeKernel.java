package dev.fxfs.internal.fuse.kernel;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.posix.Vfs;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.function.Supplier;

/**
 * Plays the kernel to a {@link Dispatcher}. Its numbers and offsets are taken from {@code
 * linux/fuse.h}, not from the driver, so that a mistake in the driver's shows.
 */
final class FakeKernel {
  static final DirtyPageFlusher NO_PAGES =
      new DirtyPageFlusher() {
        @Override
        public void writeBack(long inode, FuseReply.Range range) {}

        @Override
        public void writeBackAll() {}
      };

  static final long UNIQUE = 0x1122334455667788L;
  static final int UID = -5;
  static final int GID = 77;
  static final int WRITEBACK_CACHE = 1 << 16;
  static final int DEFAULT_FEATURES = ~WRITEBACK_CACHE;

  /** The opcodes that are served. */
  enum Op {
    LOOKUP(1),
    FORGET(2),
    GETATTR(3),
    SETATTR(4),
    READLINK(5),
    SYMLINK(6),
    MKNOD(8),
    MKDIR(9),
    UNLINK(10),
    RMDIR(11),
    RENAME(12),
    LINK(13),
    READ(15),
    WRITE(16),
    STATFS(17),
    FSYNC(20),
    READDIR(28),
    FSYNCDIR(30),
    DESTROY(38),
    BATCH_FORGET(42),
    READDIRPLUS(44),
    RENAME2(45),
    SYNCFS(50),
    SETXATTR(21),
    GETXATTR(22),
    LISTXATTR(23),
    REMOVEXATTR(24),
    IOCTL(39),
    FALLOCATE(43),
    LSEEK(46),
    COPY_FILE_RANGE(47),
    TMPFILE(51),
    STATX(52);

    final int code;

    Op(int code) {
      this.code = code;
    }
  }

  record Answer(int errno, ByteBuffer body, List<Long> staleInodes) {}

  /** Gathers what is sent outside a worker. */
  static class AsyncRecorder implements AsyncReplies {
    final BlockingQueue<Integer> errnos = new LinkedBlockingQueue<>();
    final List<Long> dropped = new CopyOnWriteArrayList<>();

    @Override
    public void answer(long unique, int errno) {
      errnos.add(errno);
    }

    @Override
    public void invalidateThenAnswer(
        List<Long> inodes, FuseReply.Range range, Supplier<byte[]> reply) {
      dropped.addAll(inodes);
      errnos.add(-view(reply.get()).getInt(4));
    }

    @Override
    public void answer(List<Long> staleAttributes, byte[] reply) {
      throw new AssertionError("no file is watched");
    }

    @Override
    public void invalidateContents(long inode, FuseReply.Range range) {
      throw new AssertionError("no file is watched");
    }

    @Override
    public void grow(long inode, PageCacheRefresher.LastByte last) {
      throw new AssertionError("no file is watched");
    }

    @Override
    public CompletableFuture<Void> growLater(long inode, PageCacheRefresher.LastByte last) {
      throw new AssertionError("no file is watched");
    }
  }

  final AsyncRecorder async = new AsyncRecorder();
  private final Dispatcher dispatcher;
  private final ByteBuffer out = ByteBuffer.allocate(16 + (1 << 20));
  private final FuseReply reply = new FuseReply(out);

  FakeKernel(Vfs vfs) {
    this(vfs, DEFAULT_FEATURES);
  }

  FakeKernel(Vfs vfs, int features, String... mountOptions) {
    this(vfs, new Features(39, features), mountOptions);
  }

  FakeKernel(Vfs vfs, Features features, String... mountOptions) {
    dispatcher = new Dispatcher(vfs, features, List.of(mountOptions), async, NO_PAGES);
  }

  /** Arguments are ints, longs, raw bytes, and strings, which are Latin-1 and get a closing NUL. */
  static byte[] request(int opcode, long node, Object... arguments) {
    ByteBuffer bytes = view(new byte[(1 << 20) + 100]);
    bytes.putInt(0).putInt(opcode).putLong(UNIQUE).putLong(node).putInt(UID).putInt(GID).putLong(0);
    for (Object argument : arguments) {
      if (argument instanceof Integer number) {
        bytes.putInt(number);
      } else if (argument instanceof Long number) {
        bytes.putLong(number);
      } else if (argument instanceof String text) {
        bytes.put(text.getBytes(StandardCharsets.ISO_8859_1)).put((byte) 0);
      } else {
        bytes.put((byte[]) argument);
      }
    }
    return cut(bytes.array(), bytes.position());
  }

  /** The start of a request, with a header that agrees with its new length. */
  static byte[] cut(byte[] request, int length) {
    return view(Arrays.copyOf(request, length)).putInt(0, length).array();
  }

  static ByteBuffer view(byte[] bytes) {
    return ByteBuffer.wrap(bytes).order(ByteOrder.nativeOrder());
  }

  /** Returns null if there is no reply. The buffer is dirty beforehand, as a reused one is. */
  Answer send(byte[] request) {
    Arrays.fill(out.array(), 0, 8192, (byte) 0x5a);
    if (!dispatcher.dispatch(new FuseRequest(ByteBuffer.wrap(request)), reply)) {
      return null;
    }
    if (reply.continuation() != null) {
      out.clear().put(Dispatcher.finish(UNIQUE, reply.continuation())).flip();
    }
    assertThat(out.getInt(0)).isEqualTo(out.limit());
    assertThat(out.getLong(8)).isEqualTo(UNIQUE);
    int errno = -out.getInt(4);
    assertThat(errno == 0 || out.limit() == 16).as("an error has no body").isTrue();
    return new Answer(
        errno, view(Arrays.copyOfRange(out.array(), 16, out.limit())), reply.staleInodes());
  }

  Answer send(Op op, long node, Object... arguments) {
    return send(request(op.code, node, arguments));
  }

  /** The body of a reply that must be a success. */
  ByteBuffer ok(Op op, long node, Object... arguments) {
    Answer answer = send(op, node, arguments);
    assertThat(answer.errno()).as("errno of %s", op).isZero();
    return answer.body();
  }

  int errno(Op op, long node, Object... arguments) {
    return send(op, node, arguments).errno();
  }

  long file(long directory, String name) {
    return ok(Op.MKNOD, directory, 0100644, 0, 0L, name).getLong(0);
  }

  long directory(long directory, String name) {
    return ok(Op.MKDIR, directory, 0755, 0, name).getLong(0);
  }

  /** The arguments that READ, WRITE, READDIR and READDIRPLUS share, and a WRITE's data. */
  static Object[] range(long offset, int size, byte... data) {
    return new Object[] {0L, offset, size, new byte[20], data};
  }

  /** Every field has a value of its own, and {@code valid} picks among them. */
  static Object[] setattr(int valid) {
    return new Object[] {valid, 0, 0L, 513L, 0L, -11L, 12L, 13L, 21, 22, 23, 0104711, 0, 31, 32, 0};
  }
}
