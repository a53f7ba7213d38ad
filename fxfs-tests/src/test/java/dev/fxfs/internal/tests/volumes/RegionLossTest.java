package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.volumes.Rig.DEFAULT;
import static dev.fxfs.internal.tests.volumes.Rig.KIB;
import static dev.fxfs.internal.tests.volumes.Rig.MIB;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.engine.ScrubFinding;
import dev.fxfs.internal.store.engine.ScrubListener;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.tests.model.Fixture;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeSet;
import java.util.function.Supplier;
import java.util.stream.LongStream;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.GenerationMode;
import net.jqwik.api.Property;
import net.jqwik.api.ShrinkingMode;

/** Sweeps one lost region over aged file systems. It may cost file data, and nothing else. */
class RegionLossTest {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final Options OPTIONS =
      Options.defaults().withBackground(false).withMemtableBytes(256 * KIB);

  /** How a region fails. */
  enum Failure {
    GARBLED,
    ZEROED,
    /** Whatever is written there. */
    UNREADABLE
  }

  /** The state in which the file system is when the region fails. */
  enum Ending {
    UNMOUNTED,
    IDLE_AND_KILLED
  }

  record Region(long offsetBytes, long lengthBytes, Failure failure) {
    SimulatedDevice strike(SimulatedDevice intact) {
      SimulatedDevice device = intact.copy();
      if (failure != Failure.UNREADABLE) {
        for (long block : intact.writtenBlocks()) {
          if (overlaps(block * BLOCK, BLOCK)) {
            device.write(
                block * BLOCK,
                ByteBuffer.wrap(
                    failure == Failure.ZEROED ? new byte[BLOCK] : Rig.noise(BLOCK, block)));
          }
        }
        device.flush();
      }
      return keepFailing(device, () -> {});
    }

    SimulatedDevice keepFailing(SimulatedDevice device, Runnable beforeChange) {
      device.observe(
          (access, offset, length) -> {
            if (access != SimulatedDevice.Access.READ) {
              beforeChange.run();
            } else if (failure == Failure.UNREADABLE && overlaps(offset, length)) {
              throw new FxfsException(ErrorCode.IO, "a read failed");
            }
          });
      return device;
    }

    boolean overlaps(long offset, long length) {
      return offset < offsetBytes + lengthBytes && offsetBytes < offset + length;
    }
  }

  @Property(tries = 6, shrinking = ShrinkingMode.OFF, generation = GenerationMode.RANDOMIZED)
  void noRegionCostsARecordOrAKey(
      @ForAll Ending ending, @ForAll boolean image, @ForAll boolean full, @ForAll long seed) {
    sweep(aged(64 * MIB, 3000, ending, image, full, seed), 4 * MIB, seed);
  }

  @Property(tries = 2, shrinking = ShrinkingMode.OFF)
  void norOnASmallDevice(@ForAll Ending ending, @ForAll boolean image, @ForAll long seed) {
    sweep(aged(16 * MIB, 300, ending, image, /* full= */ false, seed), 128 * KIB, seed);
  }

  @Property(tries = 3, shrinking = ShrinkingMode.OFF)
  void aPowerCutWhileHealingLosesNothing(
      @ForAll Failure failure, @ForAll boolean image, @ForAll long seed) {
    SimulatedDevice intact = aged(64 * MIB, 600, Ending.UNMOUNTED, image, /* full= */ false, seed);
    List<String> records = records(intact);
    SplittableRandom random = new SplittableRandom(seed);
    Region region = new Region(0, 16 * MIB, failure);
    SimulatedDevice device = region.strike(intact);
    List<SimulatedDevice> cuts = new ArrayList<>();
    region.keepFailing(device, () -> cuts.add(device.afterPowerCut(random)));
    try (Engine engine = Engine.open(device, OPTIONS)) {
      scrub(engine);
      assertThat(engine.info().counters().get(Counter.REPAIRS)).isPositive();
    }
    for (SimulatedDevice cut : cuts) {
      try (Engine engine = Engine.open(region.keepFailing(cut, () -> {}), OPTIONS)) {
        assertThat(AgedImage.records(engine)).isEqualTo(records);
      }
      if (failure != Failure.UNREADABLE) {
        Fixture.fsck(cut);
      }
    }
  }

  @Example
  void afterAScrubTheNextRegionCanBeLost() {
    SimulatedDevice device = aged(64 * MIB, 1000, Ending.UNMOUNTED, false, false, 1);
    List<String> records = records(device);
    for (Region region : regions(device, 4 * MIB, () -> Failure.GARBLED)) {
      device = region.strike(device);
      try (Engine engine = Engine.open(device, OPTIONS)) {
        assertThat(scrub(engine))
            .filteredOn(finding -> finding.volume() == null)
            .allMatch(ScrubFinding::mended);
        assertThat(AgedImage.records(engine)).as("after %s", region).isEqualTo(records);
      }
    }
    Fixture.fsck(device);
  }

