package dev.fxfs.internal.fsck;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.EntryRecord;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Marker;
import dev.fxfs.internal.store.format.Metadata;
import dev.fxfs.internal.store.format.ObjectFlag;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.TreeTotals;
import dev.fxfs.internal.store.format.WellKnown;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Injects each defect, and checks the report and the repaired files. */
class InjectedDefectTest {
  private static final long ROOT_TREE = WellKnown.ROOT_TREE;
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final long FREE_BLOCK = 4000;
  private static final byte[] BIG = Mounted.random(3 * BLOCK, 1);
  private static final byte[] SMALL = Mounted.random(100, 2);
  private static final ByteBuffer NOTHING = ByteBuffer.allocate(0);
  private static final SimulatedDevice IMAGE = image();

  /** The first ids that a volume hands out. */
  private static final String FOUND_DIRECTORY = "/lost+found/#16";

  private static final String FOUND_BIG = "/lost+found/#18";

  /** A null {@code after} means that not all files can be read. */
  record Case(
      Defect defect,
      String path,
      Consumer<DefectInjector> plant,
      Consumer<Map<String, ByteBuffer>> after) {
    @Override
    public String toString() {
      return defect.label() + " " + path;
    }
  }

  private static SimulatedDevice image() {
    SimulatedDevice device = Mounted.format(16);
    try (Mounted fs = new Mounted(device)) {
      fs.create("/d", FileType.DIRECTORY);
      fs.create("/d/e", FileType.DIRECTORY);
      fs.put("/big", BIG);
      fs.put("/d/small", SMALL);
      fs.link("/d/small", "/again");
      fs.symlink("/s", "d/small".getBytes(UTF_8));
      fs.setXattr("/big", "user.a", SMALL);
      fs.engine.compact();
    }
    return device;
  }

  private static Case harmless(Defect defect, String path, Consumer<DefectInjector> plant) {
    return new Case(defect, path, plant, files -> {});
  }

  static Stream<Case> cases() {
    return Stream.of(names(), objects(), contents(), structures()).flatMap(List::stream);
  }

  private static List<Case> names() {
    return List.of(
        harmless(
            Defect.LINK_COUNT, "/big", s -> s.change("/big", r -> DirectoryEditor.withLinks(r, 3))),
        harmless(
            Defect.LINK_COUNT, "/big", s -> s.change("/big", r -> DirectoryEditor.withLinks(r, 0))),
        harmless(
            Defect.LINK_COUNT, "/d", s -> s.change("/d", r -> DirectoryEditor.withLinks(r, 2))),
        harmless(Defect.DIRECTORY_SIZE, "/d", s -> s.change("/d", r -> r.withSize(9))),
        harmless(
            Defect.WRONG_PARENT,
            "/d/e",
            s -> s.change("/d/e", r -> DirectoryEditor.withParent(r, 1))),
        harmless(
            Defect.WRONG_PARENT,
            "/big",
            s -> s.change("/big", r -> DirectoryEditor.withParent(r, 1))),
        harmless(Defect.LINK_RECORD, "/big", s -> s.delete(s.link("/big", s.id("/big")))),
        harmless(
            Defect.LINK_RECORD, "/big", s -> s.put(s.link("/x", s.id("/big")), Marker.encode())),
        harmless(Defect.DANGLING_ENTRY, "/d/x", s -> s.addName("/d/x", 999, ObjectKind.FILE)),
        harmless(
            Defect.ENTRY_KIND, "/big", s -> s.addName("/big", s.id("/big"), ObjectKind.DIRECTORY)),
        harmless(
            Defect.EXTRA_DIRECTORY_NAME,
            "/x",
            s -> s.addName("/x", s.id("/d/e"), ObjectKind.DIRECTORY)),
        harmless(
            Defect.NAME_HASH,
            "/big",
            s -> {
              s.removeName("/big");
              s.put(
                  s.entry("/x"),
                  new EntryRecord(s.id("/big"), ObjectKind.FILE, DefectInjector.name("/big"))
                      .encode());
            }),
        new Case(
            Defect.ORPHAN,
            FOUND_BIG,
            s -> s.removeName("/big"),
            files -> adopt(files, "/big", FOUND_BIG)),
        new Case(
            Defect.ORPHAN,
            FOUND_DIRECTORY,
            s -> s.removeName("/d"),
            files -> adopt(files, "/d", FOUND_DIRECTORY)),
        new Case(
            Defect.DIRECTORY_LOOP,
            FOUND_DIRECTORY,
            s -> {
              s.removeName("/d");
              s.addName("/d/e/up", s.id("/d"), ObjectKind.DIRECTORY);
            },
            files -> adopt(files, "/d", FOUND_DIRECTORY)));
  }

