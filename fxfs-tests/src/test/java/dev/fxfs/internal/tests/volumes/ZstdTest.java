package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.volumes.Rig.DEFAULT;
import static dev.fxfs.internal.tests.volumes.Rig.KIB;
import static dev.fxfs.internal.tests.volumes.Rig.MIB;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.backup.Receiver;
import dev.fxfs.internal.backup.StreamReader;
import dev.fxfs.internal.backup.StreamWriter;
import dev.fxfs.internal.backup.TransferListener;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.replica.Replica;
import dev.fxfs.internal.replica.ReplicaSender;
import dev.fxfs.internal.replica.SourceVolume;
import dev.fxfs.internal.replica.TransferProgress;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.format.UnitCodec;
import dev.fxfs.internal.store.volume.VolumeAdmin;
import dev.fxfs.internal.store.volume.VolumeSpec;
import dev.fxfs.internal.tests.model.Fixture;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The feature for zstd is stored before anything that needs it, wherever that goes. */
class ZstdTest {
  private static final Options QUIET = Options.defaults().withBackground(false);
  private static final byte[] TEXT = Rig.text(200 * KIB, 0);

  private final Rig source = new Rig(64 * MIB);

  @AfterEach
  void isClean() {
    source.close();
    Fixture.fsck(source.device());
  }

  @ParameterizedTest
  @ValueSource(strings = {"set", "create", "clone"})
  void allSuperblocksHaveTheFeatureBeforeAVolumeNamesZstd(String how) {
    source.snapshots().create(DEFAULT, "s");
    assertThat(slotsWithFeature(source.device())).isZero();
    VolumeAdmin admin = source.volumes();
    Limit none = Limit.UNLIMITED;
    List<SimulatedDevice> states =
        source.statesDuring(
            () -> {
              switch (how) {
                case "set" -> admin.set(DEFAULT, Compression.ZSTD, none);
                case "create" ->
                    admin.create(new VolumeSpec("v", Compression.ZSTD, none, null, 0, 0));
                default -> admin.createFrom(DEFAULT, "s", "v", Compression.ZSTD, none);
              }
            });
    assertThat(states)
        .filteredOn(ZstdTest::namesZstd)
        .isNotEmpty()
        .allMatch(state -> slotsWithFeature(state) == 4);
  }

  @Test
  void aStreamAndItsReceiverHaveItAfterTheVolumeHasGoneBackToLz4() throws IOException {
    source.snapshots().create(DEFAULT, "before");
    assertThat(featuresOfStream(send(null, "before"))).isEqualTo(1);
    try (Rig copy = new Rig(64 * MIB)) {
      receive(copy, send(null, "before"));
      assertThat(slotsWithFeature(copy.device())).isZero();
      writeZstdAndGoBack();
      source.snapshots().create(DEFAULT, "after");
      byte[] stream = send("before", "after");
      assertThat(featuresOfStream(stream)).isEqualTo(1 | Superblock.ZSTD);
      assertThat(copy.statesDuring(() -> receive(copy, stream)))
          .filteredOn(ZstdTest::holdsData)
          .isNotEmpty()
          .allMatch(state -> slotsWithFeature(state) == 4);
      assertHoldsTheText(copy);
    }
  }

  @Test
  void aReplicaAndItsRestoreHaveIt() {
    KvStore store = new MemoryCluster().open("a");
    ReplicaSender sender =
        new ReplicaSender(new SourceVolume(source.engine(), DEFAULT, "here"), store);
    sender.send(false, TransferProgress.NONE);
    assertThat(featuresOfHead(store)).isEqualTo(1);
    writeZstdAndGoBack();
    List<Long> whileSending = new ArrayList<>();
    sender.send(
        false,
        (done, total) -> {
          if (done > 0) {
            whileSending.add(featuresOfHead(store));
          }
        });
    assertThat(whileSending).containsOnly(1 | Superblock.ZSTD);
    SimulatedDevice device = new SimulatedDevice(64 * MIB);
    Replica.restore(store, device, new FormatOptions("", 0, 0), QUIET, TransferProgress.NONE);
    assertThat(slotsWithFeature(device)).isEqualTo(4);
    try (Rig restored = new Rig(device, QUIET)) {
      assertHoldsTheText(restored);
    }
  }

