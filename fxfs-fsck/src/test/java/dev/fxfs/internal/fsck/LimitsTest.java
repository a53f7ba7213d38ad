package dev.fxfs.internal.fsck;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.salvage.Inspection;
import dev.fxfs.internal.fsck.scratch.SpillableTable;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.node.Directories;
import dev.fxfs.internal.store.tree.Tree;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A full disk, a small heap and no room for temporary files. */
class LimitsTest {
  private static final int HEAP_MEBIBYTES = 24;

  @TempDir Path folder;

  @ParameterizedTest
  @ValueSource(ints = {2000, 300_000})
  void aFullDiskIsRepaired(int fileBytes) {
    SimulatedDevice device = Mounted.format(16);
    try (Mounted fs = new Mounted(device)) {
      assertThatThrownBy(
              () -> {
                for (int i = 0; i < 100_000; i++) {
                  fs.put("/f" + i, Mounted.random(fileBytes, i));
                }
              })
          .isInstanceOfSatisfying(
              FxfsException.class, e -> assertThat(e.code()).isEqualTo(ErrorCode.NO_SPACE));
    }
    Map<String, ByteBuffer> contents = Mounted.contentsOf(device);
    Inspection inspection = Inspection.open(device.readOnlyView());
    for (Layer layer : inspection.volumes().get(0).tree().lsm().layers()) {
      FileLocation.ofLayer(inspection.root(), layer.id()).withoutParity(device).flip(device, 50);
    }
    assertThat(Repairs.repair(device).repaired()).isTrue();
    assertThat(Mounted.contentsOf(device)).isEqualTo(contents);
    try (Mounted fs = new Mounted(device)) {
      fs.empty(Vfs.ROOT);
    }
    Repairs.assertUsable(device);
  }

  @Test
  void metadataThatIsLargerThanTheHeapIsRepaired() throws Exception {
    Path image = folder.resolve("image");
    int files = 60_000;
    try (BlockDevice device = FileDevice.create(image, 512L << 20)) {
      Engine.format(device, new FormatOptions("", 0, 0), Mounted.QUIET);
      try (Mounted fs = new Mounted(device)) {
        long directory = fs.create("/d", FileType.DIRECTORY);
        for (int i = 0; i < files; i++) {
          fs.put("/d/" + i, Mounted.random(800, i));
        }
        // Each file then needs corrections, and those outgrow the heap too.
        Tree tree = fs.volume.tree();
        for (Directories.Listed listed : fs.volume.directories().list(directory, 0, files)) {
          fs.volume
              .transactions()
              .run(t -> t.delete(tree, new Key.Entry(directory, listed.hash()).encode()));
        }
      }
      Inspection inspection = Inspection.open(device);
      List<Layer> layers = inspection.volumes().get(0).tree().lsm().layers();
      assertThat(layers.stream().mapToLong(Layer::sizeBytes).sum())
          .isGreaterThan(2L * HEAP_MEBIBYTES << 20);
    }

    assertThat(repairInSmallHeap(image)).containsExactly("repaired " + files + ", then clean");
    try (Stream<Path> left = Files.list(folder)) {
      assertThat(left).containsExactlyInAnyOrder(image, folder.resolve("output"));
    }
  }

  @Test
  void aRunThatSpillsNoTableNeverLoadsChronicle() throws Exception {
    Path image = folder.resolve("image");
    try (BlockDevice device = FileDevice.create(image, 64L << 20)) {
      Engine.format(device, new FormatOptions("", 0, 0), Mounted.QUIET);
    }

    assertThat(repairInSmallHeap(image, "-Xlog:class+load"))
        .anyMatch(line -> line.contains(SpillableTable.class.getName()))
        .noneMatch(line -> line.contains("net.openhft.chronicle"));
  }

  /** Returns all that the process printed. */
  private List<String> repairInSmallHeap(Path image, String... flags) throws Exception {
    List<String> command = new ArrayList<>();
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    ManagementFactory.getRuntimeMXBean().getInputArguments().stream()
        .filter(flag -> flag.startsWith("--add-"))
        .forEach(command::add);
    command.addAll(List.of(flags));
    command.addAll(
        List.of(
            "-Dorg.slf4j.simpleLogger.log.net.openhft=warn",
            "-Dsun.misc.unsafe.memory.access=allow",
            "-Xmx" + HEAP_MEBIBYTES + "m",
            "-XX:+UseSerialGC",
            "-cp",
            System.getProperty("java.class.path"),
            Child.class.getName(),
            image.toString()));
    return run(command.toArray(String[]::new));
  }