  private static List<Case> objects() {
    return List.of(
        harmless(Defect.MISSING_OBJECT, "/big", s -> s.delete(new Key.Node(s.id("/big")))),
        harmless(Defect.MISSING_OBJECT, "/d", s -> s.delete(new Key.Node(s.id("/d")))),
        harmless(Defect.MISSING_OBJECT, "/", s -> s.delete(new Key.Node(1))),
        harmless(
            Defect.BAD_RECORD, "/big", s -> s.put(new Key.Node(s.id("/big")), new byte[] {1, 99})),
        harmless(Defect.BAD_RECORD, "/d", s -> s.addName("/d/..", s.id("/big"), ObjectKind.FILE)),
        // A delta that no compaction could merge.
        harmless(
            Defect.BAD_RECORD,
            "/big",
            s -> s.put(new Key.Chunk(s.id("/big"), 0, 7), new byte[] {(byte) 0x83, 99})),
        harmless(Defect.BLOCK_COUNT, "/big", s -> s.change("/big", r -> r.plusBlocks(5))),
        harmless(
            Defect.OBJECT_FLAGS,
            "/big",
            s -> s.change("/big", r -> r.with(ObjectFlag.XATTRS, false))),
        harmless(Defect.TRIM_MARKER, "/big", s -> s.change("/big", r -> r.withTrimPending(true))),
        harmless(Defect.TRIM_MARKER, null, s -> s.put(new Key.Trim(999), Marker.encode())),
        harmless(
            Defect.GRAVEYARD_MARKER,
            "/big",
            s -> s.put(new Key.Purge(s.id("/big")), Marker.encode())),
        new Case(
            Defect.GRAVEYARD_MARKER,
            null,
            s -> {
              s.removeName("/big");
              s.change("/big", r -> DirectoryEditor.withLinks(r, 0));
            },
            files -> files.remove("/big")),
        harmless(
            Defect.TREE_TOTALS,
            null,
            s -> s.put(new Key.Totals(), new TreeTotals(1, 1, 1).encode(false))));
  }

  private static List<Case> contents() {
    BlockRange free = new BlockRange(FREE_BLOCK, 1);
    return List.of(
        harmless(
            Defect.BAD_EXTENT,
            "/big",
            s -> s.addExtent("/big", Extent.raw(5, new BlockRange(1 << 20, 1)))),
        harmless(
            Defect.BAD_EXTENT,
            "/big",
            s -> s.addExtent("/big", Extent.raw(5, new BlockRange(2048, 1)))),
        new Case(
            Defect.DATA_PAST_END,
            "/big",
            s -> s.change("/big", r -> r.withSize(BLOCK)),
            files -> files.put("/big", ByteBuffer.wrap(BIG, 0, BLOCK))),
        new Case(
            Defect.FILE_SIZE,
            "/big",
            s -> s.addExtent("/big", Extent.raw(3, free)),
            files -> files.put("/big", ByteBuffer.wrap(Arrays.copyOf(BIG, 4 * BLOCK)))),
        new Case(Defect.INLINE_DATA, "/s", s -> s.delete(new Key.Inline(s.id("/s"), 0)), null),
        new Case(
            Defect.BAD_DATA, "/big", s -> s.device.flipBit(s.firstBlock("/big") * BLOCK, 3), null),
        harmless(Defect.LEAKED_BLOCKS, null, s -> s.setCount(FREE_BLOCK, 1)),
        harmless(Defect.LEAKED_BLOCKS, "/big", s -> s.setCount(s.firstBlock("/big"), 2)),
        harmless(Defect.UNCOUNTED_BLOCKS, "/big", s -> s.setCount(s.firstBlock("/big"), 0)),
        new Case(
            Defect.CROSS_LINKED_BLOCKS,
            "/big",
            s -> s.addExtent("/big", Extent.raw(0, new BlockRange(s.layer().deviceBlock(0), 1))),
            null));
  }