  @Example
  void aRegionThatKeepsFailingIsNotAllocatedAgain() {
    Region region = new Region(16 * MIB, 4 * MIB, Failure.UNREADABLE);
    SimulatedDevice device = region.strike(aged(64 * MIB, 300, Ending.UNMOUNTED, false, true, 1));
    for (int mount = 0; mount < 2; mount++) {
      try (Engine engine = Engine.open(device, OPTIONS)) {
        assertThat(scrub(engine)).isNotEmpty();
      }
    }
    try (Rig rig = new Rig(device, OPTIONS)) {
      for (VolumeSnapshot snapshot : rig.engine().volume(DEFAULT).lineage().snapshots()) {
        rig.snapshots().delete(DEFAULT, snapshot.name());
      }
      try (Desk desk = rig.open(DEFAULT)) {
        desk.remove("filler");
      }
      rig.engine().runIdleWork();
      device.observe(
          (access, offset, length) ->
              assertThat(access == SimulatedDevice.Access.WRITE && region.overlaps(offset, length))
                  .as("a write at %d", offset)
                  .isFalse());
      AgedImage.fill(rig);
      assertThat(rig.dataBytes()).isGreaterThan(32 * MIB);
    }
  }

  @Example
  void growingMovesTheSuperblocksAndLaysParityOutAnew() {
    SimulatedDevice device = Fixture.format(16 * MIB, 112 * MIB);
    try (Rig rig = new Rig(device, OPTIONS)) {
      AgedImage.age(rig, 300, 1);
    }
    for (long sizeBytes : List.of(64L * MIB, 128L * MIB)) {
      try (Rig rig = new Rig(device, OPTIONS)) {
        rig.engine().grow(sizeBytes);
      }
      long anchor = new Superblocks(device).read().newest().endSlots().anchor();
      assertThat(anchor * BLOCK).isBetween(sizeBytes * 15 / 16, sizeBytes);
      sweep(device, 4 * MIB, 1);
    }
    Fixture.fsck(device);
  }

  static SimulatedDevice aged(
      long sizeBytes, int files, Ending ending, boolean image, boolean full, long seed) {
    SimulatedDevice device = Fixture.format(sizeBytes);
    if (image) {
      device.becomeImage();
    }
    try (Rig rig = new Rig(device, OPTIONS.withRandom(new SplittableRandom(seed)))) {
      AgedImage.age(rig, files, seed);
      if (full) {
        AgedImage.fill(rig);
        rig.engine().compact();
      }
      if (ending == Ending.IDLE_AND_KILLED) {
        rig.engine().runIdleWork();
        return device.flushedOnly();
      }
    }
    return device;
  }

  /** Fails each region in turn, in a copy of the device, and mounts that. */
  static void sweep(SimulatedDevice intact, long regionBytes, long seed) {
    List<String> records = records(intact);
    SplittableRandom random = new SplittableRandom(seed);
    for (Region region : regions(intact, regionBytes, () -> Failure.values()[random.nextInt(3)])) {
      SimulatedDevice device = region.strike(intact);
      try (Engine engine = Engine.open(device, OPTIONS)) {
        assertThat(AgedImage.records(engine)).as("after %s", region).isEqualTo(records);
        assertScrubNamesTheFilesThatFail(engine, region);
        try (Desk desk = new Desk(engine.volumes().use(DEFAULT, null, null))) {
          if (desk.names().contains("filler")) {
            desk.remove("filler");
            engine.runIdleWork();
          }
          desk.file("after");
        }
        assertThat(engine.info().readOnlyReason()).isNull();
      }
      try (Engine engine = Engine.open(device.readOnlyView(), OPTIONS);
          Desk desk = new Desk(engine.volumes().use(DEFAULT, null, null))) {
        assertThat(desk.id("after")).as("a change after %s", region).isPositive();
      }
    }
  }

  private static void assertScrubNamesTheFilesThatFail(Engine engine, Region region) {
    Set<String> named = new TreeSet<>();
    for (ScrubFinding finding : scrub(engine)) {
      if (DEFAULT.equals(finding.volume()) && finding.path() != null) {
        named.add(new String(finding.path(), StandardCharsets.UTF_8));
      }
    }
    Set<String> inRegion = new TreeSet<>();
    try (Desk desk = new Desk(engine.volumes().use(DEFAULT, null, null))) {
      for (String name : desk.names()) {
        if (engine.volume(DEFAULT).tree().extentsOf(desk.id(name)).stream()
            .map(Extent::deviceRange)
            .anyMatch(range -> region.overlaps(range.start() * BLOCK, range.count() * BLOCK))) {
          inRegion.add("/" + name);
        } else if (!name.equals("filler")) {
          desk.read(name);
        }
      }
    }
    assertThat(named)
        .as("the files in %s", region)
        .filteredOn(path -> path.startsWith("/f"))
        .containsExactlyElementsOf(inRegion);
  }

  /** Those that hold anything. A large device also loses its first 16 MiB at once. */
  private static List<Region> regions(
      SimulatedDevice device, long regionBytes, Supplier<Failure> failures) {
    List<Region> regions = new ArrayList<>();
    if (regionBytes == 4 * MIB) {
      regions.add(new Region(0, 16 * MIB, failures.get()));
    }
    LongStream.of(device.writtenBlocks())
        .map(block -> block * BLOCK / regionBytes)
        .distinct()
        .forEach(
            index -> regions.add(new Region(index * regionBytes, regionBytes, failures.get())));
    return regions;
  }

  private static List<String> records(SimulatedDevice device) {
    try (Engine engine = Engine.open(device.readOnlyView(), OPTIONS)) {
      assertThat(engine.unprotectedReason()).isNull();
      return AgedImage.records(engine);
    }
  }

  static List<ScrubFinding> scrub(Engine engine) {
    List<ScrubFinding> findings = new ArrayList<>();
    engine.scrub(
        new ScrubListener() {
          @Override
          public void found(ScrubFinding finding) {
            findings.add(finding);
          }

          @Override
          public void progressed(long bytes) {}
        });
    return findings;
  }
}