  private List<String> run(String... command) throws Exception {
    Path output = folder.resolve("output");
    Process process =
        new ProcessBuilder(command)
            .redirectErrorStream(true)
            .redirectOutput(output.toFile())
            .start();
    try {
      assertThat(process.waitFor(10, TimeUnit.MINUTES)).isTrue();
    } finally {
      process.destroyForcibly();
    }
    List<String> lines = Files.readAllLines(output);
    assertThat(process.exitValue()).as("%s", lines).isZero();
    return lines;
  }

  /** Repairs the image, and checks it again. */
  static final class Child {
    private Child() {}

    public static void main(String[] arguments) {
      Path image = Path.of(arguments[0]);
      Fsck.Options options = Fsck.Options.defaults().withScratch(image.getParent());
      try (BlockDevice device = FileDevice.open(image, false)) {
        boolean repaired = Fsck.repair(device, options).repaired();
        Report second = Fsck.check(device, options);
        System.out.println(
            (repaired ? "repaired " : "left ")
                + second.files()
                + (second.isClean() ? ", then clean" : ", then not"));
      }
    }
  }

  @Test
  void aRunWithNoPlaceForItsTablesChangesNothing() {
    SimulatedDevice image = Mounted.format(16);
    DefectInjector injector = new DefectInjector(image);
    injector.addName("/x", 999, ObjectKind.FILE);
    SimulatedDevice device = injector.finish();
    Fsck.Options nowhere = Fsck.Options.defaults().withScratch(folder.resolve("missing"));
    assertThatThrownBy(() -> Fsck.repair(device, nowhere.withTableBytes(8)))
        .hasMessageContaining("cannot use a temporary file");
    assertThat(device.bytesWritten()).isZero();
    assertThat(Repairs.repair(device, nowhere).repaired()).as("a small one needs none").isTrue();
  }

  @Test
  void aFullTemporaryDiskFailsInOneLineAndChangesNothing() throws Exception {
    assumeTrue("root".equals(System.getProperty("user.name")), "mounting needs root");
    SimulatedDevice image = Mounted.format(16);
    try (Mounted fs = new Mounted(image)) {
      for (int i = 0; i < 3000; i++) {
        fs.put("/f" + i, new byte[0]);
      }
      fs.engine.compact();
    }
    DefectInjector injector = new DefectInjector(image);
    injector.removeName("/f0");
    SimulatedDevice device = injector.finish();
    Path small = Files.createDirectory(folder.resolve("small"));
    // Each table then has room to start, and one runs out of it as it grows.
    Fsck.Options options = Fsck.Options.defaults().withScratch(small).withTableBytes(16 << 10);
    run("mount", "-t", "tmpfs", "-o", "size=256k", "small", small.toString());
    try {
      assertThatThrownBy(() -> Fsck.repair(device, options))
          .isInstanceOf(FxfsException.class)
          .hasMessageStartingWith("cannot use a temporary file in " + small + ": ")
          .hasMessageEndingWith("; set TMPDIR to another directory")
          .satisfies(e -> assertThat(e).hasStackTraceContaining("SpilledLongs"));
      assertThat(device.bytesWritten()).isZero();
      assertThat(small).isEmptyDirectory();
      assertThat(small.toFile().getUsableSpace()).isEqualTo(256 << 10);
    } finally {
      // Lazily, because Chronicle removes its mappings in the background.
      run("umount", "--lazy", small.toString());
    }
  }

  @Test
  void progressRisesToItsTotalInEachStage() {
    SimulatedDevice image = Mounted.format(16);
    try (Mounted fs = new Mounted(image)) {
      for (int i = 0; i < 500; i++) {
        fs.put("/f" + i, Mounted.random(3000, i));
      }
      fs.engine.compact();
      fs.engine.snapshotAdmin().create(Engine.DEFAULT_VOLUME, "s");
    }
    DefectInjector injector = new DefectInjector(image);
    injector.removeName("/f0");
    SimulatedDevice device = injector.finish();
    for (BlockRange slot : Superblocks.SLOTS) {
      device.write(slot.start() * FileLocation.BLOCK, ByteBuffer.allocate(FileLocation.BLOCK));
    }
    Map<CheckProgress.Stage, List<Double>> shares = new LinkedHashMap<>();
    Fsck.repair(
        device,
        Fsck.Options.defaults()
            .withProgress(
                (stage, done, total) ->
                    shares
                        .computeIfAbsent(stage, unused -> new ArrayList<>())
                        .add((double) done / total)));
    assertThat(shares.keySet()).containsExactly(CheckProgress.Stage.values());
    assertThat(shares.values())
        .allSatisfy(
            seen ->
                assertThat(seen).hasSizeGreaterThan(2).isSorted().startsWith(0.0).endsWith(1.0));
  }
}
