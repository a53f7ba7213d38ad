package dev.fxfs.internal.fsck;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.salvage.Inspection;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.RenameMode;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.CountAndBytes;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.InlineData;
import dev.fxfs.internal.store.format.JobRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.ObjectFlag;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.format.TreeTotals;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.node.Xattrs;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.volume.Transactions;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.VolumeAdmin;
import dev.fxfs.internal.store.volume.VolumeSpec;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Snapshots, clones, quotas, compression and encryption, all checked and repaired without a key.
 */
class FeatureTest {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final long ROOT = WellKnown.ROOT_TREE;
  private static final long ALLOCATOR = WellKnown.ALLOCATOR_TREE;
  private static final String DEFAULT = Engine.DEFAULT_VOLUME;
  private static final Map<Boolean, SimulatedDevice> IMAGES =
      Map.of(false, image(false), true, image(true));

  /** Damage that costs no file in any volume or snapshot. */
  record Case(Defect defect, Consumer<DefectInjector> plant) {
    @Override
    public String toString() {
      return defect.label();
    }
  }

  private static byte[] text(int length, int seed) {
    byte[] bytes = Mounted.random(length, seed);
    for (int i = 0; i < length; i++) {
      bytes[i] = i % 64 < 8 ? bytes[i] : 0;
    }
    return bytes;
  }

  private static SimulatedDevice format(boolean encrypted) {
    return Mounted.format(
        32, new FormatOptions("", 0, 0, Compression.LZ4, encrypted ? Mounted.PASSPHRASE : null));
  }

  private static SimulatedDevice image(boolean encrypted) {
    SimulatedDevice device = format(encrypted);
    try (Mounted fs = new Mounted(device)) {
      fs.create("/d", FileType.DIRECTORY);
      fs.put("/d/small", Mounted.random(InlineData.MAX_BYTES, 1));
      fs.put("/packed", text(100_000, 2));
      fs.put("/plain", Mounted.random(5 * BLOCK, 3));
      fs.put("/" + "n".repeat(255), new byte[1]);
      fs.setXattr("/plain", "user." + "x".repeat(250), new byte[Xattrs.MAX_VALUE_BYTES]);
      fs.copy("/plain", "/clone");
      fs.engine
          .volumeAdmin()
          .setQuota(DEFAULT, QuotaScope.project(fs.id("/d")), new Limit(1 << 20, 100));
      fs.engine.snapshotAdmin().create(DEFAULT, "first");
      fs.vfs.write(fs.id("/plain"), BLOCK, ByteBuffer.wrap(Mounted.random(BLOCK, 4)));
      fs.unlink("/clone");
      fs.engine.snapshotAdmin().create(DEFAULT, "second");
      fs.vfs.write(fs.id("/packed"), 10, ByteBuffer.allocate(10));
      fs.put("/late", Mounted.random(3 * BLOCK, 5));
      fs.engine
          .volumeAdmin()
          .createFrom(DEFAULT, "first", "branch", Compression.LZ4, Limit.UNLIMITED);
      new Mounted(fs.engine, "branch", null).put("/own", text(70_000, 6));
      assertThat(fs.extents("/packed")).anyMatch(extent -> extent.kind() == Extent.Kind.PACKED);
    }
    return device;
  }

