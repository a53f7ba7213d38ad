package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fsck.salvage.SalvagedTree;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.volume.KeySlots;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/**
 * Checks the slots of the wrapped keys. A repair never moves them, since that would leave a copy of
 * a key in free space.
 */
final class KeySlotChecker {
  private static final int SLOTS = 2;

  private KeySlotChecker() {}

  static void run(DeviceCheck check) {
    Set<Long> seen = new HashSet<>();
    for (VolumeCatalog.VolumeEntry volume : check.catalog().volumes()) {
      long id = volume.record().keyObject();
      if (id == 0 || !seen.add(id)) {
        continue;
      }
      extentsOf(check, id).forEach(extent -> check.extents().addImmovable(extent.deviceRange()));
      List<FxfsException> problems = problemsOf(check, id);
      if (problems.isEmpty()) {
        continue;
      }
      CorrectedTree tree = volume.tree();
      String why = problems.get(0).getMessage();
      if (problems.size() == SLOTS) {
        tree.report(Defect.LOST_KEY, "has no whole copy of its key: " + why);
      } else {
        tree.report(
            Defect.BAD_KEY_SLOT,
            "has a damaged copy of its key (" + why + "); the other is enough");
      }
    }
  }

  /** Replaces each damaged copy by the other. */
  static void repair(BlockDevice device, DeviceCheck check) {
    for (long id : check.catalog().keyObjects()) {
      if (problemsOf(check, id).size() == 1 && Runs.blockCount(extentsOf(check, id)) == SLOTS) {
        KeySlots.of(device, check.root(), id).repair();
      }
    }
  }

  /** The objects of the root store that hold a key and are not in the graveyard. */
  static List<Long> findAll(DeviceCheck check) {
    List<Long> ids = new ArrayList<>();
    check
        .root()
        .scan(new Key.Node(WellKnown.FIRST_FREE_ID).encode(), null)
        .consume(
            item -> {
              long id = SalvagedTree.objectOf(item.key());
              if (Arrays.equals(item.key(), new Key.Chunk(id, Key.DATA_ATTRIBUTE, 0).encode())
                  && check.root().get(new Key.Purge(id).encode()) == null
                  && problemsOf(check, id).size() < SLOTS) {
                ids.add(id);
              }
            });
    return ids;
  }

  /** Where the slots lie, as far as that is known. */
  static List<Extent> extentsOf(DeviceCheck check, long id) {
    byte[] key = new Key.Chunk(id, Key.DATA_ATTRIBUTE, 0).encode();
    if (check.root().source().mayBeStale(key) && problemsOf(check, id).size() == SLOTS) {
      // The key may have been deleted, and its blocks given to a file.
      return List.of();
    }
    try {
      return Runs.within(check.root().extentsOf(id), 0, SLOTS).stream()
          .filter(extent -> check.extents().isPossible(check.root(), extent))
          .toList();
    } catch (FxfsException badRecord) {
      return List.of();
    }
  }

  private static List<FxfsException> problemsOf(DeviceCheck check, long id) {
    try {
      return KeySlots.of(check.salvage().device(), check.root(), id).problems();
    } catch (FxfsException badRecord) {
      badRecord.throwIfTooNew();
      return Collections.nCopies(SLOTS, badRecord);
    }
  }
}
