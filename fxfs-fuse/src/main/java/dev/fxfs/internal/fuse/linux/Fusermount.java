package dev.fxfs.internal.fuse.linux;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import java.io.IOException;
import java.lang.ref.Reference;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import jnr.ffi.annotations.In;
import jnr.ffi.annotations.Out;
import org.jspecify.annotations.Nullable;

/**
 * Mounts and unmounts for users other than root, through the set-uid program {@code fusermount3}.
 * It passes the FUSE descriptor back over a socket that it must inherit, which {@link
 * ProcessBuilder} cannot arrange, so it is started with {@code posix_spawnp}.
 */
final class Fusermount {
  private static final String PROGRAM = "fusermount3";
  private static final int STDERR = 2;
  private static final int CHILD_SOCKET = 3;

  private static final int AF_UNIX = 1;
  private static final int SOCK_STREAM = 1;
  private static final int SOL_SOCKET = 1;
  private static final int SCM_RIGHTS = 1;
  private static final int MSG_CMSG_CLOEXEC = 0x40000000;

  /** Ample for the opaque posix_spawn_file_actions_t, which has 80 bytes in glibc and musl. */
  private static final int FILE_ACTIONS_BYTES = 512;

  /** The program's error messages are one or two lines. */
  private static final int MAX_ERROR_BYTES = 8192;

  /** Separate from {@link Libc.Calls}, so that a mount by root takes no time to bind them. */
  public interface Calls {
    int socketpair(int domain, int type, int protocol, @Out int[] descriptors);

    int pipe2(@Out int[] descriptors, int flags);

    long recvmsg(int descriptor, long message, int flags);

    int initActions(long actions);

    int addDup2(long actions, int from, int to);

    int destroyActions(long actions);

    int spawn(
        @Out int[] pid,
        @In byte[] file,
        long actions,
        long attributes,
        long argv,
        long environment);

    int waitpid(int pid, @Out int[] status, int options);
  }

  private static final Map<String, String> C_NAMES =
      Map.of(
          "initActions", "posix_spawn_file_actions_init",
          "addDup2", "posix_spawn_file_actions_adddup2",
          "destroyActions", "posix_spawn_file_actions_destroy",
          "spawn", "posix_spawnp");

  private final Libc.Calls libc = Libc.calls();
  private final Calls calls = Libc.bind(Calls.class, C_NAMES);

  private Fusermount() {}

  /** Returns the descriptor of the new mount. */
  static int mount(String source, String target, MountFlags flags, List<String> fuseOptions) {
    List<String> options = new ArrayList<>(flags.names());
    options.addAll(fuseOptions);
    options.add("subtype=" + Mounts.SUBTYPE);
    options.add("fsname=" + source.replace("\\", "\\\\").replace(",", "\\,"));
    return new Fusermount()
        .runForDescriptor(List.of(PROGRAM, "-o", String.join(",", options), "--", target));
  }

  static void unmount(String target, boolean lazy) {
    try {
      UnmountProgram.run(target, PROGRAM, lazy ? "-uz" : "-u");
    } catch (IOException e) {
      throw notInstalled(e);
    }
  }

  private int runForDescriptor(List<String> command) {
    int[] socket = {-1, -1};
    int[] pipe = {-1, -1};
    try {
      if (calls.socketpair(AF_UNIX, SOCK_STREAM | Libc.O_CLOEXEC, 0, socket) != 0
          || calls.pipe2(pipe, Libc.O_CLOEXEC) != 0) {
        throw Errno.lastFailure("cannot talk to " + PROGRAM);
      }
      int pid = spawn(command, socket[1], pipe[1]);
      // Our copies of the child's ends would keep the reads below from ever seeing it exit.
      close(socket, 1);
      close(pipe, 1);
      int descriptor = receiveDescriptor(socket[0]);
      String errorOutput = readErrorOutput(pipe[0]);
      reap(pid);
      if (descriptor < 0) {
        throw UnmountProgram.refusal(PROGRAM, errorOutput);
      }
      return descriptor;
    } finally {
      for (int end = 0; end < 2; end++) {
        close(socket, end);
        close(pipe, end);
      }
    }
  }