  static Stream<Case> cases() {
    byte[] one = new CountAndBytes(1, 0).encode(true);
    return Stream.of(
        new Case(Defect.QUOTA_USAGE, s -> s.put(new Key.Charge(QuotaScope.user(7)), one)),
        new Case(Defect.QUOTA_USAGE, s -> s.delete(new Key.Charge(QuotaScope.VOLUME))),
        new Case(Defect.QUOTA_USAGE, s -> s.put(new Key.Charge(QuotaScope.group(99)), one)),
        new Case(
            Defect.OBJECT_FLAGS, s -> s.change("/packed", r -> r.with(ObjectFlag.PACKED, false))),
        new Case(
            Defect.TREE_TOTALS,
            s -> s.put(new Key.Totals(), new TreeTotals(0, 0, 0, 5).encode(true))),
        new Case(Defect.DEAD_LIST, s -> s.put(ALLOCATOR, firstDead(s), Item.tombstone())),
        new Case(Defect.DEAD_LIST, s -> s.put(ALLOCATOR, firstDead(s), one)),
        new Case(Defect.BLOB_TOTALS, s -> s.put(new Key.BlobCharge(), one)),
        new Case(
            Defect.DEAD_LIST,
            s -> s.put(ALLOCATOR, new Key.Dead(99, 1, 0, new BlockRange(7000, 1)), one)),
        new Case(Defect.BAD_STRIPE, s -> s.layer().flip(s.device, 100)),
        new Case(Defect.BAD_LAYER, s -> s.layer().withoutParity(s.device).flip(s.device, 100)),
        new Case(
            Defect.EXTENT_EPOCH, s -> s.addExtent("/late", s.fs.extents("/late").get(0).bornIn(0))),
        new Case(
            Defect.EXTENT_EPOCH, s -> s.addExtent("/late", s.fs.extents("/late").get(0).bornIn(9))),
        new Case(
            Defect.BAD_JOB,
            s ->
                s.put(
                    ROOT,
                    new Key.Job(999),
                    JobRecord.Release.of(DefectInjector.VOLUME, 0).encode())),
        new Case(
            Defect.VOLUME_RECORD,
            s -> s.put(ROOT, new Key.Volume(DefectInjector.VOLUME), Item.tombstone())),
        new Case(Defect.BAD_KEY_SLOT, s -> key(s).zero(s.device, 1)));
  }

  private static Key firstDead(DefectInjector injector) {
    try (Cursor dead = injector.before.allocator().scan(Key.Dead.first(0, 0), null)) {
      return Key.decode(dead.next().key());
    }
  }

