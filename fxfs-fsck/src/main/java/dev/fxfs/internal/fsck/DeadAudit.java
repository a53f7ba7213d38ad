package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.JobRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Tally;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.function.BiConsumer;

/**
 * The references that no live file has: those that snapshots hold, and those that a job is yet to
 * release. A repair writes the first anew, and finishes the jobs by leaving the second out.
 */
final class DeadAudit {
  private final Audit audit;

  /** Volume, died, born, first block and block count: the list as it should be. */
  private final FactTable expected;

  /** Volume, newest holder, born, block, and by how much expected exceeds stored from there on. */
  private final FactTable edges;

  DeadAudit(Audit audit) {
    this.audit = audit;
    expected = audit.scratch().table(5);
    edges = audit.scratch().table(5);
  }

  /** Notes a reference that the snapshot of {@code epoch} is the last to have. */
  void expect(long volumeId, long epoch, Extent extent) {
    BlockRange range = extent.deviceRange();
    expected.add(volumeId, epoch + 1, extent.born(), range.start(), range.count());
    addEdges(volumeId, epoch, extent.born(), range, 1);
  }

  /** Compares the stored list, and adds what is on its way out to the ledger. */
  void run(Draft allocator) {
    List<JobRecord.Sweep> sweeps = new ArrayList<>();
    for (JobRecord job : audit.catalog().jobs()) {
      if (job instanceof JobRecord.Release release) {
        countLeaving(release);
      } else {
        sweeps.add((JobRecord.Sweep) job);
      }
    }
    try (Cursor cursor = allocator.scan(Key.Dead.first(0, 0), Key.Dead.first(-1, 0))) {
      for (Item item = cursor.next(); item != null; item = cursor.next()) {
        try {
          accept(item, sweeps, allocator);
        } catch (FxfsException e) {
          allocator.report(Defect.DEAD_LIST, "has a bad record: " + e.getMessage());
        }
      }
    }
    compare();
    expected.sort();
  }

  /** Gives the records of the list as it should be, in order. */
  void forEachExpected(BiConsumer<Key, byte[]> records) {
    for (long row = 0; row < expected.rows(); ) {
      Key.Dead key = expectedAt(row);
      long first = row;
      while (row < expected.rows() && expectedAt(row).equals(key)) {
        row++;
      }
      records.accept(key, new Tally(row - first, 0).encode(false));
    }
  }

  private Key.Dead expectedAt(long row) {
    return new Key.Dead(
        expected.get(row, 0),
        expected.get(row, 1),
        expected.get(row, 2),
        new BlockRange(expected.get(row, 3), expected.get(row, 4)));
  }

  private void accept(Item item, List<JobRecord.Sweep> sweeps, Draft allocator) {
    Key.Dead dead = (Key.Dead) Key.decode(item.key());
    long references = Tally.decode(item.value()).count();
    if (references < 1 || references > Integer.MAX_VALUE) {
      throw FxfsException.corrupt("it counts " + references + " references");
    }
    boolean swept = false;
    for (JobRecord.Sweep sweep : sweeps) {
      boolean reached =
          Arrays.compareUnsigned(sweep.from(), item.key()) <= 0
              && Arrays.compareUnsigned(item.key(), sweep.end()) < 0;
      if (reached && sweep.cancel()) {
        return;
      }
      swept |= reached;
    }
    Catalog.Member volume = audit.catalog().volume(dead.volumeId());
    Long holder = volume == null ? null : volume.snapshots().lowerKey(dead.died());
    if (volume != null && holder != null && holder >= dead.born()) {
      if (dead.died() > volume.record().epoch()) {
        throw FxfsException.corrupt("a reference died in an epoch that is yet to come");
      }
      addEdges(dead.volumeId(), holder, dead.born(), dead.range(), -references);
    } else {
      audit.ledger().addLeaving(dead.range(), references);
      if (!swept) {
        allocator.report(
            Defect.DEAD_LIST,
            "keeps "
                + blocks(dead.range().start(), dead.range().end())
                + " for a snapshot that is gone");
      }
    }
  }

  private void addEdges(long volumeId, long holder, long born, BlockRange range, long references) {
    edges.add(volumeId, holder, born, range.start(), references);
    edges.add(volumeId, holder, born, range.end(), -references);
  }

  /**
   * The edges of each volume, holder and birth add up to nothing, so no sum crosses into the next.
   */
  private void compare() {
    edges.sort();
    long surplus = 0;
    for (long row = 0; row + 1 < edges.rows(); row++) {
      surplus += edges.get(row, 4);
      if (surplus != 0 && edges.get(row, 3) < edges.get(row + 1, 3)) {
        String blocks = blocks(edges.get(row, 3), edges.get(row + 1, 3));
        Catalog.Member volume = Objects.requireNonNull(audit.catalog().volume(edges.get(row, 0)));
        Objects.requireNonNull(volume.snapshots().get(edges.get(row, 1)))
            .tree()
            .report(
                Defect.DEAD_LIST,
                surplus > 0
                    ? "needs " + blocks + ", which are not kept for it"
                    : "has " + blocks + " kept for it that it does not need");
      }
    }
    edges.close();
  }

  private void countLeaving(JobRecord.Release job) {
    Draft tree = audit.child(job.treeId());
    try (Cursor cursor = tree.scan(job.from(), null)) {
      for (Item item = cursor.next(); item != null; item = cursor.next()) {
        try {
          if (Key.decode(item.key()) instanceof Key.Chunk chunk) {
            Chunks.decode(chunk.index(), item.value()).stream()
                .filter(extent -> extent.born() >= job.firstBorn())
                .forEach(extent -> audit.ledger().addLeaving(extent.deviceRange(), 1));
          }
        } catch (FxfsException e) {
          tree.report(Defect.BAD_JOB, "is being deleted, but has a bad record: " + e.getMessage());
        }
      }
    }
  }

  private static String blocks(long start, long end) {
    return "blocks " + start + " to " + (end - 1);
  }
}
