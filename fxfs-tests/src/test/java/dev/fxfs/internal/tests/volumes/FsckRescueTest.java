package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.volumes.Rig.DEFAULT;
import static dev.fxfs.internal.tests.volumes.Rig.KIB;
import static dev.fxfs.internal.tests.volumes.Rig.MIB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.backup.Backup;
import dev.fxfs.internal.backup.TransferListener;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.Finding;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.fsck.Report;
import dev.fxfs.internal.fsck.Severity;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.EndSlots;
import dev.fxfs.internal.store.format.LayerDescriptor;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.LayerLocation;
import dev.fxfs.internal.tests.model.Fixture;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.time.Clock;
import java.time.Instant;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.ShrinkingMode;

/** What {@code fsck -y} gets back when the redundancy is gone too. */
class FsckRescueTest {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final Options OPTIONS =
      Options.defaults().withBackground(false).withMemtableBytes(256 * KIB);

  @Property(tries = 4, shrinking = ShrinkingMode.OFF)
  void allSuperblocksCanBeLost(@ForAll boolean small, @ForAll long seed) {
    SimulatedDevice device = aged(small ? 16 * MIB : 64 * MIB, seed);
    List<String> records = records(device);
    destroySuperblocks(device);

    assertThatThrownBy(() -> Fsck.check(device, Fsck.Options.defaults()))
        .hasMessageContaining("'fxfs fsck -y' scans the device");
    assertThat(repair(device)).contains("lost-superblocks");
    assertThat(records(device)).isEqualTo(records);
  }

  @Example
  void bothEndsOfTheDeviceCanBeLost() {
    SimulatedDevice device = Fixture.format(128 * MIB);
    try (Rig rig = new Rig(device, OPTIONS)) {
      write(rig, "filler", Rig.noise(20 * MIB, 0));
      AgedImage.age(rig, 600, 1);
      rig.engine().compact();
    }
    List<String> names = names(device);
    destroy(device, new BlockRange(0, 16 * MIB / BLOCK));
    destroy(device, new BlockRange(124 * MIB / BLOCK, 4 * MIB / BLOCK));

    assertThat(repair(device)).contains("lost-superblocks");
    assertThat(names(device)).isEqualTo(names);
  }

  @Property(tries = 4, shrinking = ShrinkingMode.OFF)
  void theRootStoreCanBeLostWithItsParity(@ForAll boolean superblocksToo, @ForAll long seed) {
    SimulatedDevice device = aged(64 * MIB, seed);
    List<String> records = records(device);
    destroyLayers(device, WellKnown.ROOT_TREE);
    if (superblocksToo) {
      destroySuperblocks(device);
    }

    repair(device);
    assertThat(records(device)).isEqualTo(records);
  }

  @Example
  void descriptorsAloneLeadToTheVolumesAndTheirKeys() {
    SimulatedDevice device = Fixture.format(64 * MIB);
    try (Rig rig = new Rig(device, OPTIONS)) {
      rig.create(AgedImage.SECRET, /* compress= */ true, /* encrypt= */ true);
      for (String volume : List.of(DEFAULT, AgedImage.SECRET)) {
        try (Desk desk = rig.open(volume)) {
          desk.write("file", 0, Rig.noise(20 * KIB, 1));
        }
      }
      // Makes the journal move on, so that the trim leaves nothing of its first records.
      for (int i = 0; i < 200; i++) {
        write(rig, "log", Rig.noise(100, i));
        rig.engine().sync();
      }
      rig.engine().compact();
      rig.engine().trim(device::discard);
    }
    List<String> records = records(device);
    destroyLayers(device, WellKnown.ROOT_TREE);

    assertThat(repair(device)).contains("lost-records");
    assertThat(records(device)).isEqualTo(records);
  }

  @Example
  void descriptorsAloneLeadToTheLastStateThatABackupReceived() {
    for (int transfers = 1; transfers <= 2; transfers++) {
      SimulatedDevice device = Fixture.format(64 * MIB);
      try (Rig source = new Rig(64 * MIB);
          Rig rig = new Rig(device, OPTIONS)) {
        source.create(AgedImage.SECRET, /* compress= */ true, /* encrypt= */ true);
        for (int i = 0; i < transfers; i++) {
          try (Desk desk = source.open(AgedImage.SECRET)) {
            desk.write("file", 0, Rig.noise(20 * KIB, i));
          }
          new Backup(source.engine(), AgedImage.SECRET, rig::engine, "copy", TransferListener.NONE)
              .replicate(false);
        }
        // Makes the journal move on, so that the trim leaves nothing of the transfers.
        for (int i = 0; i < 600; i++) {
          write(rig, "log", Rig.noise(100, i));
          rig.engine().sync();
        }
        rig.engine().trim(device::discard);
      }
      destroyLayers(device, WellKnown.ROOT_TREE);
      assertThat(repair(device)).contains("lost-records");
      try (Rig rig = new Rig(device, OPTIONS);
          Desk desk = rig.open(AgedImage.SECRET)) {
        assertThat(desk.read("file")).isEqualTo(Rig.noise(20 * KIB, transfers - 1));
      }
    }
  }

