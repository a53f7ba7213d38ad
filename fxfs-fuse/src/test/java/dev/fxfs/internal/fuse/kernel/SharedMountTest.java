package dev.fxfs.internal.fuse.kernel;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.fxfs.internal.fuse.linux.Linux;
import dev.fxfs.internal.fuse.linux.Mounts;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Real mounts of one shared back end. The cases are the functions of {@code two_mounts.py}, since
 * Java cannot make most of their system calls.
 */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class SharedMountTest {
  @TempDir static Path directory;
  private static Process server;

  @BeforeAll
  static void mount() throws Exception {
    assumeTrue(Files.isWritable(Path.of("/dev/fuse")), "needs access to /dev/fuse");
    assumeTrue(Linux.geteuid() == 0, "needs root");
    assumeTrue(
        new ProcessBuilder("sh", "-c", "command -v python3").start().waitFor() == 0,
        "needs the python3 package");
    Files.setPosixFilePermissions(directory, PosixFilePermissions.fromString("rwxr-xr-x"));
    try (InputStream cases = SharedMountTest.class.getResourceAsStream("two_mounts.py")) {
      Files.copy(cases, directory.resolve("two_mounts.py"));
    }
    server =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-cp",
                System.getProperty("java.class.path"),
                SharedMemoryServer.class.getName(),
                directory.toString())
            .redirectError(directory.resolve("log").toFile())
            .start();
    assertThat(server.inputReader().readLine()).as(log()).isEqualTo("mounted");
  }

  @AfterAll
  static void unmount() throws Exception {
    if (server == null) {
      return;
    }
    try {
      server.getOutputStream().close();
      assertThat(server.waitFor(30, TimeUnit.SECONDS)).as("the mounts end").isTrue();
      // One case stores to a mapping of an immutable file.
      assertThat(log().replaceFirst("ERROR .* are lost: the file is immutable", ""))
          .doesNotContain("ERROR", "WARN");
    } finally {
      server.destroyForcibly();
      for (String name : SharedMemoryServer.MOUNTS) {
        Mounts.find(directory.resolve(name)).ifPresent(Mounts::detach);
      }
    }
  }

  @ParameterizedTest
  @CsvSource({
    "open_descriptors_see_changes, a, b",
    "names_and_listings_are_fresh, a, b",
    "permissions_and_acls_are_fresh, a, b",
    "only_private_mappings_work, a, b",
    "strict_calls_take_few_transactions, a, b",
    "an_open_sees_what_was_closed, c, d",
    "refused_data_leaves_the_cache, c, d",
    "a_lock_refreshes_the_cache, c, d",
    "more_readers_under_locks_than_workers_all_finish, c, d",
    "more_mapped_writers_under_locks_than_workers_all_finish, c, d",
    "mapped_stores_are_written_before_a_lock_gives_way, c, d",
    "appends_by_a_flag_of_the_call_lose_nothing, a, b",
    "appends_by_a_flag_of_the_call_lose_nothing, c, d",
    "appends_stay_whole_if_a_write_only_descriptor_gets_the_flag_later, c, d",
    "a_former_owner_changes_nothing_through_a_descriptor, a, b",
    "a_former_owner_changes_nothing_through_a_descriptor, c, d",
    "unchanged_files_stay_cached, c, d",
    "sendfile_sees_own_writes_and_others_after_stat, a, b",
    "sendfile_sees_own_writes_and_others_after_stat, c, d",
    "appends_lose_nothing, a, b",
    "appends_lose_nothing, c, d",
    "an_open_file_outlives_its_name, a, b",
    "an_open_file_outlives_its_name, c, d",
    "racing_creates_all_open_one_file, a, b",
    "racing_creates_all_open_one_file, c, d",
    "of_two_equal_renames_one_fails, a, b",
    "of_two_equal_renames_one_fails, c, d",
    "range_locks_end_as_posix_says, a, b",
    "flocks_end_with_the_last_close, a, b",
    "waits_hold_no_worker_and_end_with_a_signal, a, b"
  })
  void holds(String name, String first, String second) throws Exception {
    Process client =
        new ProcessBuilder("python3", "-uB", "two_mounts.py", name, first, second)
            .directory(directory.toFile())
            .redirectErrorStream(true)
            .start();
    List<String> output = new ArrayList<>();
    BufferedReader lines = client.inputReader();
    for (String line = lines.readLine(); line != null; line = lines.readLine()) {
      if (line.equals("transactions?")) {
        server.outputWriter().append('\n').flush();
        client.outputWriter(UTF_8).append(server.inputReader().readLine()).append('\n').flush();
      } else {
        output.add(line);
      }
    }
    assertThat(client.waitFor()).as("%s\n%s", String.join("\n", output), log()).isZero();
  }

  private static String log() throws IOException {
    return Files.readString(directory.resolve("log"));
  }
}
