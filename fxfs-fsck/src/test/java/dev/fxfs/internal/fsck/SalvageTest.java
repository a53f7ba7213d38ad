package dev.fxfs.internal.fsck;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.salvage.Inspection;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.store.tree.RecordSource;
import dev.fxfs.internal.store.tree.StoredTree;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;

/** Damage to the bytes of layers and of the journal. */
class SalvageTest {
  static final Set<Defect> PLANTED =
      Set.of(Defect.BAD_JOURNAL, Defect.LOST_RECORDS, Defect.SUSPECT_OBJECT, Defect.STALE_EXTENT);

  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int FILES = 600;
  private static final SimulatedDevice IMAGE = image();
  private static final Map<String, ByteBuffer> CONTENTS = Mounted.contentsOf(IMAGE);
  private static final Inspection INSPECTION = Inspection.open(IMAGE.readOnlyView());
  private static final FileLocation LAYER =
      oldestLayer(INSPECTION.root(), INSPECTION.volumes().get(0).tree());

  private static SimulatedDevice image() {
    SimulatedDevice device = Mounted.format(32);
    try (Mounted fs = new Mounted(device)) {
      for (int i = 0; i < FILES; i++) {
        if (i % 40 == 0) {
          fs.create("/d" + i / 40, FileType.DIRECTORY);
        }
        fs.put("/d" + i / 40 + "/f" + i, Mounted.random(i % 10 == 0 ? 9000 : 100, i));
      }
      fs.engine.compact();
    }
    FileLocation.eraseOldCopies(device);
    return device;
  }

  private static FileLocation oldestLayer(RecordSource parent, StoredTree tree) {
    List<Layer> layers = tree.lsm().layers();
    return FileLocation.ofLayer(parent, layers.get(layers.size() - 1).id());
  }

  private static void assertNothingLost(SimulatedDevice device, Defect defect) {
    assertThat(Repairs.repair(device).findings()).map(Finding::name).containsOnly(defect.label());
    assertThat(Mounted.contentsOf(device)).isEqualTo(CONTENTS);
  }

  @Test
  void aFlippedBitInAnyPartOfALayerCostsNothing() {
    FileLocation root = oldestLayer(INSPECTION.rootParent(), INSPECTION.root());
    FileLocation allocator = oldestLayer(INSPECTION.root(), INSPECTION.allocator());
    for (FileLocation layer : List.of(LAYER, root, allocator)) {
      long size = layer.sizeBytes();
      // The header, a block, the middle, the filter, the top table and the footer.
      for (long offset : new long[] {3, 40, size / 2, size - 125, size - 90, size - 7}) {
        SimulatedDevice device = IMAGE.copy();
        layer.flip(device, offset);
        SimulatedDevice unprotected = device.copy();
        layer.withoutParity(unprotected);
        assertNothingLost(device, Defect.BAD_STRIPE);
        assertNothingLost(unprotected, Defect.BAD_LAYER);
      }
    }
  }

  @Test
  void aLostBlockCostsOnlyFilesThatTheReportNames() {
    assertThat(LAYER.blockCount()).isGreaterThan(15);
    for (long block = 0; block < LAYER.blockCount() - 2; block += 2) {
      SimulatedDevice device = IMAGE.copy();
      LAYER.zero(device, block);
      assertNothingLost(device.copy(), Defect.BAD_STRIPE);
      LAYER.withoutParity(device);
      Report report = Repairs.repair(device);
      assertThat(report.findings()).anyMatch(one -> one.is(Defect.LOST_RECORDS));
      Map<String, ByteBuffer> after = Mounted.contentsOf(device);
      Set<ByteBuffer> kept = new HashSet<>(after.values());
      List<String> lost =
          CONTENTS.keySet().stream().filter(path -> !kept.contains(CONTENTS.get(path))).toList();
      assertThat(lost).hasSizeBetween(1, FILES / 5);
      // A file whose directory went with it has no name left to report.
      Set<String> named =
          report.findings().stream()
              .map(one -> nameOf(String.valueOf(one.path())))
              .collect(Collectors.toSet());
      assertThat(lost)
          .filteredOn(path -> !named.contains(nameOf(path)))
          .allMatch(
              path ->
                  !after.containsKey(path.replaceFirst("/f.*", ""))
                      || after.keySet().stream()
                          .noneMatch(p -> p.startsWith(path.replaceFirst("/f.*", "/")))
                      || named.contains(nameOf(path.replaceFirst("/f.*", ""))));
      Repairs.assertUsable(device);
    }
  }

