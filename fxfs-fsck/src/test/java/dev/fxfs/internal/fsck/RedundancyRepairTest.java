package dev.fxfs.internal.fsck;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.salvage.Inspection;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.FailureDomains;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.format.Superblocks;
import java.nio.ByteBuffer;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;

/** What a repair does with parity, the end slots and the list of failing regions. */
class RedundancyRepairTest {
  static final Defect PLANTED = Defect.LOST_SUPERBLOCKS;

  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final SimulatedDevice IMAGE = image();

  private static SimulatedDevice image() {
    SimulatedDevice device = Mounted.format(64);
    try (Mounted fs = new Mounted(device)) {
      for (int i = 0; i < 300; i++) {
        fs.put("/f" + i, Mounted.random(i % 10 == 0 ? 9000 : 200, i));
      }
      fs.engine.compact();
    }
    return device;
  }

  private static SimulatedDevice repairedForAnotherReason(SimulatedDevice image) {
    DefectInjector injector = new DefectInjector(image);
    injector.setCount(injector.firstBlock("/f0"), 0);
    SimulatedDevice device = injector.finish();
    assertThat(Repairs.repair(device).findings()).anyMatch(one -> one.is(Defect.UNCOUNTED_BLOCKS));
    return device;
  }

  private static FileLocation layerOf(SimulatedDevice device) {
    Inspection inspection = Inspection.open(device.readOnlyView());
    List<Layer> layers = inspection.volumes().get(0).tree().lsm().layers();
    return FileLocation.ofLayer(inspection.root(), layers.get(layers.size() - 1).id());
  }

  private static Superblock superblockOf(SimulatedDevice device) {
    return new Superblocks(device).read().newest();
  }

  private static void erase(SimulatedDevice device, List<BlockRange> ranges) {
    for (BlockRange range : ranges) {
      device.write(range.start() * BLOCK, ByteBuffer.allocate((int) range.count() * BLOCK));
    }
    device.flush();
  }

  private static String unprotectedReason(SimulatedDevice device) {
    try (Engine engine = Engine.open(device.readOnlyView(), Mounted.QUIET)) {
      return engine.unprotectedReason();
    }
  }

  @Test
  void aBadStripeIsANoticeThatARepairMends() {
    FileLocation layer = layerOf(IMAGE);
    // A block of the file, and the first of its parity.
    for (long block : new long[] {1, layer.blockCount()}) {
      SimulatedDevice device = IMAGE.copy();
      layer.zero(device, block);
      assertThat(Repairs.repair(device).findings())
          .singleElement()
          .matches(one -> one.is(Defect.BAD_STRIPE) && one.severity() == Severity.NOTICE);
      Engine.addRedundancy(device, Mounted.QUIET);
      assertThat(unprotectedReason(device)).isNull();
      assertThat(Mounted.contentsOf(device)).isEqualTo(Mounted.contentsOf(IMAGE));
    }
  }

  @Test
  void anIntactLayerKeepsItsPlaceAndItsParity() {
    SimulatedDevice device = repairedForAnotherReason(IMAGE);
    FileLocation layer = layerOf(device);
    assertThat(layer).usingRecursiveComparison().isEqualTo(layerOf(IMAGE));
    layer.zero(device, 1);
    assertThat(Mounted.contentsOf(device)).isEqualTo(Mounted.contentsOf(IMAGE));
  }

  @Test
  void theEndSlotsAloneOpenTheRepairedState() {
    SimulatedDevice device = repairedForAnotherReason(IMAGE);
    Superblock repaired = superblockOf(device);
    assertThat(repaired.endSlots()).isNotNull().isEqualTo(superblockOf(IMAGE).endSlots());
    erase(device, Superblocks.SLOTS);
    assertThat(superblockOf(device).identity()).isEqualTo(repaired.identity());
    assertThat(Repairs.repair(device).findings()).allMatch(one -> one.is(Defect.BAD_SUPERBLOCK));
    assertThat(Mounted.contentsOf(device)).isEqualTo(Mounted.contentsOf(IMAGE));
  }

  @Test
  void failingRegionsStayListedAndTakeNothingNew() {
    SimulatedDevice image = IMAGE.copy();
    layerOf(image).zero(image, 1);
    try (Mounted fs = new Mounted(image)) {
      assertThat(fs.contents()).hasSize(300);
    }
    Map<Long, Integer> failures = superblockOf(image).redundancy().failures();
    assertThat(failures).hasSize(1);

    DefectInjector injector = new DefectInjector(image);
    injector.setCount(injector.firstBlock("/f0"), 0);
    SimulatedDevice device = injector.finish();
    Set<Long> written = new HashSet<>();
    FailureDomains domains = FailureDomains.of(device.sizeBytes() / BLOCK);
    device.observe(
        (access, offset, length) -> {
          if (access == SimulatedDevice.Access.WRITE
              && Superblocks.SLOTS.stream().noneMatch(slot -> slot.start() * BLOCK == offset)) {
            written.add(domains.regionOf(offset / BLOCK));
          }
        });
    Repairs.repair(device);
    assertThat(superblockOf(device).redundancy().failures()).isEqualTo(failures);
    assertThat(written).isNotEmpty().doesNotContainAnyElementsOf(failures.keySet());
  }

  @Test
  void aFileSystemWithoutSuperblocksGetsAllFourBack() {
    SimulatedDevice device = IMAGE.copy();
    erase(device, superblockOf(device).endSlots().ranges());
    erase(device, Superblocks.SLOTS);
    assertThat(Fsck.repair(device, Repairs.WITH_DATA).findings()).anyMatch(one -> one.is(PLANTED));
    Engine.addRedundancy(device, Mounted.QUIET);
    assertThat(new Superblocks(device).read().slots()).hasSize(4);
    assertThat(Fsck.check(device, Repairs.WITH_DATA).findings()).isEmpty();
    assertThat(Mounted.contentsOf(device)).isEqualTo(Mounted.contentsOf(IMAGE));
  }
}
