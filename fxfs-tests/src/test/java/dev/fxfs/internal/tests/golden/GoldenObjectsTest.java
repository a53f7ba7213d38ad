package dev.fxfs.internal.tests.golden;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.CachePolicy;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.s3.client.MemoryStorage;
import dev.fxfs.internal.shared.SharedBackend;
import dev.fxfs.internal.shared.SharedCheck;
import dev.fxfs.internal.shared.SharedDeletion;
import dev.fxfs.internal.shared.SharedFileSystem;
import dev.fxfs.internal.shared.SharedMountOptions;
import java.nio.ByteBuffer;
import java.time.Clock;
import java.time.Duration;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A shared file system with its data in objects, as the first release with them left it. */
@Timeout(120)
class GoldenObjectsTest {
  private final KvStore store = Golden.load("objects", new MemoryCluster().open("golden"));
  private final MemoryStorage storage = Golden.objects("objects");

  @ParameterizedTest
  @CsvSource({
    "objects.kv.gz, 3be131f30aeb6a21889db406c94e1c323cdf60702d64212c5cb5c1adc9c01f9c",
    "objects.s3.gz, 2662a7b2e923ff7c2901cfba989011b84fe029a79bbf42bbdf75b15a8058b2f6",
    "deleting.kv.gz, c5365433c83f4bd902c885699b287d46c8663c3548b6ccd1549c7c59c8e74cf3"
  })
  void theyAreAsTheyWereWritten(String file, String sha256) {
    assertThat(Golden.sha256(Golden.bytes(file))).isEqualTo(sha256);
  }

  @Test
  void aNewMountReadsItAndFinishesTheWorkOfTheDeadOne() throws InterruptedException {
    assertThat(SharedFileSystem.describe(store).storage())
        .hasToString("s3://bucket/golden?endpoint=http://127.0.0.1:9");
    assertClean();
    SharedMountOptions options =
        new SharedMountOptions(CachePolicy.STRICT, false, Duration.ofMillis(600), "new");
    try (SharedBackend backend = SharedBackend.open(store, options, url -> storage)) {
      Vfs vfs = new Vfs(backend, Clock.systemUTC());
      assertFiles(vfs);
      while (SharedFileSystem.describe(store).mounts().contains("first mount")) {
        Thread.sleep(20);
      }
      backend.settle();
      assertThat(storage.contents()).as("two of the four, a moved block and the marker").hasSize(4);
      assertFiles(vfs);
      Edit.make(vfs);
    }
    assertClean();
  }

  @Test
  void aDeletionThatWasCutKeepsUsersOutAndIsFinished() {
    KvStore cut = Golden.load("deleting", new MemoryCluster().open("golden"));
    assertThatThrownBy(() -> SharedFileSystem.describe(cut)).hasMessageContaining("partly deleted");

    SharedDeletion.delete(cut, SharedDeletion.inspect(cut).uuid(), url -> storage);

    assertThat(Golden.rowsOf(cut)).isEmpty();
    assertThat(storage.contents()).isEmpty();
  }

  private void assertClean() {
    // The dead mount never reported its usage.
    assertThat(SharedCheck.run(store, true, false, url -> storage).findings())
        .allMatch(found -> found.name().equals("tree-totals"));
  }

  private static void assertFiles(Vfs vfs) {
    Map.of("numbers", 30_000, "rewritten", 30_000, "copy", 30_000, "small", 3000)
        .forEach(
            (name, lines) -> {
              byte[] bytes = new byte[1 << 18];
              int count =
                  vfs.read(vfs.lookup(Vfs.ROOT, Name.of(name)).id(), 0, ByteBuffer.wrap(bytes));
              assertThat(new String(bytes, 0, count, UTF_8))
                  .isEqualTo(
                      IntStream.rangeClosed(1, lines)
                          .mapToObj(n -> n + "\n")
                          .collect(Collectors.joining()));
            });
  }
}