  private static List<Case> structures() {
    byte[] stray = ObjectRecord.empty(ObjectKind.SYSTEM, Metadata.NONE).encode();
    return List.of(
        harmless(Defect.BAD_SUPERBLOCK, null, s -> s.device.flipBit(30, 0)),
        harmless(
            Defect.BAD_SUPERBLOCK,
            null,
            s -> s.device.write(2048L * BLOCK, ByteBuffer.allocate(BLOCK))),
        harmless(Defect.BAD_STRIPE, null, s -> s.layer().flip(s.device, 100)),
        harmless(Defect.BAD_STRIPE, null, s -> s.layer().withoutParity(s.device)),
        harmless(
            Defect.BAD_LAYER, null, s -> s.layer().withoutParity(s.device).flip(s.device, 100)),
        harmless(
            Defect.BAD_MANIFEST,
            null,
            s -> s.put(ROOT_TREE, new Key.Child(WellKnown.ALLOCATOR_TREE), new byte[] {1})),
        harmless(Defect.LEAKED_LAYER, null, s -> s.put(ROOT_TREE, new Key.Node(999), stray)),
        harmless(
            Defect.BURIED_LAYER,
            null,
            s -> s.put(ROOT_TREE, new Key.Purge(s.layerId()), Marker.encode())),
        harmless(
            Defect.BAD_SYSTEM_OBJECT,
            null,
            s -> s.put(ROOT_TREE, new Key.Chunk(1, 0, 0), Item.tombstone())),
        harmless(
            Defect.VOLUME_RECORD,
            null,
            s -> s.put(ROOT_TREE, new Key.Volume(DefectInjector.VOLUME), Item.tombstone())));
  }

  private static void adopt(Map<String, ByteBuffer> files, String from, String to) {
    files.put("/lost+found", NOTHING);
    for (String path : List.copyOf(files.keySet())) {
      if (path.equals(from) || path.startsWith(from + "/")) {
        files.put(to + path.substring(from.length()), files.remove(path));
      }
    }
  }

  @ParameterizedTest
  @MethodSource("cases")
  void aDefectIsNamedAndRepaired(Case planted) {
    DefectInjector injector = new DefectInjector(IMAGE);
    planted.plant().accept(injector);
    SimulatedDevice device = injector.finish();

    Report report = Repairs.repair(device);

    assertThat(Repairs.pathsOf(report, planted.defect())).as("%s", report).contains(planted.path());
    assertThat(report.hasUncorrected()).isEqualTo(planted.defect() == Defect.BAD_DATA);
    if (planted.after() != null) {
      Map<String, ByteBuffer> expected = Mounted.contentsOf(IMAGE);
      planted.after().accept(expected);
      assertThat(Mounted.contentsOf(device)).isEqualTo(expected);
    }
    Repairs.assertUsable(device);
  }

  @Test
  void everyDefectIsInjectedSomewhere() {
    Set<Defect> planted = EnumSet.copyOf(SalvageTest.PLANTED);
    cases().forEach(one -> planted.add(one.defect()));
    FeatureTest.cases().forEach(one -> planted.add(one.defect()));
    planted.addAll(AfterCrashTest.PLANTED);
    planted.addAll(List.of(Defect.MISSING_VOLUME, Defect.LOST_SNAPSHOT, Defect.LOST_KEY));
    planted.add(ProjectRepairTest.PLANTED);
    planted.add(RedundancyRepairTest.PLANTED);
    assertThat(planted).containsExactly(Defect.values());
  }

