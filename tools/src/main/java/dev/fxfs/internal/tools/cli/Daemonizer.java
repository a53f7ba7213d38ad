package dev.fxfs.internal.tools.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fuse.linux.Linux;
import dev.fxfs.internal.fuse.linux.StandardOutput;
import java.io.FileDescriptor;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintStream;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Set;
import org.apache.commons.io.output.TeeOutputStream;
import org.jspecify.annotations.Nullable;

/**
 * Moves a mount that has become usable into the background.
 *
 * <p>A JVM cannot fork, and a second one would double the time to mount. So the launcher starts
 * this one as its child and reads its standard output: a NUL byte tells it to return success and
 * leave the child running.
 */
final class Daemonizer {
  /** The system property by which the launcher says that it is listening. */
  private static final String LAUNCHER_PROPERTY = "fxfs.background";

  /**
   * When a mount starts, a larger log is renamed to {@code NAME.1}, which replaces the older one.
   */
  private static final long MAX_LOG_BYTES = 4 << 20;

  private final OutputStream log;
  private final @Nullable StandardOutput crashReports;

  private Daemonizer(OutputStream log, @Nullable StandardOutput crashReports) {
    this.crashReports = crashReports;
    this.log = log;
  }

  /**
   * Opens the log, which must happen before the mount can hide it. Until {@link #detach}, what is
   * logged goes to the terminal too.
   */
  static Daemonizer prepare(Context context) {
    if (!Boolean.getBoolean(LAUNCHER_PROPERTY)) {
      throw new FxfsException(
          ErrorCode.UNSUPPORTED, "only the fxfs launcher can mount in the background; pass -f");
    }
    Path file = logFile(context).toAbsolutePath();
    try {
      Files.createDirectories(file.resolveSibling(""));
      if (Files.isRegularFile(file) && Files.size(file) > MAX_LOG_BYTES) {
        Path old = file.resolveSibling(file.getFileName() + ".1");
        Files.move(file, old, StandardCopyOption.REPLACE_EXISTING);
      }
      makePrivate(file, context.pathVariable("FXFS_LOG") == null);
      OutputStream log = new FileOutputStream(file.toFile(), true);
      System.setErr(new PrintStream(new TeeOutputStream(System.err, log), true, UTF_8));
      return new Daemonizer(log, new StandardOutput(file));
    } catch (IOException e) {
      context
          .terminal()
          .message("warning: " + Messages.describe(Messages.cannot("log to " + file, e)));
      return new Daemonizer(OutputStream.nullOutputStream(), null);
    }
  }

  /** The log names files that other users may not list. A log that the user made keeps its mode. */
  private static void makePrivate(Path file, boolean isDefault) throws IOException {
    Set<PosixFilePermission> mode = PosixFilePermissions.fromString("rw-------");
    try {
      Files.createFile(file, PosixFilePermissions.asFileAttribute(mode));
    } catch (FileAlreadyExistsException e) {
      if (isDefault && Files.isRegularFile(file)) {
        Files.setPosixFilePermissions(file, mode);
      }
    }
  }

  private static Path logFile(Context context) {
    Path chosen = context.pathVariable("FXFS_LOG");
    if (chosen != null) {
      return chosen;
    }
    if (context.user().isRoot()) {
      return Path.of("/var/log/fxfs.log");
    }
    Path state = context.pathVariable("XDG_STATE_HOME");
    String home = context.variables().getOrDefault("HOME", System.getProperty("user.home"));
    return (state != null ? state : Path.of(home, ".local/state")).resolve("fxfs.log");
  }

  /**
   * Detaches from the terminal and the launcher. The JDK replaces a closed standard stream with
   * /dev/null.
   */
  void detach() {
    Linux.setsid();
    PrintStream stream = new PrintStream(log, true, UTF_8);
    System.setOut(stream);
    System.setErr(stream);
    try (OutputStream launcher = new FileOutputStream(FileDescriptor.out)) {
      new FileInputStream(FileDescriptor.in).close();
      new FileOutputStream(FileDescriptor.err).close();
      launcher.write(0);
    } catch (IOException e) {
      throw Messages.cannot("report the mount to the command that asked for it", e);
    }
    if (crashReports != null) {
      crashReports.redirect();
    }
  }
}
