package dev.fxfs.internal.device;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;

/**
 * A thread as {@code /proc} shows it, so that another process can tell whether it still runs.
 *
 * @param bootId empty on a host without {@code /proc}
 * @param namespaces the pid and time namespaces, within which the numbers hold
 * @param startTicks distinguishes the thread from a later one with the same number
 */
record ThreadId(String bootId, String namespaces, long uid, long pid, long tid, long startTicks) {
  private static final Path PROC = Path.of("/proc");

  /** In a {@code stat} file, counted from the field after the command's name. */
  private static final int START_FIELD = 19;

  enum State {
    RUNNING,
    ENDED,
    UNKNOWN
  }

  static ThreadId current() {
    try {
      Path self = PROC.resolve("thread-self");
      // The link reads PID/task/TID.
      Path numbers = Files.readSymbolicLink(self);
      Path time = self.resolve("ns/time");
      return new ThreadId(
          Files.readString(PROC.resolve("sys/kernel/random/boot_id")).strip(),
          // The numbers are those of the namespace that this /proc was mounted in.
          Files.getAttribute(PROC, "unix:dev")
              + " "
              + (Files.isSymbolicLink(time) ? Files.readSymbolicLink(time) : ""),
          Integer.toUnsignedLong((Integer) Files.getAttribute(self, "unix:uid")),
          Long.parseLong(numbers.getName(0).toString()),
          Long.parseLong(numbers.getName(2).toString()),
          Long.parseLong(statOf(self)[START_FIELD]));
    } catch (IOException noProc) {
      return new ThreadId("", "", 0, ProcessHandle.current().pid(), 0, 0);
    }
  }

  /** What the process of the thread {@code observer} can tell about this thread. */
  State stateSeenBy(ThreadId observer) {
    if (bootId.isEmpty() || !bootId.equals(observer.bootId)) {
      return State.UNKNOWN;
    }
    boolean sameNumbers = namespaces.equals(observer.namespaces);
    try {
      String[] stat = statOf(PROC.resolve(pid + "/task/" + tid));
      boolean exited = stat[0].equals("Z") || stat[0].equals("X");
      if (!exited && Long.parseLong(stat[START_FIELD]) == startTicks) {
        return State.RUNNING;
      }
      return sameNumbers ? State.ENDED : State.UNKNOWN;
    } catch (NoSuchFileException e) {
      // The mount option hidepid hides the processes of other users, except from root.
      boolean visible = observer.uid == uid || observer.uid == 0;
      return sameNumbers && visible ? State.ENDED : State.UNKNOWN;
    } catch (IOException hiddenOrExiting) {
      return State.UNKNOWN;
    }
  }

  private static String[] statOf(Path thread) throws IOException {
    String line = Files.readString(thread.resolve("stat"), ISO_8859_1);
    return line.substring(line.lastIndexOf(')') + 2).split(" ", -1);
  }
}
