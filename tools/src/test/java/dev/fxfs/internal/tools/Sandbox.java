package dev.fxfs.internal.tools;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.jnr.JnrMount;
import dev.fxfs.internal.fuse.linux.KernelRelease;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.tools.cli.Main;
import dev.fxfs.internal.tools.command.Streams;
import dev.fxfs.internal.tools.host.User;
import java.io.File;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.Assumptions;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/**
 * A temporary folder in which a test runs commands, mounts and attaches loop devices.
 *
 * <p>Mounts run the launcher in processes of their own, and tests reach into them only through
 * {@link #sh}, so that a stuck mount costs a timeout and not the test's JVM. However the test ends,
 * its processes are killed, its mounts and loop devices detached, and its folder removed.
 */
public final class Sandbox implements BeforeEachCallback, AfterEachCallback {
  public static final Duration LIMIT = Duration.ofSeconds(120);

  private static final String SYSTEM_PATH = System.getenv("PATH") + ":/usr/sbin:/sbin";

  /** The variable by which this sandbox finds the processes that its scripts left running. */
  private static final String MARKER = "TEST_SANDBOX";

  private final List<Process> processes = new ArrayList<>();
  private final List<String> loopDevices = new ArrayList<>();
  private final Map<String, String> variables = new HashMap<>();
  private Path base;
  private Path folder;
  private boolean afterKill;

  /** A process that was started, and the files that take its output. */
  public record Job(Process process, Path out, Path err) {
    public Outcome await() throws IOException, InterruptedException {
      assertThat(process.waitFor(LIMIT.toSeconds(), TimeUnit.SECONDS))
          .as("%s ends in time", process.info().commandLine())
          .isTrue();
      return new Outcome(process.exitValue(), read(out), read(err));
    }

    private static String read(Path file) throws IOException {
      return new String(Files.readAllBytes(file), UTF_8);
    }
  }

  @Override
  public void beforeEach(ExtensionContext context) throws IOException {
    base = Files.createTempDirectory("fxfs").toRealPath();
    folder = Files.createDirectory(base.resolve("work"));
    variables.put("FXFS_RUNTIME_DIR", Files.createDirectory(base.resolve("run")).toString());
    variables.put("FXFS_LOG", log().toString());
    // A test that kills a server looks at what it left, unless it unsets this.
    variables.put("FXFS_RESTARTS", "0");
    variables.put(MARKER, base.toString());
    TestInstallation installation = TestInstallation.of(context);
    variables.put("TEST_JAR", installation.jar().toString());
    variables.put("FXFS_JAVA_OPTS", "-XX:TieredStopAtLevel=1");
    variables.put("JAVA_HOME", System.getProperty("java.home"));
    variables.put("PATH", installation.bin() + ":" + SYSTEM_PATH);
  }

  public static void assumeFuse() {
    assumeTrue(Files.isWritable(Path.of("/dev/fuse")), "needs /dev/fuse");
  }

  public static void assumeDriver(String name) {
    assumeFuse();
    if (name.equals("jnr-fuse")) {
      try {
        JnrMount.checkAvailable();
      } catch (FxfsException e) {
        Assumptions.abort(e.getMessage());
      }
    }
  }

  public static void assumeRoot() {
    assumeTrue(User.current().isRoot(), "needs root");
  }

  public static void assumeLinux(int major, int minor, String feature) {
    assumeTrue(
        KernelRelease.isAtLeast(major, minor),
        "needs Linux " + major + "." + minor + " for " + feature);
  }

  public static void assumeProgram(String name) {
    assumeTrue(
        Stream.of(SYSTEM_PATH.split(":")).anyMatch(bin -> Files.isExecutable(Path.of(bin, name))),
        "needs " + name);
  }

  /** A path in the folder where commands run. */
  public Path path(String name) {
    return folder.resolve(name);
  }

  /** Adds to the environment of every later command. */
  public void export(Map<String, String> more) {
    variables.putAll(more);
  }