  @Test
  void aUnitThatIsDamagedBeneathItsChecksumsIsCorruptAndNothingWorse() {
    ByteBuffer unit = ByteBuffer.wrap(TEXT, 0, Extent.UNIT_BYTES);
    ByteBuffer stored = UnitCodec.pack(unit, Compression.ZSTD);
    assertThat(stored.remaining()).isLessThan(UnitCodec.pack(unit, Compression.LZ4).remaining());
    byte[] packed = Arrays.copyOf(stored.array(), stored.remaining());
    Rig.assertFails(ErrorCode.CORRUPT, () -> UnitCodec.unpack(packed, Extent.UNIT_BYTES - 4 * KIB));
    Rig.assertFails(ErrorCode.CORRUPT, () -> UnitCodec.unpack(new byte[4 * KIB], 8 * KIB));
    int refused = 0;
    for (int bit = 0; bit < 2000; bit++) {
      byte[] damaged = packed.clone();
      damaged[bit / 8] ^= (byte) (1 << bit % 8);
      try {
        assertThat(UnitCodec.unpack(damaged, Extent.UNIT_BYTES)).hasSize(Extent.UNIT_BYTES);
      } catch (FxfsException e) {
        assertThat(e.code()).isEqualTo(ErrorCode.CORRUPT);
        refused++;
      }
    }
    assertThat(refused).isGreaterThan(100);
  }

  private void writeZstdAndGoBack() {
    source.volumes().set(DEFAULT, Compression.parse("zstd:9"), Limit.UNLIMITED);
    try (Desk desk = source.open(DEFAULT)) {
      desk.write("text", 0, TEXT);
    }
    source.volumes().set(DEFAULT, Compression.LZ4, Limit.UNLIMITED);
  }

  private static void assertHoldsTheText(Rig rig) {
    assertThat(rig.engine().volume(DEFAULT).record().mayHoldZstd()).isTrue();
    try (Desk desk = rig.open(DEFAULT)) {
      assertThat(desk.read("text")).isEqualTo(TEXT);
    }
  }

  private byte[] send(String from, String name) throws IOException {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    StreamWriter.send(source.engine(), DEFAULT, from, name, out, TransferListener.NONE);
    return out.toByteArray();
  }

  private static void receive(Rig rig, byte[] stream) {
    new Receiver(rig::engine, DEFAULT, TransferListener.NONE)
        .receive(StreamReader.open(new ByteArrayInputStream(stream)), false);
  }

  private static long featuresOfStream(byte[] stream) {
    return ByteBuffer.wrap(stream).getLong(Frame.HEADER_BYTES + Long.BYTES + 1);
  }

  private static long featuresOfHead(KvStore store) {
    byte[] head = store.transact(kv -> kv.get(KvKeys.head()));
    return ByteBuffer.wrap(head).getLong(Frame.HEADER_BYTES);
  }

  private static long slotsWithFeature(SimulatedDevice device) {
    return new Superblocks(device)
        .read().slots().stream().filter(slot -> slot.superblock().identity().mayHoldZstd()).count();
  }

  private static boolean namesZstd(SimulatedDevice state) {
    try (Engine engine = Engine.open(state.readOnlyView(), QUIET)) {
      return engine.volumes().all().stream().anyMatch(volume -> volume.record().mayHoldZstd());
    }
  }

  private static boolean holdsData(SimulatedDevice state) {
    try (Engine engine = Engine.open(state.readOnlyView(), QUIET)) {
      return engine.info().dataBytes() > 0;
    }
  }
}
