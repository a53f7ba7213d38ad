package dev.fxfs.internal.tests.golden;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.backup.Receiver;
import dev.fxfs.internal.backup.StreamReader;
import dev.fxfs.internal.backup.TransferListener;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.fsck.Report;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.s3.client.MemoryStorage;
import dev.fxfs.internal.s3.device.ObjectDevice;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.portable.LoadProgress;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.volume.VolumeLease;
import dev.fxfs.internal.tests.faults.Mount;
import java.io.BufferedInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Streams, a backup in S3, and what receiving and promoting leave on a device. */
class GoldenBackupTest {
  private static final String VOLUME = Engine.DEFAULT_VOLUME;
  private static final String STREAMS = "backup-streams.gz";

  @Test
  void theStreamsAreReceived() throws IOException {
    assertThat(Golden.sha256(Golden.bytes(STREAMS)))
        .isEqualTo("9b77fb77a21ae97f91cbaeb82493d6f97bbb239cc4b912cebfcfe03790ac27fb");
    SimulatedDevice device = Mount.format(16);
    try (Engine engine = Golden.open(device)) {
      assertThat(receive(engine, STREAMS)).containsExactly(true, true);
      assertHasBoth(engine);
    }
    Golden.assertClean(device);
  }

  @Test
  void theEncryptedStreamsAreReceivedWithoutTheirKey() throws IOException {
    String file = "backup-streams-encrypted.gz";
    assertThat(Golden.sha256(Golden.bytes(file)))
        .isEqualTo("34ac2d3471bfa0da147231915d8d377c498ef71f16e27f99b5f6ebd210013fb8");
    SimulatedDevice device = Mount.format(16);
    try (Engine engine = Golden.open(device)) {
      assertThat(receive(engine, file)).containsExactly(true, true);
      assertThat(engine.volume(VOLUME).record().encrypted()).isTrue();
      assertHasNumbers(engine);
    }
    Golden.assertClean(device);
  }

  @Test
  void theBackupInS3IsReadAndWrittenFurther() {
    assertThat(Golden.sha256(Golden.bytes("device.s3.gz")))
        .isEqualTo("7367100e4f8fcb637908734a1437e47b12e33cbcdade8be3b19fe5c9810fe860");
    MemoryStorage storage = Golden.objects("device");
    List<String> changed;
    try (ObjectDevice device = ObjectDevice.open(storage, ObjectDevice.Access.WRITE)) {
      try (Engine engine = Golden.open(device)) {
        assertHasNumbers(engine);
        Edit.make(engine, VOLUME);
        changed = Listing.of(engine);
      }
      device.reclaim();
    }
    try (ObjectDevice device = ObjectDevice.open(storage, ObjectDevice.Access.READ)) {
      Report report = Fsck.check(device, Fsck.Options.defaults().withData(true));
      assertThat(report.isClean()).as("%s", report).isTrue();
      try (Engine engine = Golden.open(device)) {
        assertThat(Listing.of(engine)).isEqualTo(changed);
      }
    }
  }

  @ParameterizedTest
  @CsvSource({
    "backup-layers, 054e4681d1e840cb00e6da1bf6af081b67b2df567074d2b5fffaa9547475c31a",
    "backup-journal, c6a8e6f0582be9f572f2d557554a3904114e3de8d66c682f4b314bee736a007b"
  })
  void aTransferResumesAndAPromotionIsFinished(String name, String sha256) throws IOException {
    assertThat(Golden.sha256(Golden.bytes(name + ".img.gz"))).isEqualTo(sha256);
    SimulatedDevice device = Golden.image(name);
    Golden.assertClean(device);
    assertThat(Census.pendingWork(device)).hasAtLeastOneElementOfType(Key.Job.class);
    try (Engine engine = Golden.open(device)) {
      LoadProgress draft = LoadProgress.of(engine.volumes(), VOLUME);
      assertThat(draft.baseIdentity()).isEqualTo(engine.source(VOLUME).snapshot("one").identity());
      assertThat(draft.lastKey()).isNotEmpty();
      assertThat(receive(engine, STREAMS)).containsExactly(false, true);
      assertThat(engine.source(VOLUME).snapshot("two").identity()).isEqualTo(draft.identity());
      assertHasBoth(engine);

      engine.volumeAdmin().delete("new");
      engine.snapshotAdmin().delete("old", "branch");
      assertThat(read(engine, "old", null, "f")).isEqualTo(Mount.noise(BLOCK_BYTES, 5));
    }
    assertThat(Census.pendingWork(device)).isEmpty();
    Golden.assertClean(device);
  }