  @Test
  void theManualListsEachFindingWithItsSeverity() throws IOException {
    List<String> rows =
        Files.readAllLines(Path.of("../docs/durability.md")).stream()
            .filter(line -> line.matches("\\| `[a-z-]+` \\| (notice|error|loss) .*"))
            .map(line -> line.split("[|` ]+"))
            .map(cells -> cells[1] + " " + cells[2])
            .toList();
    assertThat(rows)
        .containsExactlyInAnyOrderElementsOf(
            Stream.of(Defect.values())
                .map(d -> d.label() + " " + d.severity().name().toLowerCase(Locale.ROOT))
                .toList());
  }

  @Test
  void aRepairThatWouldEraseEveryFileIsRefused() {
    DefectInjector injector = new DefectInjector(IMAGE);
    injector.put(ROOT_TREE, new Key.Child(DefectInjector.VOLUME), Item.tombstone());
    assertRefused(injector.finish(), Defect.BAD_MANIFEST);
    injector.put(ROOT_TREE, new Key.Volume(DefectInjector.VOLUME), Item.tombstone());
    assertRefused(injector.finish(), Defect.MISSING_VOLUME);
  }

  private static void assertRefused(SimulatedDevice device, Defect defect) {
    assertThat(Fsck.check(device, Repairs.WITH_DATA).findings()).anyMatch(one -> one.is(defect));
    assertThatThrownBy(() -> Fsck.repair(device, Repairs.WITH_DATA))
        .hasMessageContaining("nothing was changed");
    assertThat(device.bytesWritten()).isZero();
  }

  @Test
  void anOrphanStaysOutOfALostAndFoundThatOthersCanRead() {
    DefectInjector injector = new DefectInjector(IMAGE);
    injector.fs.create("/lost+found", FileType.DIRECTORY);
    injector.removeName("/big");
    assertThat(Repairs.pathsOf(Repairs.repair(injector.finish()), Defect.ORPHAN))
        .containsExactly("/lost+found.1/#18");
  }

  @Test
  void badDataIsOnlyLookedForOnRequest() {
    DefectInjector injector = new DefectInjector(IMAGE);
    injector.device.flipBit((injector.firstBlock("/big") + 1) * BLOCK, 0);
    SimulatedDevice device = injector.finish();
    assertThat(Fsck.check(device, Fsck.Options.defaults()).findings()).isEmpty();
    assertThat(Fsck.check(device, Repairs.WITH_DATA).findings())
        .map(Finding::toString)
        .containsExactly(
            "loss [bad-data] /big: inode 18 has bytes 4096 to 8191 that fail their checksums");
  }

  /** Defects meet in ways that no single case does, and one pass must still settle them. */
  @Test
  void anyMixOfDefectsIsRepairedInOnePass() {
    // Flipping a bit twice, or both superblocks, is no longer that defect.
    Set<Defect> physical =
        Set.of(Defect.BAD_LAYER, Defect.BAD_STRIPE, Defect.BAD_SUPERBLOCK, Defect.BAD_DATA);
    List<Case> all = cases().filter(one -> !physical.contains(one.defect())).toList();
    SplittableRandom random = new SplittableRandom(5);
    for (int round = 0; round < 150; round++) {
      DefectInjector injector = new DefectInjector(IMAGE);
      random.ints(2 + round % 8, 0, all.size()).forEach(i -> all.get(i).plant().accept(injector));
      SimulatedDevice device = injector.finish();
      Repairs.repair(device, Repairs.WITH_DATA.withTableBytes(round % 5 == 0 ? 256 : 1 << 20));
      Repairs.assertUsable(device);
    }
  }
}
