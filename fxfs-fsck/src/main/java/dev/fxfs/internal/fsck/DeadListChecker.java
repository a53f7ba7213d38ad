package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fsck.scratch.SpillableTable;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.CountAndBytes;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.JobRecord;
import dev.fxfs.internal.store.format.Key;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.function.BiConsumer;

/**
 * Checks the block references that no live file has: the dead list, which snapshots hold, and those
 * that a job has yet to release. A repair writes a new dead list, and finishes the jobs by leaving
 * their references out.
 */
final class DeadListChecker {
  private final DeviceCheck check;

  /** The correct dead list. Columns: volume, death epoch, birth epoch, first block, block count. */
  private final SpillableTable expected;

  /**
   * The blocks at which the difference between expected and stored references changes. Columns:
   * volume, epoch of the newest snapshot that holds them, birth epoch, block, change.
   */
  private final SpillableTable edges;

  DeadListChecker(DeviceCheck check) {
    this.check = check;
    expected = check.scratch().table(5);
    edges = check.scratch().table(5);
  }

  /** Expects a dead reference whose newest holder is the snapshot of {@code epoch}. */
  void expect(long volumeId, long epoch, Extent extent) {
    BlockRange range = extent.deviceRange();
    expected.add(volumeId, epoch + 1, extent.born(), range.start(), range.count());
    addEdges(volumeId, epoch, extent.born(), range, 1);
  }

  /**
   * Compares the stored dead list with the expected one, and adds the references that await release
   * to the block usage.
   */
  void run(CorrectedTree allocator) {
    List<JobRecord.Sweep> sweeps = new ArrayList<>();
    for (JobRecord job : check.catalog().jobs()) {
      if (job instanceof JobRecord.Release release) {
        addPendingRelease(release);
      } else if (job instanceof JobRecord.Sweep sweep) {
        sweeps.add(sweep);
      }
    }
    allocator
        .scan(Key.Dead.first(0, 0), Key.Dead.first(-1, 0))
        .consume(
            item -> {
              try {
                accept(item, sweeps, allocator);
              } catch (FxfsException e) {
                allocator.report(Defect.DEAD_LIST, "has a bad record: " + e.getMessage());
              }
            });
    compare();
    expected.sort();
  }

  /** Passes on the records of the correct dead list, in key order. */
  void forEachExpected(BiConsumer<Key, byte[]> records) {
    for (long row = 0; row < expected.rows(); ) {
      Key.Dead key = expectedAt(row);
      long first = row;
      while (row < expected.rows() && expectedAt(row).equals(key)) {
        row++;
      }
      records.accept(key, new CountAndBytes(row - first, 0).encode(false));
    }
  }

  private Key.Dead expectedAt(long row) {
    return new Key.Dead(
        expected.get(row, 0),
        expected.get(row, 1),
        expected.get(row, 2),
        new BlockRange(expected.get(row, 3), expected.get(row, 4)));
  }

  private void accept(Item item, List<JobRecord.Sweep> sweeps, CorrectedTree allocator) {
    Key.Dead dead = (Key.Dead) Key.decode(item.key());
    long references = CountAndBytes.decode(item.value()).count();
    if (references < 1 || references > Integer.MAX_VALUE) {
      throw FxfsException.corrupt("it counts " + references + " references");
    }
    for (JobRecord job : check.catalog().jobs()) {
      if (job instanceof JobRecord.Disown disown
          && disown.covers(dead)
          && Arrays.compareUnsigned(disown.from(), item.key()) <= 0) {
        return;
      }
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
    VolumeCatalog.VolumeEntry volume = check.catalog().volume(dead.volumeId());
    Long holder = volume == null ? null : volume.snapshots().lowerKey(dead.died());
    if (volume != null && holder != null && holder >= dead.born()) {
      if (dead.died() > volume.record().epoch()) {
        throw FxfsException.corrupt("a reference died in an epoch that is yet to come");
      }
      addEdges(dead.volumeId(), holder, dead.born(), dead.range(), -references);
    } else {
      check.blockUsage().addPendingRelease(dead.range(), references);
      if (!swept) {
        String blocks = blocks(dead.range().start(), dead.range().end());
        allocator.report(Defect.DEAD_LIST, "keeps " + blocks + " for a snapshot that is gone");
      }
    }
  }

  private void addEdges(long volumeId, long holder, long born, BlockRange range, long references) {
    edges.add(volumeId, holder, born, range.start(), references);
    edges.add(volumeId, holder, born, range.end(), -references);
  }

  /**
   * The edges of one volume, holder and birth epoch sum to zero, so the running sum needs no reset
   * between groups.
   */
  private void compare() {
    edges.sort();
    long surplus = 0;
    for (long row = 0; row + 1 < edges.rows(); row++) {
      surplus += edges.get(row, 4);
      if (surplus != 0 && edges.get(row, 3) < edges.get(row + 1, 3)) {
        String blocks = blocks(edges.get(row, 3), edges.get(row + 1, 3));
        VolumeCatalog.VolumeEntry volume =
            Objects.requireNonNull(check.catalog().volume(edges.get(row, 0)));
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

  private void addPendingRelease(JobRecord.Release job) {
    CorrectedTree tree = check.child(job.treeId());
    tree.scan(job.from(), null)
        .consume(
            item -> {
              try {
                if (Key.decode(item.key()) instanceof Key.Chunk chunk) {
                  Chunks.decode(chunk.index(), item.value()).stream()
                      .filter(extent -> extent.born() >= job.firstBorn())
                      .forEach(
                          extent -> check.blockUsage().addPendingRelease(extent.deviceRange(), 1));
                }
              } catch (FxfsException e) {
                tree.report(
                    Defect.BAD_JOB, "is being deleted, but has a bad record: " + e.getMessage());
              }
            });
  }

  static String blocks(long start, long end) {
    return "blocks " + start + " to " + (end - 1);
  }
}