  private int spawn(List<String> command, int socket, int stderr) {
    NativeBuffer argv = stringArray(command);
    NativeBuffer environment = stringArray(List.of("_FUSE_COMMFD=" + CHILD_SOCKET, "LC_ALL=C"));
    NativeBuffer actions = NativeBuffer.allocate(FILE_ACTIONS_BYTES);
    int[] pid = new int[1];
    check(calls.initActions(actions.address()));
    try {
      check(calls.addDup2(actions.address(), stderr, STDERR));
      check(calls.addDup2(actions.address(), socket, CHILD_SOCKET));
      check(
          calls.spawn(
              pid,
              CStrings.toC(PROGRAM),
              actions.address(),
              0,
              argv.address(),
              environment.address()));
      return pid[0];
    } finally {
      calls.destroyActions(actions.address());
      Reference.reachabilityFence(actions);
      Reference.reachabilityFence(argv);
      Reference.reachabilityFence(environment);
    }
  }

  private static void check(int errno) {
    if (errno == Errno.ENOENT) {
      throw notInstalled(null);
    }
    if (errno != 0) {
      throw Errno.failure("cannot run " + PROGRAM, errno);
    }
  }

  /** A null-terminated array of pointers, followed by the strings that they point to. */
  private static NativeBuffer stringArray(List<String> strings) {
    int tableBytes = (strings.size() + 1) * Long.BYTES;
    int totalBytes = tableBytes;
    for (String string : strings) {
      totalBytes += CStrings.toC(string).length;
    }
    NativeBuffer array = NativeBuffer.allocate(totalBytes);
    ByteBuffer bytes = array.bytes().position(tableBytes);
    for (int i = 0; i < strings.size(); i++) {
      bytes.putLong(i * Long.BYTES, array.address() + bytes.position());
      bytes.put(CStrings.toC(strings.get(i)));
    }
    return array;
  }

  /**
   * Returns -1 if the program sent none. One buffer holds all that {@code recvmsg} needs:
   *
   * <pre>
   *   0 msghdr: name, name length, 16 iov, 24 iov count, 32 control, 40 control length, flags
   *  64 iovec: base, 72 length
   *  80 the one byte of data
   *  96 cmsghdr: length, 104 level, 108 type, 112 descriptor; ends at 120
   * </pre>
   */
  private int receiveDescriptor(int socket) {
    NativeBuffer message = NativeBuffer.allocate(120);
    long base = message.address();
    ByteBuffer bytes = message.bytes();
    bytes.putLong(16, base + 64).putLong(24, 1).putLong(32, base + 96).putLong(40, 24);
    bytes.putLong(64, base + 80).putLong(72, 1);
    long count;
    do {
      count = calls.recvmsg(socket, base, MSG_CMSG_CLOEXEC);
    } while (count < 0 && Libc.errno() == Errno.EINTR);
    boolean passed = bytes.getInt(104) == SOL_SOCKET && bytes.getInt(108) == SCM_RIGHTS;
    return count > 0 && passed ? bytes.getInt(112) : -1;
  }

  private String readErrorOutput(int pipe) {
    NativeBuffer buffer = NativeBuffer.allocate(MAX_ERROR_BYTES);
    int length = 0;
    while (length < MAX_ERROR_BYTES) {
      long count = libc.read(pipe, buffer.address() + length, MAX_ERROR_BYTES - length);
      if (count > 0) {
        length += (int) count;
      } else if (count == 0 || Libc.errno() != Errno.EINTR) {
        break;
      }
    }
    return Messages.LOCALE_CHARSET.decode(buffer.bytes().limit(length)).toString().strip();
  }

  private void reap(int pid) {
    int result;
    do {
      result = calls.waitpid(pid, new int[1], 0);
    } while (result < 0 && Libc.errno() == Errno.EINTR);
  }

  private void close(int[] descriptors, int index) {
    if (descriptors[index] >= 0) {
      libc.close(descriptors[index]);
      descriptors[index] = -1;
    }
  }

  private static FxfsException notInstalled(@Nullable IOException cause) {
    return new FxfsException(
        ErrorCode.NOT_FOUND,
        "cannot run " + PROGRAM + ", which users other than root need: install the fuse3 package",
        cause);
  }
}
