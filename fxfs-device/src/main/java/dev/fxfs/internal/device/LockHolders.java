package dev.fxfs.internal.device;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Names the process that holds a device, for an error message. No decision depends on it. */
final class LockHolders {
  private LockHolders() {}

  static String hostName() {
    try {
      return Files.readString(Path.of("/proc/sys/kernel/hostname"), ISO_8859_1).strip();
    } catch (IOException noProc) {
      return "";
    }
  }

  static String describe(OwnerRecord.Writer writer) {
    ThreadId thread = writer.thread();
    if (thread.stateSeenBy(ThreadId.current()) == ThreadId.State.RUNNING) {
      return describe(thread.pid());
    }
    return "process %s of user %s on the host or container '%s'"
        .formatted(thread.pid(), thread.uid(), Printable.of(writer.host()));
  }

  /** Another process that has locked the file, if the kernel shows one. */
  static Optional<String> ofLock(Path file) {
    try {
      long device = (Long) Files.getAttribute(file, "unix:dev");
      // A line reads "1: POSIX  ADVISORY  WRITE 4711 fe:00:123 0 EOF".
      String id =
          "%02x:%02x:%s"
              .formatted(
                  StorageId.major(device),
                  StorageId.minor(device),
                  Long.toUnsignedString((Long) Files.getAttribute(file, "unix:ino")));
      Matcher lock =
          Pattern.compile(": POSIX +\\w+ +\\w+ +([1-9][0-9]*) " + id + " ")
              .matcher(Files.readString(Path.of("/proc/locks")));
      return lock.results()
          .map(match -> Long.parseLong(match.group(1)))
          .filter(pid -> pid != ProcessHandle.current().pid())
          .findFirst()
          .map(LockHolders::describe);
    } catch (IOException | UnsupportedOperationException noProc) {
      return Optional.empty();
    }
  }

  /** Adds the name of an fxfs command. The arguments of other programs may hold secrets. */
  private static String describe(long pid) {
    String process = "process " + pid;
    try {
      String words = Files.readString(Path.of("/proc/" + pid + "/cmdline"), ISO_8859_1);
      Matcher command = Pattern.compile("/fxfs\\.jar\0([a-z.]+)\0").matcher(words);
      return command.find() ? process + " (fxfs " + command.group(1) + ")" : process;
    } catch (IOException gone) {
      return process;
    }
  }
}
