package dev.fxfs.internal.fuse.linux;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * What {@code /proc} says of a thread that waits for a request's reply, where FUSE leaves it out of
 * the request. A thread that this process cannot see has the number 0, and nothing is known of it.
 */
public final class CallingThread {
  public static final int CAP_CHOWN = 0;
  public static final int CAP_FOWNER = 3;
  static final int CAP_LINUX_IMMUTABLE = 9;
  static final int CAP_SYS_ADMIN = 21;

  /** What a write's system call asks for, beyond the flags of its descriptor. */
  public enum WriteMode {
    AS_OPENED,
    APPEND,
    NO_APPEND,
    /** The thread cannot be examined, or writes through io_uring or AIO. */
    UNKNOWN
  }

  private static final boolean ARM = "aarch64".equals(System.getProperty("os.arch"));
  private static final boolean X86 = "amd64".equals(System.getProperty("os.arch"));

  /** write, pwrite64, writev, pwritev, sendfile and splice, none of which has flags for a write. */
  private static final Set<String> PLAIN_WRITES =
      ARM
          ? Set.of("64", "68", "66", "70", "71", "76")
          : Set.of("1", "18", "20", "296", "40", "275");

  /** rename, renameat and renameat2. */
  private static final Set<String> RENAMES = ARM ? Set.of("38", "276") : Set.of("82", "264", "316");

  private static final String PWRITEV2 = ARM ? "287" : "328";
  private static final int PWRITEV2_FLAGS_FIELD = 6;
  private static final long RWF_APPEND = 0x10;
  private static final long RWF_NOAPPEND = 0x20;

  /** A thread that has just sent its request may not have gone to sleep yet. */
  private static final long SLEEP_WAIT_NANOS = TimeUnit.SECONDS.toNanos(1);

  private static final long PAUSE_NANOS = 50_000;

  private CallingThread() {}

  public static WriteMode writeMode(int thread) {
    String[] call = systemCall(thread).split(" ", -1);
    if (!call[0].equals(PWRITEV2)) {
      return PLAIN_WRITES.contains(call[0]) ? WriteMode.AS_OPENED : WriteMode.UNKNOWN;
    }
    long flags = Long.parseUnsignedLong(call[PWRITEV2_FLAGS_FIELD].substring("0x".length()), 16);
    if ((flags & RWF_APPEND) != 0) {
      return WriteMode.APPEND;
    }
    return (flags & RWF_NOAPPEND) != 0 ? WriteMode.NO_APPEND : WriteMode.AS_OPENED;
  }

  /** The thread's current system call with its arguments, or null if that is not a rename. */
  public static @Nullable String renameCall(int thread) {
    String call = systemCall(thread);
    return RENAMES.contains(call.split(" ", 2)[0]) ? call : null;
  }

  /** Whether it has the capability, in a user namespace that maps the file's owner. */
  public static boolean hasCapability(int thread, int capability, int fileUid) {
    if (!isEffective(read(thread + "/status"), capability)) {
      return false;
    }
    String map = read(thread + "/uid_map");
    return map.equals(read("self/uid_map"))
        || map.lines().anyMatch(line -> maps(line, Integer.toUnsignedLong(fileUid)));
  }

  /**
   * Whether it has the capability in this process's user namespace, and not just in one of its own
   * making. A thread that cannot be seen has it if it is root's.
   */
  static boolean isPrivileged(int thread, int uid, int capability) {
    String status = read(thread + "/status");
    return status.isEmpty()
        ? uid == 0
        : isEffective(status, capability) && read(thread + "/uid_map").equals(read("self/uid_map"));
  }

  private static boolean isEffective(String status, int capability) {
    return status
        .lines()
        .filter(line -> line.startsWith("CapEff:"))
        .map(line -> Long.parseUnsignedLong(line.substring("CapEff:".length()).strip(), 16))
        .anyMatch(bits -> (bits >>> capability & 1) != 0);
  }

  /** A {@code uid_map} line has the first id in the namespace, that id for us, and a count. */
  private static boolean maps(String line, long uid) {
    String[] fields = line.strip().split(" +", -1);
    long first = Long.parseLong(fields[1]);
    return uid >= first && uid - first < Long.parseLong(fields[2]);
  }

  /** The call's number and its arguments. Empty on a machine whose numbers are not known here. */
  private static String systemCall(int thread) {
    if (thread == 0 || (!ARM && !X86)) {
      return "";
    }
    long start = System.nanoTime();
    String call = read(thread + "/syscall");
    while (call.startsWith("running") && System.nanoTime() - start < SLEEP_WAIT_NANOS) {
      LockSupport.parkNanos(PAUSE_NANOS);
      call = read(thread + "/syscall");
    }
    return call;
  }

  /** Empty if the file is missing or this process may not read it. */
  private static String read(String file) {
    try {
      return Files.readString(Path.of("/proc", file), StandardCharsets.ISO_8859_1);
    } catch (IOException e) {
      return "";
    }
  }
}