  /** Where background mounts log. */
  public Path log() {
    return base.resolve("log");
  }

  /** Runs a command in this JVM, which suits all but a mount that succeeds. */
  public Outcome fxfs(Object... args) {
    return fxfs(Streams.none(), args);
  }

  /** The same, for one that reads or writes bytes on its standard streams. */
  public Outcome fxfs(Streams standard, Object... args) {
    StringWriter out = new StringWriter();
    StringWriter err = new StringWriter();
    String[] words = Stream.of(args).map(Object::toString).toArray(String[]::new);
    int status = Main.run(words, new PrintWriter(out), new PrintWriter(err), variables, standard);
    return new Outcome(status, out.toString(), err.toString());
  }

  /** Runs a bash script that stops at its first failure. It has the launcher on its PATH. */
  public Outcome sh(String script, Object... args) throws IOException, InterruptedException {
    return start(script, args).await();
  }

  /**
   * Runs a script in a mount namespace of its own, whose mounts no one else sees. The copies of
   * other Fxfs mounts go first, or they would keep those from ending.
   */
  public Outcome shPrivately(String script, Object... args)
      throws IOException, InterruptedException {
    assumeRoot();
    assumeFuse();
    String whole = "umount -alcq -t fuse.fxfs,fuseblk.fxfs 2>/dev/null || true\n" + script;
    return sh(
        "unshare --mount --propagation private bash -euo pipefail -c \"$1\" sh \"${@:2}\"",
        Stream.concat(Stream.of(whole), Stream.of(args)).toArray());
  }

  /**
   * The same for a script that mounts as other users: {@code as UID COMMAND...} runs a command as
   * one, whose mounts log to {@code .local/state/fxfs.log}.
   */
  public Outcome shWithUsers(String script, Object... args)
      throws IOException, InterruptedException {
    assumeRoot();
    assumeProgram("fusermount3");
    openToAllUsers();
    // The machine's own /dev/fuse may be closed to users, and stays as it is.
    String prelude =
        """
        mkdir dev; mount -t tmpfs dev dev
        mknod -m 666 dev/fuse c 10 229; mount --bind dev/fuse /dev/fuse
        as() { setpriv --reuid=$1 --regid=$1 --clear-groups env -u FXFS_LOG HOME="$PWD" "${@:2}"; }
        unset XDG_STATE_HOME
        """;
    return shPrivately(prelude + script, args);
  }

  /** Lets every user reach the folder. */
  public void openToAllUsers() throws IOException, InterruptedException {
    sh("chmod -R a+rX ..; chmod 1777 . ../run").ok();
  }

  public Job start(String script, Object... args) throws IOException {
    // A build that a script runs in the background would hand on its ignoring of SIGINT.
    List<String> command = new ArrayList<>(List.of("env", "--default-signal=INT"));
    command.addAll(List.of("bash", "-euo", "pipefail", "-c", script, "sh"));
    Stream.of(args).forEach(argument -> command.add(argument.toString()));
    Path out = Files.createTempFile(base, "out", "");
    Path err = Files.createTempFile(base, "err", "");
    ProcessBuilder builder = new ProcessBuilder(command).directory(folder.toFile());
    builder.environment().putAll(variables);
    builder.redirectInput(new File("/dev/null"));
    Process process = builder.redirectOutput(out.toFile()).redirectError(err.toFile()).start();
    processes.add(process);
    return new Job(process, out, err);
  }

  /** Makes and formats an image, or a loop device over one. */
  public Path format(String size, boolean loopDevice) throws IOException, InterruptedException {
    Path image = path("disk.img");
    sh("truncate -s \"$1\" \"$2\"", size, image).ok();
    Path device = loopDevice ? attach(image) : image;
    fxfs("mkfs", device).ok();
    return device;
  }

  public Path attach(Path image, String... options) throws IOException, InterruptedException {
    assumeTrue(Files.isWritable(Path.of("/dev/loop-control")), "needs loop devices");
    String device =
        sh("losetup --find --show $2 \"$1\"", image, String.join(" ", options)).ok().strip();
    loopDevices.add(device);
    return Path.of(device);
  }

