package dev.fxfs.internal.tests.golden;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static dev.fxfs.internal.device.Failures.assertFails;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.Report;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.CachePolicy;
import dev.fxfs.internal.posix.backend.FileLock;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.replica.Replica;
import dev.fxfs.internal.replica.ReplicaSender;
import dev.fxfs.internal.replica.SourceVolume;
import dev.fxfs.internal.replica.TransferProgress;
import dev.fxfs.internal.replica.TransferResult;
import dev.fxfs.internal.shared.SharedBackend;
import dev.fxfs.internal.shared.SharedCheck;
import dev.fxfs.internal.shared.SharedFileSystem;
import dev.fxfs.internal.shared.SharedInfo;
import dev.fxfs.internal.shared.SharedMountOptions;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.engine.Options;
import java.time.Clock;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What a release has left in a cluster can be read, and written further. */
@Timeout(120)
class GoldenClusterTest {
  private final KvStore store = new MemoryCluster().open("golden");

  @ParameterizedTest
  @CsvSource({"replica-plain, default", "replica-encrypted, vault"})
  void aReplicaIsRestoredAndTakenOver(String dump, String volume) {
    Golden.load(dump, store);
    try (Engine restored = restore()) {
      assertThat(Listing.ofVolume(restored, volume)).isEqualTo(Golden.listing(dump));
      Edit.make(restored, volume);
      TransferResult sent =
          new ReplicaSender(new SourceVolume(restored, volume, "new"), store)
              .send(true, TransferProgress.NONE);
      assertThat(sent.full()).isFalse();
      assertReplicaEquals(restored, volume);
    }
  }

  @ParameterizedTest
  @CsvSource({"replica-plain, default, true", "replica-encrypted, vault, false"})
  void theImageGoesOnSendingToItsReplica(String dump, String volume, boolean wasCut) {
    Golden.load(dump, store);
    try (Engine source = Golden.open(Golden.image("layers"))) {
      Edit.make(source, volume);
      TransferResult sent =
          new ReplicaSender(new SourceVolume(source, volume, "golden"), store)
              .send(false, TransferProgress.NONE);
      assertThat(sent.full()).isFalse();
      assertThat(sent.resumed()).isEqualTo(wasCut);
      assertReplicaEquals(source, volume);
    }
  }

  @ParameterizedTest
  @CsvSource({
    "gathered-replica, gathered-layers, default, 1,"
        + " 0ba0f6ed824691198da1cebd83c2b9470e354ede71587ca52b4926e50c388f67",
    "gathered-replica-encrypted, gathered-layers, vault, 1,"
        + " 627d51794eea961f841b3e6eb2aaa2402d074b1feb9e5470fd236529346307bb",
    "zstd-replica, zstd-layers, default, 5,"
        + " 4da5e145b67494affd20e82eb180de022726bfba4ff9c462fe295d2c10b26643"
  })
  void aReplicaWithFeaturesEqualsTheImageThatSentIt(
      String dump, String image, String volume, long features, String sha256) {
    assertThat(Golden.sha256(Golden.bytes(dump + ".kv.gz"))).isEqualTo(sha256);
    byte[] head = Golden.load(dump, store).transact(kv -> kv.get(KvKeys.head()));
    assertThat(new ByteReader(head, Frame.HEADER_BYTES, head.length).u64()).isEqualTo(features);

    try (Engine source = Golden.open(Golden.image(image))) {
      assertReplicaEquals(source, volume);
    }
  }

  @Test
  void aSharedFileSystemIsCleanAndReadsAsListed() {
    String before = Golden.fingerprint(Golden.load("shared", store));
    assertSharedIsClean();
    SharedInfo info = SharedFileSystem.describe(store);
    assertThat(info.label()).isEqualTo("golden");
    assertThat(info.blockBytes()).isEqualTo(8192);
    assertThat(info.mounts()).containsExactly("first mount");
    try (SharedBackend backend = mount(true, Duration.ofHours(1))) {
      assertThat(Listing.ofFiles(vfsOf(backend))).isEqualTo(Golden.listing("shared"));
    }
    assertThat(Golden.fingerprint(store)).isEqualTo(before);
  }