  private static String nameOf(String path) {
    return path.substring(path.lastIndexOf('/') + 1);
  }

  @Test
  void aLayerThatHasLostItsEndIsFoundByItsIndex() {
    SimulatedDevice device = IMAGE.copy();
    LAYER.withoutParity(device);
    for (long offset = LAYER.sizeBytes() - 512; offset < LAYER.sizeBytes(); offset++) {
      LAYER.flip(device, offset);
    }
    Repairs.repair(device);
    Set<ByteBuffer> kept = new HashSet<>(Mounted.contentsOf(device).values());
    assertThat(kept).containsAll(CONTENTS.values());
    Repairs.assertUsable(device);
  }

  @Test
  void aBlockThatCannotBeReadIsSalvagedAround() {
    SimulatedDevice device = IMAGE.copy();
    LAYER.withoutParity(device);
    spoil(device, LAYER.deviceBlock(LAYER.blockCount() / 2));
    Report report = Repairs.repair(device);
    assertThat(report.findings())
        .anyMatch(one -> one.is(Defect.BAD_LAYER) && one.message().contains("bad sector"));
    assertThat(report.files()).isBetween(FILES * 4L / 5, FILES - 1L);
  }

  @Test
  void aReadThatFailsOnceIsNoDamage() {
    SimulatedDevice counted = IMAGE.copy();
    Report clean = Fsck.repair(counted, Repairs.WITH_DATA);
    for (long read = 0; read < counted.count(SimulatedDevice.Access.READ); read += 1 + read / 12) {
      SimulatedDevice device = IMAGE.copy();
      device.failOnce(SimulatedDevice.Access.READ, read);
      assertThat(Fsck.repair(device, Repairs.WITH_DATA)).isEqualTo(clean);
    }
  }

  @Test
  void aRecordThatALostOneUncoversNeverShowsAnotherFilesBytes() {
    SimulatedDevice device = IMAGE.copy();
    long reused;
    try (Mounted fs = new Mounted(device, Mounted.QUIET.withMemtableBytes(1))) {
      reused = fs.extents("/d0/f0").get(0).deviceBlock() + 1;
      fs.vfs.write(fs.id("/d0/f0"), BLOCK, ByteBuffer.wrap(Mounted.random(BLOCK, -1)));
      fs.create("/later", FileType.REGULAR);
    }
    FileLocation.eraseOldCopies(device);
    device.write(reused * BLOCK, ByteBuffer.wrap(Mounted.random(BLOCK, -2)));
    Inspection inspection = Inspection.open(device.readOnlyView());
    List<Layer> layers = inspection.volumes().get(0).tree().lsm().layers();
    assertThat(layers).hasSizeGreaterThan(1);
    layers
        .subList(0, layers.size() - 1)
        .forEach(
            layer ->
                FileLocation.ofLayer(inspection.root(), layer.id())
                    .withoutParity(device)
                    .zero(device, 0));

    Report report = Repairs.repair(device, Fsck.Options.defaults());

    assertThat(Repairs.pathsOf(report, Defect.STALE_EXTENT)).containsExactly("/d0/f0");
    assertThat(Repairs.pathsOf(report, Defect.SUSPECT_OBJECT)).contains("/d0/f0");
    byte[] expected = Mounted.random(9000, 0);
    Arrays.fill(expected, BLOCK, 2 * BLOCK, (byte) 0);
    assertThat(Mounted.contentsOf(device)).containsEntry("/d0/f0", ByteBuffer.wrap(expected));
  }