  private static FileLocation key(DefectInjector injector) {
    return FileLocation.ofLayer(injector.before.root(), injector.fs.volume.record().keyObject());
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void whatTheEngineWritesIsClean(boolean encrypted) {
    assertThat(Fsck.check(IMAGES.get(encrypted), Fsck.Options.defaults()).findings()).isEmpty();
    assertThat(Fsck.check(IMAGES.get(encrypted), Repairs.WITH_DATA).findings()).isEmpty();
  }

  @ParameterizedTest
  @MethodSource("cases")
  void aDefectIsNamedAndRepaired(Case planted) {
    for (boolean encrypted :
        planted.defect() == Defect.BAD_KEY_SLOT ? List.of(true) : List.of(false, true)) {
      DefectInjector injector = new DefectInjector(IMAGES.get(encrypted));
      planted.plant().accept(injector);
      SimulatedDevice device = injector.finish();
      assertThat(Repairs.repair(device, Fsck.Options.defaults()).findings())
          .anyMatch(one -> one.is(planted.defect()));
      assertThat(Mounted.statesOf(device)).isEqualTo(Mounted.statesOf(IMAGES.get(encrypted)));
      assertRollsBack(device);
      Repairs.assertUsable(device);
    }
  }

  private static void assertRollsBack(SimulatedDevice repaired) {
    SimulatedDevice device = repaired.copy();
    try (Engine engine = Engine.open(device, Mounted.QUIET)) {
      engine.snapshotAdmin().rollback(DEFAULT, "first", true);
      engine.runIdleWork();
    }
    assertThat(Fsck.check(device, Repairs.WITH_DATA).findings()).isEmpty();
  }

  @Test
  void aSnapshotThatHasLostItsRecordBecomesAVolume() {
    DefectInjector injector = new DefectInjector(IMAGES.get(true));
    VolumeSnapshot first = injector.fs.volume.snapshot("first");
    injector.put(ROOT, Key.decode(first.key()), Item.tombstone());
    SimulatedDevice device = injector.finish();
    Repairs.repair(device);
    Map<String, Map<String, ByteBuffer>> expected = Mounted.statesOf(IMAGES.get(true));
    expected.put("recovered-" + first.record().treeId(), expected.remove("default@first"));
    assertThat(Mounted.statesOf(device)).isEqualTo(expected);
    Repairs.assertUsable(device);
  }

  @Test
  void aVolumeOutlivesTheSnapshotThatItWasMadeFrom() {
    DefectInjector injector = new DefectInjector(IMAGES.get(false));
    injector.put(
        ROOT,
        new Key.Child(injector.fs.volume.snapshot("first").record().treeId()),
        Item.tombstone());
    SimulatedDevice device = injector.finish();
    assertThat(Repairs.repair(device).findings()).anyMatch(one -> one.is(Defect.LOST_SNAPSHOT));
    Map<String, Map<String, ByteBuffer>> expected = Mounted.statesOf(IMAGES.get(false));
    expected.remove("default@first");
    assertThat(Mounted.statesOf(device)).isEqualTo(expected);
    Repairs.assertUsable(device);
  }

  @Test
  void badDataThatOnlyASnapshotHoldsIsNamed() {
    DefectInjector injector = new DefectInjector(IMAGES.get(false));
    long block =
        new Mounted(injector.fs.engine, DEFAULT, "second").extents("/packed").get(0).deviceBlock();
    injector.device.flipBit(block * BLOCK, 0);
    assertThat(Fsck.check(injector.finish(), Repairs.WITH_DATA).findings())
        .map(Finding::toString)
        .contains(
            "loss [bad-data] /packed: inode 18 of snapshot second of volume default has bytes 0 to"
                + " 65535 that fail their checksums");
  }

  @Test
  void aBadExtentThatOnlyASnapshotHasIsFound() {
    SimulatedDevice device = format(false);
    try (Mounted fs = new Mounted(device)) {
      fs.put("/f", Mounted.random(BLOCK, 1));
      byte[] key = new Key.Chunk(fs.id("/f"), 0, 9).encode();
      Transactions transactions = fs.volume.transactions();
      transactions.run(
          t ->
              t.put(
                  fs.volume.tree(),
                  key,
                  Chunks.encode(List.of(Extent.raw(9 * 64, new BlockRange(1 << 20, 1))), false)));
      fs.engine.snapshotAdmin().create(DEFAULT, "s");
      transactions.run(t -> t.delete(fs.volume.tree(), key));
    }
    assertThat(Repairs.pathsOf(Repairs.repair(device, Fsck.Options.defaults()), Defect.BAD_EXTENT))
        .containsExactly("/f");
    Repairs.assertUsable(device);
  }

  @Test
  void anOrphanOfAnEncryptedVolumeCanBeReadAndMoved() {
    SimulatedDevice device = IMAGES.get(true).copy();
    try (Mounted fs = new Mounted(device)) {
      long id = fs.id("/d");
      fs.volume
          .transactions()
          .run(t -> fs.volume.directories().remove(t, Vfs.ROOT, DefectInjector.name("/d"), id));
    }
    assertThat(Repairs.pathsOf(Repairs.repair(device), Defect.ORPHAN))
        .containsExactly("/lost+found.fsck/#16");
    try (Mounted fs = new Mounted(device)) {
      assertThat(fs.contents()).containsKey("/lost+found.fsck/#16/small");
      fs.vfs.rename(
          fs.id("/lost+found.fsck"), Name.of("#16"), Vfs.ROOT, Name.of("d"), RenameMode.REPLACE);
      fs.vfs.rmdir(Vfs.ROOT, Name.of("lost+found.fsck"));
    }
    assertThat(Mounted.statesOf(device)).isEqualTo(Mounted.statesOf(IMAGES.get(true)));
    Repairs.assertUsable(device);
  }

  @Test
  void aLostKeyIsReportedAndItsVolumeKept() {
    DefectInjector injector = new DefectInjector(IMAGES.get(true));
    FileLocation key = key(injector);
    injector.setCount(7000, 1);
    SimulatedDevice device = injector.finish();
    key.flip(device, 20);
    key.flip(device, BLOCK + 20);
    Report report = Repairs.repair(device);
    assertThat(report.findings()).anyMatch(one -> one.is(Defect.LOST_KEY));
    assertThat(report.hasUncorrected()).isTrue();
    key.flip(device, 20);
    assertThat(Mounted.statesOf(device)).isEqualTo(Mounted.statesOf(IMAGES.get(true)));
  }

  @Test
  void aRepairThatCouldEraseAKeyIsRefused() {
    SimulatedDevice image = format(true);
    try (Mounted fs = new Mounted(image)) {
      fs.put("/f", new byte[1]);
      VolumeAdmin admin = fs.engine.volumeAdmin();
      admin.create(
          new VolumeSpec(
              "other", Compression.NONE, Limit.UNLIMITED, admin.newKey(Mounted.PASSPHRASE), 0, 0));
    }
    DefectInjector injector = new DefectInjector(image);
    injector
        .fs
        .engine
        .volumes()
        .all()
        .forEach(one -> injector.put(ROOT, new Key.Volume(one.tree().id()), Item.tombstone()));
    SimulatedDevice device = injector.finish();
    assertThatThrownBy(() -> Fsck.repair(device, Repairs.WITH_DATA))
        .hasMessageContaining("which key is its own");
    assertThat(device.bytesWritten()).isZero();
  }

  /**
   * Each moment of a history is clean. One that is repaired has its unfinished jobs done for it.
   */
  @ParameterizedTest
  @ValueSource(ints = {1, 2, 3, 4})
  void randomHistoriesAreCleanAndSurviveRepair(int seed) {
    SplittableRandom random = new SplittableRandom(seed);
    SimulatedDevice device = format(seed % 2 == 0);
    try (Engine engine = Engine.open(device, Mounted.QUIET.withMemtableBytes(20_000))) {
      for (int step = 0; step < 100; step++) {
        act(engine, random, step);
        engine.sync();
        SimulatedDevice moment = device.copy();
        assertThat(Fsck.check(moment, Fsck.Options.defaults().withData(step % 4 == 0)).findings())
            .as("step %d", step)
            .isEmpty();
        if (step % 20 == 19) {
          assertSurvivesRepair(moment, random);
        }
      }
    }
  }

  private static void assertSurvivesRepair(SimulatedDevice device, SplittableRandom random) {
    Map<String, Map<String, ByteBuffer>> states = Mounted.statesOf(device);
    Inspection inspection = Inspection.open(device.readOnlyView());
    List<Layer> layers = inspection.volumes().get(0).tree().lsm().layers();
    FileLocation layer =
        FileLocation.ofLayer(inspection.root(), layers.get(random.nextInt(layers.size())).id());
    SimulatedDevice lossy = device.copy();
    layer.flip(device, 30);
    assertThat(Repairs.repair(device).repaired()).isTrue();
    assertThat(Mounted.statesOf(device)).isEqualTo(states);
    Repairs.assertUsable(device);

    FileLocation.eraseOldCopies(lossy);
    layer.withoutParity(lossy).zero(lossy, random.nextLong(layer.blockCount()));
    Repairs.repair(lossy);
    Repairs.assertUsable(lossy);
  }

  private static void act(Engine engine, SplittableRandom random, int step) {
    List<Volume> volumes = engine.volumes().all();
    Volume volume = volumes.get(random.nextInt(volumes.size()));
    List<VolumeSnapshot> snapshots = volume.lineage().snapshots();
    String snapshot =
        snapshots.isEmpty() ? null : snapshots.get(random.nextInt(snapshots.size())).name();
    int choice = step == 5 ? 0 : random.nextInt(20);
    try {
      if (choice < 3) {
        engine.snapshotAdmin().create(volume.name(), "s" + step);
      } else if (choice == 3 && snapshot != null) {
        engine.snapshotAdmin().delete(volume.name(), snapshot);
      } else if (choice == 4 && snapshot != null) {
        engine.snapshotAdmin().rollback(volume.name(), snapshot, true);
      } else if (choice == 5 && snapshot != null) {
        engine
            .volumeAdmin()
            .createFrom(
                volume.name(),
                snapshot,
                "v" + step,
                random.nextBoolean() ? Compression.LZ4 : Compression.NONE,
                new Limit(1 << 30, 1000));
      } else if (choice == 6) {
        engine.volumeAdmin().delete(volume.name());
      } else {
        Mounted fs = new Mounted(engine, volume.name(), null);
        change(fs, random, step);
        fs.lease.close();
      }
    } catch (FxfsException refused) {
      assertThat(refused.code()).isIn(ErrorCode.BUSY, ErrorCode.NOT_EMPTY, ErrorCode.NOT_PERMITTED);
    }
  }

  private static void change(Mounted fs, SplittableRandom random, int step) {
    List<String> paths = List.copyOf(fs.contents().keySet());
    int length = random.nextInt(100_000);
    byte[] data = random.nextBoolean() ? text(length, step) : Mounted.random(length, step);
    String path = paths.isEmpty() ? "" : paths.get(random.nextInt(paths.size()));
    switch (paths.isEmpty() ? 0 : random.nextInt(7)) {
      case 0 -> fs.put("/f" + step, data);
      case 1 -> fs.unlink(path);
      case 2 -> fs.copy(path, "/f" + step);
      case 3 -> fs.vfs.setAttributes(fs.id(path), AttributeChange.NONE.withSize(length));
      case 4 -> fs.reserve(path, 0, 1 + length);
      default -> fs.vfs.write(fs.id(path), random.nextInt(200_000), ByteBuffer.wrap(data));
    }
  }
}