  @Example
  void aReceivedOrPromotedVolumeGetsItsNewestRecordsBack() {
    SimulatedDevice device = Fixture.format(64 * MIB);
    try (Rig source = new Rig(64 * MIB);
        Rig rig = new Rig(device, OPTIONS)) {
      for (int i = 0; i < 2; i++) {
        write(source, "file" + i, Rig.noise(20 * KIB, i));
        source.snapshots().create(DEFAULT, "s" + i);
        new Backup(source.engine(), DEFAULT, rig::engine, "copy", TransferListener.NONE)
            .replicate(false);
      }
      write(rig, "mine", Rig.noise(20 * KIB, 2));
      rig.snapshots().create(DEFAULT, "branch");
      write(rig, "later", Rig.noise(20 * KIB, 3));
      SimulatedDevice received = device.copy();
      rig.volumes().createFrom(DEFAULT, "branch", "clone", Compression.NONE, Limit.UNLIMITED);
      rig.engine().promote("clone");
      assertThat(namesAfterLosingAllLayers(received)).contains("file0", "file1", "mine");
    }
    assertThat(namesAfterLosingAllLayers(device)).containsExactly("file0", "file1", "mine");
  }

  /** Of the default volume, and so of its snapshots. */
  private static List<String> namesAfterLosingAllLayers(SimulatedDevice device) {
    List<BlockRange> blocks = new ArrayList<>();
    try (Rig rig = new Rig(device, OPTIONS)) {
      rig.engine().runIdleWork();
      for (LayerLocation layer : LayerLocation.all(rig.engine().volumes().forest())) {
        if (layer.treeId() >= WellKnown.DEFAULT_VOLUME_TREE) {
          blocks.addAll(layer.find(device).blocks());
        }
      }
    }
    blocks.forEach(range -> destroy(device, range));
    assertThat(repair(device)).contains("lost-records");
    return names(device);
  }

  @Property(tries = 4, shrinking = ShrinkingMode.OFF)
  void filesKeepTheirNamesWhileAnOlderCopyHasThem(@ForAll long seed) {
    SimulatedDevice device = aged(64 * MIB, seed);
    List<String> names = names(device);
    destroyLayers(device, WellKnown.DEFAULT_VOLUME_TREE);

    assertThat(repair(device)).contains("lost-records").doesNotContain("orphan");
    assertThat(names(device)).isEqualTo(names);
  }

  @Example
  void anEarlierFormatIsNotTakenEvenIfTheClockHasGoneBack() {
    SimulatedDevice device = aged(64 * MIB, 1);
    Options stopped = OPTIONS.withClock(Clock.fixed(Instant.EPOCH, ZoneOffset.UTC));
    Engine.format(device, new FormatOptions("second", 0, 0), stopped);
    try (Rig rig = new Rig(device, OPTIONS)) {
      write(rig, "new", Rig.noise(100, 1));
    }
    destroySuperblocks(device);

    repair(device);
    assertThat(names(device)).containsExactly("new");
  }

  @Example
  void anImageThatIsStoredAsAFileIsNotTaken() {
    SimulatedDevice device = Fixture.format(128 * MIB);
    SimulatedDevice inner = new SimulatedDevice(64 * MIB);
    Engine.format(inner, new FormatOptions("inner", 0, 0), OPTIONS);
    try (Rig rig = new Rig(inner, OPTIONS)) {
      AgedImage.age(rig, 600, 1);
    }
    SimulatedDevice earlierSelf = device.copy();
    try (Rig rig = new Rig(device, OPTIONS)) {
      write(rig, "inner.img", writtenBytes(inner));
      write(rig, "self.img", writtenBytes(earlierSelf));
    }
    List<String> records = records(device);
    // As if one of the image's descriptors had landed in the very block that it names.
    Set<Long> used = LongStream.of(device.writtenBlocks()).boxed().collect(Collectors.toSet());
    long lucky =
        LongStream.of(inner.writtenBlocks())
            .filter(
                block ->
                    !used.contains(block) && LayerDescriptor.decode(read(inner, block)) != null)
            .findFirst()
            .orElseThrow();
    device.write(lucky * BLOCK, ByteBuffer.wrap(read(inner, lucky)));
    destroySuperblocks(device);

    repair(device);
    assertThat(records(device)).isEqualTo(records);
  }

  @Example
  void anotherFormatsSignatureStopsTheScan() {
    SimulatedDevice device = aged(64 * MIB, 1);
    destroySuperblocks(device);
    device.write(0, ByteBuffer.allocate(BLOCK).put(0, "XFSB".getBytes(StandardCharsets.US_ASCII)));
    long before = device.fingerprint();

    assertThatThrownBy(() -> Fsck.repair(device, Fsck.Options.defaults()))
        .hasMessageContaining("not an Fxfs file system");
    assertThat(device.fingerprint()).isEqualTo(before);
  }