  /** Mounts on {@code mnt} in the background, and returns the process that serves the mount. */
  public ProcessHandle mount(Path device, Object... options)
      throws IOException, InterruptedException {
    assumeFuse();
    if (Arrays.toString(options).contains("jnr-fuse")) {
      assumeDriver("jnr-fuse");
    }
    Files.createDirectories(path("mnt"));
    Object[] args = Stream.concat(Stream.of(device), Stream.of(options)).toArray();
    Outcome mounted = sh("fxfs mount \"$@\" mnt", args);
    // A kill can cut the journal's last record short, and the next mount then says so.
    String err =
        afterKill ? mounted.err().replaceFirst(".* WARN replay drops .*\n", "") : mounted.err();
    afterKill = false;
    new Outcome(mounted.status(), mounted.out(), err).ok();
    return servers().stream()
        .max(Comparator.comparing(server -> server.info().startInstant().orElse(Instant.MIN)))
        .orElseThrow();
  }

  public void umount() {
    fxfs("umount", path("mnt")).ok();
  }

  public void clearKilledMount() {
    fxfs("umount", path("mnt")).refused(0, "cleared");
    afterKill = true;
  }

  public boolean isMounted() {
    return Mounts.find(path("mnt")).isPresent();
  }

  /** Sends SIGKILL, and waits until the process has let go of everything. */
  public static void kill(ProcessHandle process) throws InterruptedException {
    process.destroyForcibly();
    awaitEnd(process);
  }

  /** A process that no one reaps still counts as alive, but has no executable any more. */
  public static void awaitEnd(ProcessHandle process) throws InterruptedException {
    await("the process ends", () -> !process.isAlive() || process.info().command().isEmpty());
  }

  public static void await(String what, BooleanSupplier condition) throws InterruptedException {
    long start = System.nanoTime();
    while (!condition.getAsBoolean()) {
      assertThat(Duration.ofNanos(System.nanoTime() - start)).as(what).isLessThan(LIMIT);
      Thread.sleep(10);
    }
  }

  /** The JVMs that run a jar in this sandbox. Background mounts are no longer our children. */
  private List<ProcessHandle> servers() {
    return ProcessHandle.allProcesses()
        .filter(
            process ->
                Stream.of(process.info().arguments().orElse(new String[0]))
                    .anyMatch(word -> word.endsWith("/fxfs.jar")))
        .filter(this::startedHere)
        .toList();
  }

  private boolean startedHere(ProcessHandle process) {
    try {
      return Files.readString(
              Path.of("/proc/" + process.pid() + "/environ"), StandardCharsets.ISO_8859_1)
          .contains(MARKER + "=" + base + "\0");
    } catch (IOException endedOrAnotherUsers) {
      return false;
    }
  }

  @Override
  public void afterEach(ExtensionContext context) throws IOException, InterruptedException {
    for (Process process : processes) {
      List<ProcessHandle> descendants = process.descendants().toList();
      process.destroyForcibly();
      descendants.forEach(ProcessHandle::destroyForcibly);
    }
    for (ProcessHandle server : servers()) {
      // Its supervisor goes first, or it would start another.
      server.children().forEach(ProcessHandle::destroyForcibly);
      kill(server);
    }
    for (Mounts.Entry mount : Mounts.list()) {
      if (mount.mountPoint().startsWith(base)) {
        Mounts.detach(mount);
      }
    }
    for (String device : loopDevices) {
      sh("losetup --detach \"$1\"", device).ok();
    }
    if (context.getExecutionException().isPresent() && Files.exists(log())) {
      System.err.println("The mounts' log:\n" + Files.readString(log()));
    }
    Process remove = new ProcessBuilder("rm", "-rf", "--one-file-system", base.toString()).start();
    assertThat(remove.waitFor(LIMIT.toSeconds(), TimeUnit.SECONDS)).isTrue();
  }
}