  @Test
  void theLocksOfAnOldMountStillHold() {
    Golden.load("shared", store);
    try (SharedBackend backend = mount(false, Duration.ofHours(1))) {
      Vfs vfs = vfsOf(backend);
      long file = vfs.lookup(Vfs.ROOT, Name.of("locked")).id();
      assertThat(vfs.locks().test(file, FileLock.wholeFile(1, false)))
          .extracting(FileLock::owner, FileLock::exclusive, FileLock::first, FileLock::last)
          .containsExactly(77L, true, 10L, 19L);
      assertThat(vfs.locks().test(file, FileLock.wholeFile(1, true)))
          .extracting(FileLock::owner, FileLock::exclusive, FileLock::first, FileLock::last)
          .containsExactly(78L, false, 0L, FileLock.END);
    }
  }

  @Test
  void aNewMountClearsUpAfterTheDeadOnesAndGoesOn() throws InterruptedException {
    Golden.load("shared", store);
    List<String> changed;
    try (SharedBackend backend = mount(false, Duration.ofMillis(600))) {
      while (SharedFileSystem.describe(store).mounts().contains("first mount")) {
        Thread.sleep(20);
      }
      backend.settle();
      assertThat(Golden.rowsOf(store))
          .extracting(row -> new String(row.key(), ISO_8859_1))
          .as("locks, handles and chores")
          .noneMatch(key -> key.startsWith("l") || key.startsWith("o") || key.startsWith("mc"));
      Vfs vfs = vfsOf(backend);
      assertThat(Listing.ofFiles(vfs)).isEqualTo(Golden.listing("shared"));
      Edit.make(vfs);
      changed = Listing.ofFiles(vfs);
    }
    assertSharedIsClean();
    try (SharedBackend backend = mount(true, Duration.ofHours(1))) {
      assertThat(Listing.ofFiles(vfsOf(backend))).isEqualTo(changed);
    }
  }

  @Test
  void aMountThatComesBackToANewerFormatStops() throws InterruptedException {
    SharedFileSystem.format(store, BLOCK_BYTES, "", 0, 0, Clock.systemUTC());
    try (SharedBackend backend = mount(false, Duration.ofMillis(100))) {
      // What a later release does when it has waited out the lease of a silent mount.
      store.run(
          kv -> {
            kv.put(KvKeys.head(), Newer.FEATURE.frame(kv.get(KvKeys.head())));
            for (String scope : List.of("mf", "ml")) {
              byte[] prefix = scope.getBytes(UTF_8);
              kv.scanKeys(prefix, KvKeys.endOf(prefix), 64).forEach(kv::delete);
            }
          });
      String before = Golden.fingerprint(store);
      Vfs vfs = vfsOf(backend);
      while (catchThrowable(() -> vfs.getAttributes(Vfs.ROOT)) == null) {
        Thread.sleep(10);
      }
      assertFails(ErrorCode.TOO_NEW, () -> Edit.make(vfs));
      assertThat(Golden.fingerprint(store)).isEqualTo(before);
    }
  }

  private Engine restore() {
    SimulatedDevice device = new SimulatedDevice(64 << 20);
    Options options = Options.defaults().withBackground(false);
    Replica.restore(store, device, new FormatOptions("", 0, 0), options, TransferProgress.NONE);
    Golden.assertClean(device);
    return Golden.open(device);
  }

  private void assertReplicaEquals(Engine source, String volume) {
    try (Engine copy = restore()) {
      assertThat(Listing.ofVolume(copy, volume)).isEqualTo(Listing.ofVolume(source, volume));
    }
  }

  private void assertSharedIsClean() {
    Report report = SharedCheck.check(store, true);
    assertThat(report.isClean()).as("%s", report).isTrue();
  }

  private SharedBackend mount(boolean readOnly, Duration lease) {
    return SharedBackend.open(
        store, new SharedMountOptions(CachePolicy.STRICT, readOnly, lease, "new"));
  }

  private static Vfs vfsOf(SharedBackend backend) {
    return new Vfs(backend, Clock.systemUTC());
  }
}