  @Example
  void aPowerCutDuringARescueCostsNothing() {
    SimulatedDevice device = aged(16 * MIB, 2);
    List<String> records = records(device);
    destroyLayers(device, WellKnown.ROOT_TREE);
    destroySuperblocks(device);
    List<SimulatedDevice> cuts = new ArrayList<>();
    SplittableRandom random = new SplittableRandom(1);
    device.observe(
        (access, offset, length) -> {
          if (access != SimulatedDevice.Access.READ) {
            cuts.add(device.afterPowerCut(random));
          }
        });
    Fsck.repair(device, Fsck.Options.defaults());

    assertThat(cuts).hasSizeGreaterThan(5);
    for (SimulatedDevice cut : cuts) {
      repair(cut);
      assertThat(records(cut)).isEqualTo(records);
    }
  }

  @Example
  void aRepairMendsFromParityAndKeepsOutOfAnUnreadableRegion() {
    SimulatedDevice intact = aged(64 * MIB, 3);
    List<String> records = records(intact);
    RegionLossTest.Region region =
        new RegionLossTest.Region(0, 4 * MIB, RegionLossTest.Failure.UNREADABLE);
    SimulatedDevice device = region.strike(intact);

    Report report = Fsck.repair(device, Fsck.Options.defaults());
    assertThat(report.findings()).noneMatch(finding -> finding.severity() == Severity.LOSS);
    Engine.addRedundancy(device, OPTIONS);
    try (Engine engine = Engine.open(device.readOnlyView(), OPTIONS)) {
      assertThat(engine.unprotectedReason()).isEqualTo("a superblock is damaged");
      assertThat(AgedImage.records(engine)).isEqualTo(records);
    }
  }

  private static SimulatedDevice aged(long sizeBytes, long seed) {
    return RegionLossTest.aged(
        sizeBytes,
        600,
        RegionLossTest.Ending.UNMOUNTED,
        /* image= */ false,
        /* full= */ false,
        seed);
  }

  /** Returns the names of the findings. Afterwards the file system is clean and protected. */
  private static Set<String> repair(SimulatedDevice device) {
    Report report = Fsck.repair(device, Fsck.Options.defaults());
    Engine.addRedundancy(device, OPTIONS);
    assertThat(Fsck.check(device, Fsck.Options.defaults()).findings()).isEmpty();
    return report.findings().stream().map(Finding::name).collect(Collectors.toSet());
  }

  private static void destroySuperblocks(SimulatedDevice device) {
    EndSlots end = new Superblocks(device).read().newest().endSlots();
    if (end != null) {
      end.ranges().forEach(range -> destroy(device, range));
    }
    Superblocks.SLOTS.forEach(slot -> destroy(device, slot));
  }

  /** With their parity and their descriptors. */
  static void destroyLayers(SimulatedDevice device, long treeId) {
    List<BlockRange> blocks = new ArrayList<>();
    try (Engine engine = Engine.open(device.readOnlyView(), OPTIONS)) {
      for (LayerLocation layer : LayerLocation.all(engine.volumes().forest())) {
        if (layer.treeId() == treeId) {
          blocks.addAll(layer.find(device).blocks());
        }
      }
    }
    assertThat(blocks).isNotEmpty();
    blocks.forEach(range -> destroy(device, range));
  }

  private static void destroy(SimulatedDevice device, BlockRange range) {
    device.write(range.start() * BLOCK, ByteBuffer.allocate((int) range.count() * BLOCK));
    device.flush();
  }

  private static void write(Rig rig, String name, byte[] bytes) {
    try (Desk desk = rig.open(DEFAULT)) {
      desk.write(name, 0, bytes);
    }
  }

  private static byte[] writtenBytes(SimulatedDevice device) {
    long[] blocks = device.writtenBlocks();
    ByteBuffer bytes = ByteBuffer.allocate(blocks.length * BLOCK);
    LongStream.of(blocks).forEach(block -> bytes.put(read(device, block)));
    return bytes.array();
  }

  private static byte[] read(SimulatedDevice device, long block) {
    byte[] bytes = new byte[BLOCK];
    device.read(block * BLOCK, ByteBuffer.wrap(bytes));
    return bytes;
  }

  private static List<String> names(SimulatedDevice device) {
    try (Engine engine = Engine.open(device.readOnlyView(), OPTIONS);
        Desk desk = new Desk(engine.volumes().use(DEFAULT, null, null))) {
      return desk.names();
    }
  }

  private static List<String> records(SimulatedDevice device) {
    try (Engine engine = Engine.open(device.readOnlyView(), OPTIONS)) {
      assertThat(engine.unprotectedReason()).isNull();
      return AgedImage.records(engine);
    }
  }
}