  /** Ten files that are only in the journal, a block each. Returns where the fifth starts. */
  private static long syncFiles(Mounted fs, SimulatedDevice device) {
    long fifth = 0;
    for (int i = 0; i < 10; i++) {
      fifth = i == 4 ? openBlockOffset(device) : fifth;
      fs.put("/j" + i, Mounted.random(5000, 1000 + i));
      fs.vfs.sync();
    }
    return fifth;
  }

  @Test
  void aFlippedBitInTheJournalCostsNothing() {
    SimulatedDevice live = IMAGE.copy();
    Mounted fs = new Mounted(live);
    long fifth = syncFiles(fs, live);
    SimulatedDevice device = live.copy();
    FileLocation.ofJournal(Inspection.open(device.readOnlyView())).flip(device, fifth + 60);
    assertThatThrownBy(() -> Mounted.contentsOf(device)).hasMessageContaining("journal is damaged");
    assertThat(Repairs.repair(device).findings()).map(Finding::name).containsOnly("bad-journal");
    assertThat(Mounted.contentsOf(device)).isEqualTo(fs.contents());
  }

  @Test
  void aLostJournalBlockKeepsTheSyncsBeforeAndAfter() {
    SimulatedDevice live = IMAGE.copy();
    Mounted fs = new Mounted(live);
    long fifth = syncFiles(fs, live);
    SimulatedDevice device = live.copy();
    FileLocation.ofJournal(Inspection.open(device.readOnlyView())).zero(device, fifth / BLOCK);
    assertThat(Repairs.repair(device).findings())
        .map(Finding::name)
        .contains("bad-journal", "lost-records");
    Map<String, ByteBuffer> expected = fs.contents();
    // The block after a lost one may start inside a record.
    expected.keySet().removeAll(Set.of("/j4", "/j5"));
    assertThat(Mounted.contentsOf(device)).isEqualTo(expected);
    Repairs.assertUsable(device);
  }

  @Test
  void aLayerOfANewerFormatIsNotTakenForDamage() {
    SimulatedDevice device = IMAGE.copy();
    ByteBuffer block = ByteBuffer.allocate(BLOCK);
    device.read(LAYER.deviceBlock(0) * BLOCK, block);
    block.put(0, new Frame("", block.getLong(0), 99).wrap(new byte[0]));
    device.write(LAYER.deviceBlock(0) * BLOCK, block.clear());
    assertThatThrownBy(() -> Fsck.repair(device, Repairs.WITH_DATA))
        .hasMessageContaining("use a newer Fxfs");
    assertThat(device.bytesWritten()).isEqualTo(BLOCK);
  }

  @Test
  void anUnreadableEndOfTheJournalIsReportedAsALoss() {
    SimulatedDevice live = IMAGE.copy();
    syncFiles(new Mounted(live), live);
    SimulatedDevice device = live.flushedOnly();
    Inspection inspection = Inspection.open(device.readOnlyView());
    long last = inspection.recovery().replay().endBytes() / BLOCK - 1;
    spoil(device, FileLocation.ofJournal(inspection).deviceBlock(last));
    assertThat(Repairs.repair(device).findings())
        .map(Finding::name)
        .containsExactly("bad-journal", "lost-records");
    assertThat(Mounted.contentsOf(device)).containsKey("/j8").doesNotContainKey("/j9");
  }

  /** After a sync the journal's last block holds only a flush mark, and takes the next records. */
  private static long openBlockOffset(SimulatedDevice device) {
    return Inspection.open(device.readOnlyView()).recovery().replay().endBytes() - BLOCK;
  }

  /** Fails each access to a block. */
  private static void spoil(SimulatedDevice device, long block) {
    device.observe(
        (access, offset, length) -> {
          if (offset <= block * BLOCK && block * BLOCK < offset + length) {
            throw new FxfsException(ErrorCode.IO, "bad sector");
          }
        });
  }
}
