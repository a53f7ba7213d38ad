package dev.fxfs.internal.tests.golden;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static dev.fxfs.internal.device.Failures.assertFails;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Named.named;

import dev.fxfs.Image;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.cluster.kv.TestCluster;
import dev.fxfs.internal.cluster.tikv.TikvStandIn;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.salvage.Inspection;
import dev.fxfs.internal.replica.ReplicaSender;
import dev.fxfs.internal.replica.SourceVolume;
import dev.fxfs.internal.replica.TransferProgress;
import dev.fxfs.internal.shared.SharedFileSystem;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.tools.cli.Main;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.net.URI;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Clock;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What a later release has stored is refused by each way in, and not one byte of it changes. */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class TooNewTest {
  private static final String TOO_NEW = "is too new";
  private static final List<String> CHECKS = List.of("fsck -n IMAGE", "fsck -y IMAGE");
  private static final List<String> MOUNTS =
      List.of(
          "mount -f IMAGE DIR",
          "mount -f -o ro IMAGE DIR",
          "fsck -p IMAGE",
          "ls IMAGE",
          "compact IMAGE");

  private static TikvStandIn cluster;

  @TempDir Path folder;
  private Path image;
  private ClusterUrl url;

  @BeforeAll
  static void startCluster() {
    cluster = TikvStandIn.start();
  }

  @AfterAll
  static void stopCluster() {
    cluster.close();
  }

  @BeforeEach
  void choosePlaces() throws IOException {
    image = folder.resolve("disk.img");
    url = cluster.url(TestCluster.freshName());
    Files.createDirectory(folder.resolve("mnt"));
  }

  static Stream<Named<Consumer<SimulatedDevice>>> partsThatAMountReads() {
    long second = Superblocks.SLOTS.get(1).start();
    return Stream.of(
        named("the first superblock's version", device -> Newer.VERSION.block(device, 0)),
        named("the second's version", device -> Newer.VERSION.block(device, second)),
        named("a feature in the first", device -> Newer.FEATURE.block(device, 0)),
        named("a feature in the second", device -> Newer.HIGH_FEATURE.block(device, second)),
        named("the journal's last block", device -> markJournal(device, -1)),
        named("a journal block past the end", device -> markJournal(device, 1)),
        named("a layer of the root store", device -> markLayer(device, WellKnown.ROOT_TREE)),
        named("a layer of the allocator", device -> markLayer(device, WellKnown.ALLOCATOR_TREE)),
        named("a layer of a volume", device -> markLayer(device, WellKnown.DEFAULT_VOLUME_TREE)));
  }

  /** The image has crashed, so a mount that got any further would write at once. */
  @ParameterizedTest
  @MethodSource("partsThatAMountReads")
  void aDeviceIsRefused(Consumer<SimulatedDevice> mark) throws IOException {
    SimulatedDevice device = Golden.image("crashed");
    mark.accept(device);
    save(device, image);
    assertRefused(List.of("dump tree IMAGE", "replicate IMAGE URL"));
    assertThat(fail("mkfs IMAGE")).contains("--force");
    assertNoWayIn(device);
  }

  /** Without the device's start, this could pass for a loss of all superblocks. */
  @ParameterizedTest
  @CsvSource({"VERSION, false", "FEATURE, false", "VERSION, true", "FEATURE, true"})
  void anEndSlotIsEnoughToRefuseIt(Newer newer, boolean startIsLost) throws IOException {
    SimulatedDevice device = Golden.image("redundant");
    newer.block(device, new Superblocks(device).read().newest().endSlots().ranges().get(0).start());
    if (startIsLost) {
      device = Golden.garbled(device, 0, 16 << 20);
    }
    save(device, image);
    assertNoWayIn(device);
  }

  /** A rescue from the older descriptors would overwrite what the later release has stored. */
  @Test
  void aNewerDescriptorStopsARescue() throws IOException {
    SimulatedDevice device = Golden.image("redundant");
    Inspection all = Inspection.open(device);
    long layer = Census.manifestsOf(all).get(WellKnown.DEFAULT_VOLUME_TREE).layerIds().get(0);
    long last = all.root().findObject(layer).blockCount() - 1;
    // Version 2 is that of a file system with zstd.
    for (int version = 2; version <= 3; version++) {
      Newer.VERSION.block(device, Newer.deviceBlock(all.root(), layer, last));
    }
    for (long block : List.of(0L, 2048L, all.superblocks().newest().endSlots().anchor())) {
      device = Golden.garbled(device, block * BLOCK_BYTES, BLOCK_BYTES);
    }
    save(device, image);
    assertRefused(List.of("fsck -y IMAGE"));
    assertUnchanged(device);
  }

  /** The other slot is whole, so this could pass for damage that a mount or a repair mends. */
  @ParameterizedTest
  @ValueSource(ints = {0, 1})
  void aKeySlotIsNotReplacedByTheOlderOne(int slot) throws IOException {
    SimulatedDevice device = Golden.image("crashed");
    Inspection all = Inspection.open(device);
    long key = all.volumes().get(1).record().keyObject();
    Newer.VERSION.block(device, Newer.deviceBlock(all.root(), key, slot));
    save(device, image);
    assertNoWayIn(device);
  }

  /** Records have no version. Without the flag, a repair would drop this one as damage. */
  @Test
  void aFeatureProtectsRecordsOfAnUnknownKind() throws IOException {
    SimulatedDevice device = Golden.image("repaired");
    try (Engine engine = Golden.open(device)) {
      Volume volume = engine.volume(Engine.DEFAULT_VOLUME);
      volume.transactions().run(t -> t.put(volume.tree(), new byte[] {1, 1, 99}, new byte[] {99}));
      engine.compact();
    }
    Superblocks.SLOTS.forEach(slot -> Newer.FEATURE.block(device, slot.start()));
    save(device, image);
    assertNoWayIn(device);
  }

  /** After a crash, a mount writes before it opens the buckets that the journal does not name. */
  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aBucketsLayerRefusesAWritableMount(boolean crashed) throws IOException {
    SimulatedDevice device = Golden.image("repaired");
    if (crashed) {
      try (Engine engine = Golden.open(device)) {
        engine.volumeAdmin().setBucketLimit(Engine.DEFAULT_VOLUME, 1L << 30);
        device = device.copy();
      }
    }
    Inspection all = Inspection.open(device);
    assertThat(all.recovery().isClean()).isEqualTo(!crashed);
    markLayer(device, all.volumes().get(0).buckets().get(0).id());
    save(device, image);
    assertThatThrownBy(() -> FileSystems.newFileSystem(uri(), Map.of()).close())
        .hasMessageContaining(TOO_NEW);
    assertRefused(List.of("mount -f IMAGE DIR", "compact IMAGE"));
    assertUnchanged(device);
    try (Engine reader = Golden.open(device.readOnlyView())) {
      assertFails(ErrorCode.TOO_NEW, reader::info);
    }
  }

  @Test
  void layersThatAreOpenedLateAreRefusedThen() throws IOException {
    Inspection all = Inspection.open(Golden.image("repaired"));
    long snapshot =
        VolumeSnapshot.allOf(all.root(), WellKnown.DEFAULT_VOLUME_TREE).get(0).record().treeId();
    Map<Long, String> commands =
        Map.of(
            snapshot,
            "ls --snapshot kept IMAGE",
            all.volumes().get(0).buckets().get(0).id(),
            "blob ls IMAGE");
    for (Map.Entry<Long, String> each : commands.entrySet()) {
      SimulatedDevice device = Golden.image("repaired");
      markLayer(device, each.getKey());
      save(device, image);
      assertRefused(List.of(each.getValue()));
      assertRefused(CHECKS);
      assertUnchanged(device);
    }
  }

  @ParameterizedTest
  @CsvSource({"VERSION, FxfsRep", "FEATURE, FxfsRep", "VERSION, FxfsVol", "VERSION, FxfsKey"})
  void aReplicaIsRefused(Newer newer, String magic) throws IOException {
    SimulatedDevice device = Golden.image("layers");
    save(device, image);
    try (KvStore store = cluster.open(url)) {
      String before = markHead("replica-encrypted", store, newer, magic);
      assertRefused(List.of("restore URL NEW", "restore --force URL IMAGE"));
      assertUnchanged(device);
      assertRefused(
          List.of(
              "replicate --volume vault IMAGE URL",
              "replicate --volume vault --take-over IMAGE URL"));
      assertThat(fail("mkfs URL")).contains("in use");
      assertThat(Golden.fingerprint(store)).isEqualTo(before);
    }
    assertThat(folder.toFile().list()).noneMatch(name -> name.matches("new.*|.*part"));
  }

  @Test
  void aVolumesNoteOfItsReplicaIsNotReplaced() {
    KvStore store = Golden.load("replica-encrypted", new MemoryCluster().open("golden"));
    String before = Golden.fingerprint(store);
    SimulatedDevice device = Golden.image("layers");
    try (Engine engine = Golden.open(device)) {
      var source = engine.source("vault");
      source.notes().forEach((owner, note) -> source.putNote(owner, Newer.VERSION.frame(note)));
      long written = device.bytesWritten();
      ReplicaSender sender = new ReplicaSender(new SourceVolume(engine, "vault", "golden"), store);
      assertFails(ErrorCode.TOO_NEW, () -> sender.send(false, TransferProgress.NONE));
      assertFails(ErrorCode.TOO_NEW, () -> sender.send(true, TransferProgress.NONE));
      assertThat(device.bytesWritten()).isEqualTo(written);
    }
    assertThat(Golden.fingerprint(store)).isEqualTo(before);
  }

  @ParameterizedTest
  @CsvSource({"VERSION", "FEATURE"})
  void aSharedFileSystemIsRefused(Newer newer) throws IOException {
    save(Golden.image("repaired"), image);
    try (KvStore store = cluster.open(url)) {
      SharedFileSystem.format(store, BLOCK_BYTES, "", 0, 0, Clock.systemUTC());
      store.run(kv -> kv.put(KvKeys.head(), newer.frame(kv.get(KvKeys.head()))));
      String before = Golden.fingerprint(store);
      assertRefused(
          List.of(
              "mount -f URL DIR",
              "mount -f -o ro URL DIR",
              "fsck -n URL",
              "fsck -p -f URL",
              "fsck -y URL",
              "info URL",
              "ls URL",
              "cat URL /a",
              "rm URL /a",
              "import URL DIR",
              "export URL / NEW"));
      assertThat(fail("mkfs URL")).contains("in use");
      assertThat(fail("replicate --take-over IMAGE URL")).contains("other than a replica");
      assertThat(Golden.fingerprint(store)).isEqualTo(before);
    }
  }

  /** Shows that it is the marks that are refused above. */
  @Test
  void theUnmarkedImageOpensThroughTheLibrary() throws IOException {
    SimulatedDevice device = Golden.image("crashed");
    save(device, image);
    Image.openReadOnly(image).close();
    assertUnchanged(device);
    try (FileSystem files = FileSystems.newFileSystem(uri(), Map.of())) {
      assertThat(Files.readString(files.getPath("/link"))).isEqualTo("hello, default\n");
    }
  }

  private String markHead(String dump, KvStore store, Newer newer, String magic) {
    List<KvEntry> rows = Golden.rowsOf(Golden.load(dump, new MemoryCluster().open("golden")));
    store.run(kv -> rows.forEach(row -> kv.put(row.key(), row.value())));
    store.run(kv -> kv.put(KvKeys.head(), newer.nestedFrame(kv.get(KvKeys.head()), magic)));
    return Golden.fingerprint(store);
  }

  private static void markJournal(SimulatedDevice device, int blocksFromEnd) {
    long end = Inspection.open(device).recovery().replay().endBytes();
    Newer.journalBlock(device, end + (long) blocksFromEnd * BLOCK_BYTES);
  }

  private static void markLayer(SimulatedDevice device, long tree) {
    Inspection all = Inspection.open(device);
    long layer = Census.manifestsOf(all).get(tree).layerIds().get(0);
    Newer.VERSION.block(device, Newer.deviceBlock(Census.parentOf(all, tree), layer, 0));
  }

  private void assertNoWayIn(SimulatedDevice saved) throws IOException {
    assertThatThrownBy(() -> Image.openReadOnly(image).close()).hasMessageContaining(TOO_NEW);
    assertThatThrownBy(() -> FileSystems.newFileSystem(uri(), Map.of()).close())
        .isInstanceOf(IOException.class)
        .hasMessageContaining(TOO_NEW);
    assertRefused(CHECKS);
    assertRefused(MOUNTS);
    assertUnchanged(saved);
  }

  private void assertRefused(List<String> commands) {
    for (String command : commands) {
      assertThat(fail(command))
          .as(command)
          .contains(TOO_NEW, "use a newer Fxfs")
          .doesNotContain("repair", "damaged");
    }
  }

  /** Runs a command that has to fail, and returns its message. */
  private String fail(String command) {
    Map<String, Object> places =
        Map.of(
            "IMAGE", image, "DIR", folder.resolve("mnt"), "NEW", folder.resolve("new"), "URL", url);
    String[] args =
        Stream.of(command.split(" "))
            .map(word -> places.getOrDefault(word, word).toString())
            .toArray(String[]::new);
    StringWriter said = new StringWriter();
    PrintWriter both = new PrintWriter(said, true);
    int status = Main.run(args, both, both, Map.of("FXFS_RUNTIME_DIR", folder.toString()));
    assertThat(status).as("%s: %s", command, said).isEqualTo(command.startsWith("fsck") ? 8 : 1);
    return said.toString();
  }

  private URI uri() {
    return URI.create("fxfs:" + image.toUri());
  }

  private void assertUnchanged(SimulatedDevice saved) throws IOException {
    Path expected = folder.resolve("expected.img");
    save(saved, expected);
    assertThat(Files.mismatch(image, expected)).as("the first byte that changed").isEqualTo(-1);
  }

  private static void save(SimulatedDevice device, Path path) throws IOException {
    Files.deleteIfExists(path);
    try (FileChannel file = FileChannel.open(path, CREATE_NEW, WRITE)) {
      file.write(ByteBuffer.allocate(1), device.sizeBytes() - 1);
      ByteBuffer block = ByteBuffer.allocate(BLOCK_BYTES);
      for (long index : device.writtenBlocks()) {
        device.read(index * BLOCK_BYTES, block.clear());
        file.write(block.flip(), index * BLOCK_BYTES);
      }
    }
  }
}
