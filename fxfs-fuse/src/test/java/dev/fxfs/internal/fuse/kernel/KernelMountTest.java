package dev.fxfs.internal.fuse.kernel;

import static dev.fxfs.internal.device.Failures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.fuse.linux.Linux;
import dev.fxfs.internal.fuse.linux.Mounts;
import java.io.BufferedReader;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * What only a real kernel above a back end that can be watched and made to fail shows. Only child
 * processes touch the mount.
 */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class KernelMountTest {
  private static final String CLASS_PATH = System.getProperty("java.class.path");
  private static final String AS_NOBODY = "setpriv --reuid=65534 --regid=65534 --clear-groups ";

  @TempDir Path directory;
  private final List<Process> children = new ArrayList<>();
  private Path mountPoint;
  private Process server;
  private BufferedReader answers;

  @BeforeEach
  void requireFuse() throws IOException {
    assumeTrue(Files.isWritable(Path.of("/dev/fuse")), "needs access to /dev/fuse");
    assumeTrue(Linux.geteuid() == 0, "needs root");
    mountPoint = Files.createDirectory(directory.resolve("mount point"));
  }

  @AfterEach
  void cleanUp() {
    if (mountPoint != null) {
      children.forEach(Process::destroyForcibly);
      Mounts.find(mountPoint).ifPresent(Mounts::detach);
    }
  }

  @Test
  void synchronousWritesReachSyncAndOthersDoNot() throws Exception {
    mount();
    run("dd if=/dev/zero of=f bs=4k count=3");
    assertThat(ask("syncs")).isZero();
    int expected = 0;
    for (String flag : List.of("sync", "dsync", "direct,dsync")) {
      run("dd if=/dev/zero of=f bs=4k count=3 oflag=" + flag);
      expected += 3;
      assertThat(ask("syncs")).as(flag).isEqualTo(expected);
    }
    run("sync f; sync -d f; sync .");
    assertThat(ask("syncs")).isEqualTo(expected + 3);
  }

  /** The write holds a page's lock, and the mkdir that of the directory. */
  @ParameterizedTest
  @CsvSource({"echo a >>f, invalidate-file", "mkdir d, invalidate-name"})
  void aServerThatIsKilledInsideANotificationEndsAndFreesItsClients(
      String script, String notification) throws Exception {
    mount();
    run("touch f");
    ask("hold-changes");
    Process client = start(script);
    while (ask("syncs") == 0) {
      Thread.sleep(10);
    }
    ask(notification);
    while (!isInsideANotification()) {
      Thread.sleep(10);
    }

    server.destroyForcibly();

    assertThat(client.waitFor(20, TimeUnit.SECONDS)).as("the client ends").isTrue();
    assertThat(client.exitValue()).isNotZero();
    assertThat(server.waitFor(20, TimeUnit.SECONDS)).as("the server ends").isTrue();
  }

  /** Whether the server's thread named "notification" sleeps on a page's lock or a directory's. */
  private boolean isInsideANotification() throws Exception {
    String script = "grep -l '(notification) D' /proc/" + server.pid() + "/task/*/stat";
    // A thread that waits for the disk is in that state too, but not for long.
    return new ProcessBuilder("sh", "-c", script + " && sleep 0.2 && " + script).start().waitFor()
        == 0;
  }

  @Test
  void aFailureInTheBackEndReachesTheProgramEveryTime() throws Exception {
    mount();
    run("echo a >f");
    ask("fail-syncs");
    ask("fail-changes");
    for (String command : List.of("sync f", "sync f", "sync .", "echo b >>f", "mkdir d", "rm f")) {
      assertThat(run("! " + command)).contains("Input/output error");
    }
    assertThat(run("cat f")).isEqualTo("a");
  }

  @Test
  void theKernelReturnsEveryReferenceAndAnOpenFileKeepsItsOwn() throws Exception {
    mount();
    run("mkdir d; cd d; seq 2000 | xargs touch; ln 1 h; ln -s 1 s; mv 2 3; ls -l; echo kept >f");
    Process reader = start("exec 3<d/f; rm -r d; echo; read; dd iflag=direct status=none <&3");
    assertThat(reader.inputReader().readLine()).isEmpty();
    awaitAtMost("inodes", 3);
    reader.outputWriter().append("\n").close();
    assertThat(finish(reader)).isEqualTo("kept");
    awaitAtMost("inodes", 1);
    assertThat(ask("references")).isZero();
  }

  @Test
  void aCachedListingShowsADirectorysNewParent() throws Exception {
    mount();
    // ls would stat dot-dot, so the inode number is taken from the raw listing.
    String dotDot =
        "perl -e 'require q(syscall.ph); sysopen D, shift, 0; $b = q( ) x 4096;"
            + " syscall &SYS_getdents64, fileno D, $b, 4096; print unpack q(x24 Q), $b' ";
    assumeTrue(start("perl -e 'require q(syscall.ph)'").waitFor() == 0, "needs the perl package");
    run("mkdir -p a/d b; ls a/d");
    assertThat(run(dotDot + "a/d")).isEqualTo(run("stat -c %i a"));
    run("mv a/d b");
    assertThat(run(dotDot + "b/d")).isEqualTo(run("stat -c %i b"));
  }

  @Test
  void aWriteByAnotherUserClearsSetUidAndSetGid() throws Exception {
    mount();
    for (String change : List.of("echo x >>f", ": >f", "truncate -s 9 f")) {
      run("touch f; chmod 6777 f; " + AS_NOBODY + "sh -c '" + change + "'");
      assertThat(run("stat --cached=never -c %a f")).as(change).isEqualTo("777");
    }
  }

  @Test
  void aStalledSyncBlocksNoOneAndAnAbortFreesItsCaller() throws Exception {
    mount();
    ask("hold-syncs");
    Process stalled = start("! dd if=/dev/zero of=f count=1 conv=fsync");
    while (ask("syncs") == 0) {
      Thread.sleep(10);
    }
    assertThat(run("echo a >g; cat g")).isEqualTo("a");
    assertFails(ErrorCode.BUSY, () -> Mounts.unmount(mountPoint, false));
    ask("abort");
    assertThat(finish(stalled)).contains("fsync failed");
    assertThat(Mounts.find(mountPoint)).isEmpty();
    assertThat(server.isAlive()).as("waits for the call under way").isTrue();
    server.outputWriter().append("release-syncs\n").flush();
    assertThat(server.waitFor()).isZero();
  }

  @Test
  void aKilledServersMountIsFoundAndCleared() throws Exception {
    mount();
    server.destroyForcibly().waitFor();
    assertThat(Mounts.find(mountPoint).orElseThrow().source()).isEqualTo(MemoryServer.SOURCE);
    Mounts.unmount(mountPoint, false);
    assertThat(Mounts.find(mountPoint)).isEmpty();
  }

  /** The user gets a device node in a mount namespace of its own; the system's stays as it is. */
  @ParameterizedTest
  @ValueSource(strings = {"unmount", "abort"})
  void aUserOtherThanRootMountsAndUnmountsThroughFusermount(String ending) throws Exception {
    assumeTrue(start("command -v fusermount3").waitFor() == 0, "needs the fuse3 package");
    assumeTrue(start("unshare -m true").waitFor() == 0, "needs mount namespaces");
    String script =
        "chmod 755 .; chown 65534 'mount point'; mkdir own; mount -t tmpfs -o mode=755 own own;"
            + " mknod -m 666 own/fuse c 10 229; mount --bind own/fuse /dev/fuse; n=0; for part in"
            + " \"${@:2}\"; do cp -r \"$part\" own/$((++n)).jar; done; chmod -R a+rX own; exec "
            + AS_NOBODY
            + "\"$1\" -cp \"$(printf %s: own/*.jar)\" "
            + MemoryServer.class.getName()
            + " 'mount point' noatime noexec nodiratime";
    List<String> command = new ArrayList<>(List.of("unshare", "-m", "bash", "-ec", script, "-"));
    command.add(java());
    Stream.of(CLASS_PATH.split(":")).filter(part -> new File(part).exists()).forEach(command::add);
    serve(command);
    String inside = "nsenter -m -t " + server.pid() + " " + AS_NOBODY;
    String use = "sh -c 'cd \"$0\"; echo a >f; stat -c %u f; findmnt -no SOURCE,OPTIONS \"$0\"'";
    assertThat(run(inside + use + " \"$PWD\""))
        .startsWith("65534\n" + MemoryServer.SOURCE)
        .contains("nosuid", "noexec", "noatime", "user_id=65534", "default_permissions");
    server.outputWriter().append(ending).append('\n').flush();
    assertThat(server.waitFor()).as(log()).isZero();
    assertThat(answers.lines()).contains("ended");
  }

  private void mount() throws IOException {
    serve(List.of(java(), "-cp", CLASS_PATH, MemoryServer.class.getName(), "mount point"));
  }

  private void serve(List<String> command) throws IOException {
    ProcessBuilder builder = new ProcessBuilder(command).directory(directory.toFile());
    server = builder.redirectError(directory.resolve("log").toFile()).start();
    children.add(server);
    answers = server.inputReader();
    assertThat(answers.readLine()).as(log()).isEqualTo("mounted");
  }

  private String log() throws IOException {
    return Files.readString(directory.resolve("log"));
  }

  private static String java() {
    return Path.of(System.getProperty("java.home"), "bin", "java").toString();
  }

  private int ask(String command) throws IOException {
    server.outputWriter().append(command).append('\n').flush();
    return Integer.parseInt(answers.readLine());
  }

  /** The kernel forgets in the background. */
  private void awaitAtMost(String what, int count) throws Exception {
    for (int tries = 0; tries < 3000 && ask(what) > count; tries++) {
      Thread.sleep(10);
    }
    assertThat(ask(what)).isLessThanOrEqualTo(count);
  }

  private Process start(String script) throws IOException {
    ProcessBuilder builder =
        new ProcessBuilder("bash", "-ec", "cd \"$0\"; " + script, mountPoint.toString());
    builder.environment().put("LC_ALL", "C");
    Process child = builder.redirectErrorStream(true).start();
    children.add(child);
    return child;
  }

  private String run(String script) throws InterruptedException, IOException {
    return finish(start(script));
  }

  private static String finish(Process child) throws InterruptedException {
    String output = child.inputReader().lines().collect(Collectors.joining("\n"));
    assertThat(child.waitFor()).as(output).isZero();
    return output;
  }
}
