package dev.fxfs.internal.tests.fuzz;

import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.salvage.Inspection;
import dev.fxfs.internal.journal.Journal;
import dev.fxfs.internal.journal.JournalRecord;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Mutation;
import dev.fxfs.internal.store.tree.Tree;
import java.util.ArrayList;
import java.util.List;

/** The input is a committed transaction, which can put any key and value into any tree. */
final class RecordTarget implements Target {
  private final Image image = new Image();
  private final Inspection inspection = image.inspect();

  @Override
  public List<byte[]> seeds() {
    List<byte[]> seeds = new ArrayList<>();
    List<Tree> trees =
        new ArrayList<>(
            List.of(inspection.rootParent(), inspection.root(), inspection.allocator()));
    inspection.volumes().forEach(volume -> trees.add(volume.tree()));
    for (Tree tree : trees) {
      try (Cursor cursor = tree.scan(new byte[0], null)) {
        for (Item item = cursor.next(); item != null; item = cursor.next()) {
          ByteWriter record = new ByteWriter(64);
          Mutation.write(record, tree.id(), item.key(), item.value());
          seeds.add(record.toArray());
        }
      }
    }
    // These have the partial values.
    List<JournalRecord> logged = inspection.recovery().replay().records();
    seeds.add(logged.get(logged.size() - 1).payload());
    return seeds;
  }

  @Override
  public boolean run(byte[] input) {
    if (input.length == 0) {
      return false;
    }
    SimulatedDevice device = image.copy();
    Journal journal = Image.resumeJournal(device, inspection);
    journal.append(input, input.length);
    if (input.length % 2 == 0) {
      journal.writeSyncMark();
    } else {
      // Replay then checks the data that it names.
      journal.sync();
    }
    return Tour.of(device);
  }
}
