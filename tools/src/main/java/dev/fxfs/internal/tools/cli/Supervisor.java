package dev.fxfs.internal.tools.cli;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/**
 * A shell that runs this process's command again if the process dies. It reads the command from a
 * pipe, which ends only with this process, and then becomes the new server. As a child it is in the
 * same cgroup, so systemd stops it with the mount's unit.
 */
final class Supervisor implements AutoCloseable {
  /** When the earlier servers of these mounts were restarted, by {@link System#nanoTime}. */
  private static final String PROPERTY = "fxfs.restarts";

  private static final String LIMIT_VARIABLE = "FXFS_RESTARTS";
  private static final int DEFAULT_LIMIT = 5;

  /** Restarts that lie further back do not count towards the limit. */
  private static final Duration WINDOW = Duration.ofMinutes(5);

  private static final String SCRIPT = "mapfile -d '' command; exec -a \"${command[@]}\"";

  private final int limit;
  private final List<Long> restartNanos = new ArrayList<>();

  @GuardedBy("this")
  private @Nullable Process shell;

  Supervisor(Context context) {
    String text = context.variables().getOrDefault(LIMIT_VARIABLE, "");
    if (!text.matches("[0-9]{0,3}")) {
      throw new FxfsException(ErrorCode.INVALID, LIMIT_VARIABLE + " is a number from 0 to 999");
    }
    limit = text.isEmpty() ? DEFAULT_LIMIT : Integer.parseInt(text);
    if (isRestart()) {
      long now = System.nanoTime();
      Stream.of(System.getProperty(PROPERTY).split(",", -1))
          .filter(time -> !time.isEmpty())
          .map(Long::valueOf)
          .filter(time -> now - time < WINDOW.toNanos())
          .forEach(restartNanos::add);
      restartNanos.add(now);
    }
  }

  /** Whether this process was started because the one before it died. */
  static boolean isRestart() {
    return System.getProperty(PROPERTY) != null;
  }

  boolean hasRestartedTooOften() {
    return restartNanos.size() > limit;
  }

  /** Starts the shell, unless it runs or restarts are off. */
  synchronized void start() {
    if (shell != null || limit == 0) {
      return;
    }
    try {
      byte[] command = command();
      Process started =
          new ProcessBuilder("setsid", "bash", "-c", SCRIPT, "fxfs-supervisor")
              .redirectOutput(ProcessBuilder.Redirect.DISCARD)
              .redirectError(ProcessBuilder.Redirect.DISCARD)
              .start();
      shell = started;
      started.getOutputStream().write(command);
      started.getOutputStream().flush();
    } catch (IOException e) {
      LoggerFactory.getLogger("fxfs")
          .warn("if this process dies, its mounts stay dead: {}", Messages.describe(e));
    }
  }

  /** The process's name, the program and its arguments, each with a NUL after it. */
  private byte[] command() throws IOException {
    String own = Files.readString(Path.of("/proc/self/cmdline"), StandardCharsets.ISO_8859_1);
    String arguments =
        own.substring(own.indexOf(0) + 1).replaceFirst("^-D" + PROPERTY + "=[^\0]*\0", "");
    String times = restartNanos.stream().map(Object::toString).collect(Collectors.joining(","));
    Path java = Path.of(System.getProperty("java.home"), "bin", "java");
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    bytes.write(
        String.join("\0", "fxfs", java.toString(), "-D" + PROPERTY + "=" + times, "")
            .getBytes(Messages.LOCALE_CHARSET));
    bytes.write(arguments.getBytes(StandardCharsets.ISO_8859_1));
    return bytes.toByteArray();
  }

  /**
   * Ends the shell. {@link Process#destroy} would close its pipe, which is its sign to go ahead.
   */
  @Override
  public synchronized void close() {
    if (shell != null) {
      shell.toHandle().destroyForcibly();
      shell.onExit().join();
    }
  }
}
