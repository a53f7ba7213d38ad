package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fsck.salvage.SalvagedTree;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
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

/** The slots of the wrapped keys. They stay where they are, so that no copy is left behind. */
final class KeyAudit {
  private static final int SLOTS = 2;

  private KeyAudit() {}

  static void run(Audit audit, Catalog catalog) {
    Set<Long> seen = new HashSet<>();
    for (Catalog.Member volume : catalog.volumes()) {
      long id = volume.record().keyObject();
      if (id == 0 || !seen.add(id)) {
        continue;
      }
      extentsOf(audit, id).forEach(extent -> audit.extents().fix(extent.deviceRange()));
      List<FxfsException> problems = problemsOf(audit, id);
      if (problems.size() == SLOTS) {
        volume
            .tree()
            .report(
                Defect.LOST_KEY, "has no whole copy of its key: " + problems.get(0).getMessage());
      } else if (!problems.isEmpty()) {
        volume
            .tree()
            .report(
                Defect.BAD_KEY_SLOT,
                "has a damaged copy of its key ("
                    + problems.get(0).getMessage()
                    + "); the other is enough");
      }
    }
  }

  /** Replaces each damaged copy by the other. */
  static void mend(BlockDevice device, Audit audit) {
    for (long id : audit.catalog().keyObjects()) {
      if (problemsOf(audit, id).size() == 1 && Runs.blockCount(extentsOf(audit, id)) == SLOTS) {
        KeySlots.of(device, audit.root(), id).mend();
      }
    }
  }

  /** The objects of the root store that hold a key and are not buried. */
  static List<Long> findAll(Audit audit) {
    List<Long> ids = new ArrayList<>();
    try (Cursor cursor = audit.root().scan(new Key.Node(WellKnown.FIRST_FREE_ID).encode(), null)) {
      for (Item item = cursor.next(); item != null; item = cursor.next()) {
        long id = SalvagedTree.objectOf(item.key());
        if (Arrays.equals(item.key(), new Key.Chunk(id, Key.DATA_ATTRIBUTE, 0).encode())
            && audit.root().get(new Key.Purge(id).encode()) == null
            && problemsOf(audit, id).size() < SLOTS) {
          ids.add(id);
        }
      }
    }
    return ids;
  }

  /** Where the slots lie, as far as that is known. */
  static List<Extent> extentsOf(Audit audit, long id) {
    try {
      return Runs.within(audit.root().extentsOf(id), 0, SLOTS).stream()
          .filter(extent -> audit.extents().isPossible(audit.root(), extent))
          .toList();
    } catch (FxfsException badRecord) {
      return List.of();
    }
  }

  private static List<FxfsException> problemsOf(Audit audit, long id) {
    try {
      return KeySlots.of(audit.salvage().device(), audit.root(), id).problems();
    } catch (FxfsException badRecord) {
      badRecord.throwIfTooNew();
      return Collections.nCopies(SLOTS, badRecord);
    }
  }
}
