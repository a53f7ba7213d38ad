package dev.fxfs.internal.tests.faults;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.Finding;
import dev.fxfs.internal.fsck.salvage.Inspection;
import dev.fxfs.internal.store.engine.ScrubFinding;
import java.nio.ByteBuffer;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeSet;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** Flips bits in each block that was ever written. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class BitRotTest {
  private static final int FLIPS_PER_BLOCK = Integer.getInteger("fxfs.flips", 4);
  private static final Specimen SPECIMEN = Specimen.make();

  private enum Outcome {
    HARMLESS,
    REPORTED,
    COSTS_FILES
  }

  @Test
  void aFlippedBitIsHarmlessOrReportedWithItsPaths() {
    SplittableRandom random = new SplittableRandom(5);
    Map<Outcome, Integer> tally = new EnumMap<>(Outcome.class);
    for (long block : SPECIMEN.device().writtenBlocks()) {
      int used = usedBytes(block);
      for (int i = 0; i < FLIPS_PER_BLOCK && (used > 0 || i == 0); i++) {
        long offset = block * BLOCK_BYTES + random.nextInt(i == 0 ? BLOCK_BYTES : used);
        SimulatedDevice device = SPECIMEN.device().copy();
        device.flipBit(offset, random.nextInt(Byte.SIZE));
        try {
          tally.merge(judge(device, ErrorCode.CORRUPT), 1, Integer::sum);
        } catch (AssertionError | RuntimeException e) {
          throw new AssertionError("a bit of byte " + offset + ": " + e, e);
        }
      }
    }
    System.out.println("Flipped bits: " + tally);
    assertThat(tally).containsOnlyKeys(Outcome.values());
  }

  @Test
  void soIsASectorThatCannotBeRead() {
    Map<Outcome, Integer> tally = new EnumMap<>(Outcome.class);
    for (long block : SPECIMEN.device().writtenBlocks()) {
      SimulatedDevice device = SPECIMEN.device().copy();
      BadBlockTest.makeUnreadable(device, block * BLOCK_BYTES);
      try {
        tally.merge(judge(device, ErrorCode.IO), 1, Integer::sum);
      } catch (AssertionError | RuntimeException e) {
        throw new AssertionError("block " + block + ": " + e, e);
      }
    }
    assertThat(tally).containsOnlyKeys(Outcome.values());
  }

  @Test
  void aScrubFindsRotThatCameAfterTheMountAndMendsWhatMemoryHolds() {
    int mended = 0;
    for (long block : SPECIMEN.device().writtenBlocks()) {
      SimulatedDevice device = SPECIMEN.device().copy();
      List<ScrubFinding> found;
      try (Mount mount = new Mount(device, Mount.EAGER)) {
        // With everything cached, only a scrub that goes to the device can tell.
        mount.files();
        device.flipBit(block * BLOCK_BYTES + 40, 0);
        found = mount.scrub();
      }
      if (found.stream().allMatch(ScrubFinding::mended)) {
        mended += found.size();
        assertThat(Mount.fsck(device).findings()).as("block %d", block).isEmpty();
        assertThat(new Mount(device, Mount.EAGER).files()).isEqualTo(SPECIMEN.files());
      } else {
        assertThat(Mount.fsck(device).isClean()).as("%s", found).isFalse();
      }
    }
    assertThat(mended).as("both superblocks and the journal").isGreaterThan(2);
  }

  @Test
  void aReadOnlyMountNeedsNoAllocator() {
    long dataBytes = new Mount(SPECIMEN.device().copy(), Mount.EAGER).engine().info().dataBytes();
    for (long block : SPECIMEN.layerBlocks(Inspection::allocator)) {
      for (int at = 0; at < usedBytes(block); at += 13) {
        SimulatedDevice device = SPECIMEN.withoutParity(Inspection::allocator);
        device.flipBit(block * BLOCK_BYTES + at, 0);
        try (Mount mount = new Mount(device.readOnlyView(), Mount.EAGER)) {
          assertThat(mount.files()).isEqualTo(SPECIMEN.files());
          assertThat(mount.engine().info().dataBytes()).isEqualTo(dataBytes);
          assertThat(mount.scrub()).isNotEmpty().allMatch(d -> d.message().contains("allocator"));
        }
        assertThat(Mount.failure(() -> new Mount(device, Mount.EAGER)))
            .hasMessageContainingAll("allocator", "read-only", "fsck");
      }
    }
  }

  @Test
  void workGoesOnBesideADamagedLayerAndDoesNotSpreadTheDamage() {
    List<Long> blocks = SPECIMEN.layerBlocks(inspection -> inspection.volumes().get(0).tree());
    SimulatedDevice device =
        SPECIMEN.withoutParity(inspection -> inspection.volumes().get(0).tree());
    device.flipBit(blocks.get(blocks.size() / 2) * BLOCK_BYTES, 0);
    Mount.Reading before;
    try (Mount mount = new Mount(device, Mount.EAGER)) {
      before = mount.readAll();
      assertThat(before.failures()).isNotEmpty();
      for (int i = 0; i < 400; i++) {
        byte[] data = Mount.noise(1500, i);
        mount.put("/new" + i, data);
        before.files().put("/new" + i, ByteBuffer.wrap(data));
      }
      assertThat(Mount.failure(mount.engine()::compact).code()).isEqualTo(ErrorCode.CORRUPT);
      assertThat(mount.engine().info().volumes().get(0).layers()).isLessThan(9);
    }
    assertThat(new Mount(device, Mount.EAGER).readAll().files()).isEqualTo(before.files());
  }

  private static Outcome judge(SimulatedDevice device, ErrorCode expected) {
    Mount mount = new Mount(device.readOnlyView(), Mount.EAGER);
    Mount.Reading reading = mount.readAll();
    List<ScrubFinding> found = mount.scrub();
    List<Finding> findings = Mount.fsck(device.readOnlyView()).findings();
    assertThat(found.isEmpty())
        .as("scrub %s, fsck %s", found, findings)
        .isEqualTo(findings.isEmpty());
    assertThat(SPECIMEN.files().entrySet().containsAll(reading.files().entrySet())).isTrue();
    Set<String> named = new TreeSet<>();
    found.stream()
        .filter(d -> d.path() != null)
        .forEach(d -> named.add(new String(d.path(), UTF_8)));
    for (String path : SPECIMEN.files().keySet()) {
      if (!reading.files().containsKey(path)) {
        assertThat(reading.failures().keySet()).as(path).anyMatch(at -> covers(at, path));
        assertThat(named).as("what scrub names for %s", path).anyMatch(at -> covers(at, path));
      }
    }
    assertThat(reading.failures().keySet())
        .as("only file data has one copy")
        .allMatch(path -> SPECIMEN.files().get(path).remaining() > BLOCK_BYTES);
    reading.failures().values().forEach(e -> assertThat(e.code()).isEqualTo(expected));
    if (found.isEmpty()) {
      return Outcome.HARMLESS;
    }
    return reading.failures().isEmpty() ? Outcome.REPORTED : Outcome.COSTS_FILES;
  }

  private static boolean covers(String ancestor, String path) {
    return ancestor.equals("/") || (path + "/").startsWith(ancestor + "/");
  }

  /** The length of a block without the zeros at its end. */
  private static int usedBytes(long block) {
    byte[] bytes = new byte[BLOCK_BYTES];
    SPECIMEN.device().read(block * BLOCK_BYTES, ByteBuffer.wrap(bytes));
    int used = bytes.length;
    while (used > 0 && bytes[used - 1] == 0) {
      used--;
    }
    return used;
  }
}
