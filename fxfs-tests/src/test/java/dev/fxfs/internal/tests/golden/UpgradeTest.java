package dev.fxfs.internal.tests.golden;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static dev.fxfs.internal.device.Failures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.FailureDomains;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.tests.faults.Mount;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.SplittableRandom;
import java.util.stream.LongStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** A device that an earlier release wrote gains redundancy, and loses nothing on the way. */
class UpgradeTest {
  private static final long MIB = 1 << 20;
  private static final Duration PATIENCE = Duration.ofMinutes(2);

  /** Each takes two mounts and a check. */
  private static final int MAX_POWER_CUTS = 24;

  static List<String> images() {
    return List.of(
        "layers",
        "crashed",
        "repaired",
        "unfinished-layers",
        "unfinished-journal",
        "torn-tail",
        "gathered-layers",
        "gathered-journal");
  }

  @ParameterizedTest
  @MethodSource("images")
  void aMountAddsItInTheBackground(String name) throws InterruptedException {
    List<String> listing = listingOf(name);
    SimulatedDevice device = Golden.image(name);
    try (Engine engine = Engine.open(device.readOnlyView(), Options.defaults())) {
      assertThat(engine.unprotectedReason()).isNotNull();
    }

    try (Engine engine = Engine.open(device, Options.defaults())) {
      awaitProtection(engine);
      assertThat(Listing.of(engine)).isEqualTo(listing);
    }

    Golden.assertClean(device);
    assertSurvivesEachRegion(device);
  }

  @ParameterizedTest
  @MethodSource("images")
  void aPowerCutMeanwhileLosesNothingAndTheNextMountFinishes(String name) {
    List<String> listing = listingOf(name);
    SimulatedDevice device = Golden.image(name);
    SplittableRandom random = new SplittableRandom(1);
    List<SimulatedDevice> cuts = new ArrayList<>();
    try (Engine engine = Golden.open(device)) {
      device.observe(
          (access, offset, length) -> {
            if (access != SimulatedDevice.Access.READ) {
              cuts.add(device.afterPowerCut(random));
            }
          });
      engine.runIdleWork();
      assertThat(engine.unprotectedReason()).isNull();
    }

    Collections.shuffle(cuts, new Random(1));
    for (SimulatedDevice cut : cuts.subList(0, Math.min(MAX_POWER_CUTS, cuts.size()))) {
      Golden.assertClean(cut);
      try (Engine engine = Golden.open(cut)) {
        engine.runIdleWork();
        assertThat(engine.unprotectedReason()).isNull();
        assertThat(Listing.of(engine)).isEqualTo(listing);
      }
      Golden.assertClean(cut);
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"layers", "repaired"})
  void oneThatIsTooFullWorksAsBeforeUntilSpaceIsFreed(String name) throws InterruptedException {
    SimulatedDevice device = filled(name, /* isImage= */ false);
    try (Mount mount = new Mount(device, Options.defaults())) {
      Engine engine = mount.engine();
      engine.runIdleWork();
      assertThat(engine.unprotectedReason()).isNotNull();

      long filler = mount.vfs().lookup(Vfs.ROOT, Name.of("filler")).id();
      byte[] bytes = Mount.noise(16 * BLOCK_BYTES, 2);
      assertThat(mount.vfs().write(filler, 0, ByteBuffer.wrap(bytes))).isEqualTo(bytes.length);
      ByteBuffer found = ByteBuffer.allocate(bytes.length);
      mount.vfs().read(filler, 0, found);
      assertThat(found.array()).isEqualTo(bytes);
      mount.vfs().forget(filler, 1);
      engine.sync();
      assertThat(new Superblocks(device).read().newest().redundancy()).isNull();

      mount.unlink("/filler");
      mount.unlink("/end");
      awaitProtection(engine);
      assertThat(Listing.sections(Listing.of(engine), "\\[(?!default]).*"))
          .isEqualTo(Listing.sections(Golden.listing(name), "\\[(?!default]).*"));
    }
    Golden.assertClean(device);
    assertSurvivesEachRegion(device);
  }

  @ParameterizedTest
  @CsvSource({"layers, false", "layers, true", "repaired, false", "repaired, true"})
  void theLeastRoomThatIsEnoughGivesAllOfIt(String name, boolean isImage) {
    SimulatedDevice device = filled(name, isImage);
    try (Mount mount = new Mount(device, Options.defaults().withBackground(false))) {
      Inode filler = mount.vfs().lookup(Vfs.ROOT, Name.of("filler"));
      mount.vfs().forget(filler.id(), 1);
      for (long size = filler.sizeBytes(); mount.engine().unprotectedReason() != null; ) {
        size -= 32 * BLOCK_BYTES;
        assertThat(filler.sizeBytes() - size).as("the bytes freed").isLessThan(8 * MIB);
        mount.truncate("/filler", size);
        mount.engine().runIdleWork();
      }
    }
    Golden.assertClean(device);
    assertSurvivesEachRegion(device);
  }

  /** A mount without threads adds no redundancy unless it is told to do its idle work. */
  private static SimulatedDevice filled(String name, boolean isImage) {
    SimulatedDevice device = Golden.image(name);
    if (isImage) {
      device.becomeImage();
    }
    try (Mount mount = new Mount(device, Options.defaults().withBackground(false))) {
      long end = mount.create("/end", FileType.REGULAR);
      fill(mount.vfs(), mount.create("/filler", FileType.REGULAR), 16 * BLOCK_BYTES);
      fill(mount.vfs(), end, BLOCK_BYTES);
    }
    assertThat(new Superblocks(device).read().newest().redundancy()).isNull();
    return device;
  }

  private static void fill(Vfs vfs, long file, int stepBytes) {
    byte[] bytes = Mount.noise(stepBytes, 1);
    assertFails(
        ErrorCode.NO_SPACE,
        () -> {
          for (long at = 0; ; ) {
            at += vfs.write(file, at, ByteBuffer.wrap(bytes));
          }
        });
  }

  /** What a writable mount shows, which finishes any command that was cut short. */
  private static List<String> listingOf(String name) {
    if (Golden.IMAGES.contains(name)) {
      return Golden.listing(name);
    }
    try (Engine engine = Golden.open(Golden.image(name))) {
      return Listing.of(engine);
    }
  }

  private static void awaitProtection(Engine engine) throws InterruptedException {
    long start = System.nanoTime();
    for (String reason; (reason = engine.unprotectedReason()) != null; Thread.sleep(20)) {
      assertThat(Duration.ofNanos(System.nanoTime() - start)).as(reason).isLessThan(PATIENCE);
    }
  }

  private static void assertSurvivesEachRegion(SimulatedDevice intact) {
    List<String> metadata;
    try (Engine engine = Golden.open(intact.readOnlyView())) {
      assertThat(engine.unprotectedReason()).isNull();
      metadata = Listing.ofMetadata(engine);
    }
    FailureDomains domains = FailureDomains.of(intact.sizeBytes() / BLOCK_BYTES);
    for (long start :
        LongStream.of(intact.writtenBlocks()).map(domains::startOf).distinct().toArray()) {
      long lengthBytes = (domains.endOf(start) - start) * BLOCK_BYTES;
      try (Engine engine = Golden.open(Golden.garbled(intact, start * BLOCK_BYTES, lengthBytes))) {
        assertThat(Listing.ofMetadata(engine)).as("without block %d", start).isEqualTo(metadata);
      }
    }
  }
}