  /** For each stream, whether its snapshot was new. */
  private static List<Boolean> receive(Engine engine, String file) throws IOException {
    List<Boolean> results = new ArrayList<>();
    try (InputStream in = new BufferedInputStream(Golden.unzip(file))) {
      for (StreamReader stream = StreamReader.open(in);
          stream != null;
          stream = StreamReader.open(in)) {
        results.add(
            new Receiver(() -> engine, VOLUME, TransferListener.NONE).receive(stream, false));
      }
    }
    return results;
  }

  private static void assertHasNumbers(Engine engine) {
    assertThat(read(engine, VOLUME, "one", "gone")).asString(UTF_8).isEqualTo("gone\n");
    assertThat(read(engine, VOLUME, "two", "numbers")).asString(UTF_8).isEqualTo(seq(2000));
    assertThat(read(engine, VOLUME, "two", "later")).asString(UTF_8).isEqualTo(seq(1500));
    try (VolumeLease lease = use(engine, VOLUME, "two")) {
      assertThat(Listing.vfsOf(lease.volume()).lookup(Vfs.ROOT, Name.of("gone"))).isNull();
    }
  }

  private static String seq(int last) {
    return IntStream.rangeClosed(1, last).mapToObj(n -> n + "\n").collect(Collectors.joining());
  }

  private static void assertHasBoth(Engine engine) {
    byte[] plain = Mount.noise(2 * BLOCK_BYTES, 1);
    assertThat(read(engine, VOLUME, "one", "plain")).isEqualTo(plain);
    assertThat(read(engine, VOLUME, "one", "gone")).isEqualTo(Mount.noise(BLOCK_BYTES, 2));
    ByteBuffer.wrap(plain).put(BLOCK_BYTES, Mount.noise(BLOCK_BYTES, 3));
    byte[] packed = "text".repeat(4 * BLOCK_BYTES).getBytes(UTF_8);
    ByteBuffer.wrap(packed).put(2 * BLOCK_BYTES, Mount.noise(BLOCK_BYTES, 4));
    assertThat(read(engine, VOLUME, "two", "plain")).isEqualTo(plain);
    assertThat(read(engine, VOLUME, "two", "clone")).isEqualTo(plain);
    assertThat(read(engine, VOLUME, "two", "packed")).isEqualTo(packed);
    assertThat(Listing.vfsOf(engine.volume(VOLUME)).lookup(Vfs.ROOT, Name.of("gone"))).isNull();
    assertThat(engine.source(VOLUME).snapshots())
        .hasSize(2)
        .allMatch(ReplicationSnapshot::isReceived);
  }

  private static byte[] read(Engine engine, String volume, String snapshot, String name) {
    try (VolumeLease lease = use(engine, volume, snapshot)) {
      Vfs vfs = Listing.vfsOf(lease.volume());
      Inode file = vfs.lookup(Vfs.ROOT, Name.of(name));
      ByteBuffer bytes = ByteBuffer.allocate((int) file.sizeBytes());
      vfs.read(file.id(), 0, bytes);
      return bytes.array();
    }
  }

  private static VolumeLease use(Engine engine, String volume, String snapshot) {
    return engine.volumes().use(volume, snapshot, Golden.passphrase());
  }
}
