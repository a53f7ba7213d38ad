package dev.fxfs.internal.fsck.salvage;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.journal.JournalRecord;
import dev.fxfs.internal.journal.Replay;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.commit.Recovery;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Mutation;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.format.WellKnown;
import java.util.ArrayList;
import java.util.List;

/** Replays as much of a superblock's journal as can be read, and reports what is lost. */
final class SalvagedJournal {
  private final Salvage.Listener listener;
  private final Recovery recovery;
  private final long lostBelow;

  SalvagedJournal(BlockDevice device, Superblock superblock, Salvage.Listener listener) {
    this.listener = listener;
    JournalDamage damage = new JournalDamage();
    Recovery replayed;
    try {
      replayed = Recovery.salvage(device, superblock, damage);
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.IO) {
        throw e;
      }
      damage = new JournalDamage();
      damage.found(e.in("replay cannot read a block"));
      replayed = Recovery.salvage(new RetryingDevice(device, true), superblock, damage);
      if (damage.losses.isEmpty()) {
        // Replay takes the zeros for the stream's end or for a torn write, and reports no loss.
        long end = Math.min(replayed.replay().endBytes(), replayed.discardFrom());
        damage.losses.add("the journal has lost any changes from offset " + end + " on");
      }
    }
    damage.problems.forEach(message -> listener.damaged(Salvage.Part.JOURNAL, message));
    damage.losses.forEach(message -> listener.damaged(Salvage.Part.RECORDS, message));
    lostBelow = damage.lostBelow;
    recovery = replayed;
  }

  Recovery recovery() {
    return recovery;
  }

  /** No record is lost from this position on. */
  long lostBelow() {
    return lostBelow;
  }

  /** Above the position of every record. */
  long endBytes() {
    return recovery.replay().endBytes();
  }

  /**
   * Reports the blocks that replay reads: every extent that the journal has had, and the data whose
   * checksums it verifies.
   */
  void noteWhatReplayNeeds() {
    for (Item item : recovery.superblock().rootParent()) {
      noteExtents(item.key(), item.value());
    }
    for (JournalRecord record : recovery.replay().records()) {
      boolean checked = record.position() >= recovery.replay().flushedThrough();
      if (checked || record.payload()[0] == WellKnown.ROOT_PARENT_TREE) {
        for (Mutation mutation :
            Salvage.unlessCorrupt(() -> Mutation.decodeAll(record.payload()))) {
          noteExtents(mutation.key(), mutation.value());
        }
      }
    }
  }

  private void noteExtents(byte[] key, byte[] value) {
    List<Extent> extents =
        Salvage.unlessCorrupt(
            () ->
                value.length > 0 && Key.decode(key) instanceof Key.Chunk chunk
                    ? Chunks.decode(chunk.index(), value)
                    : List.<Extent>of());
    extents.stream()
        .filter(Extent::hasData)
        .forEach(extent -> listener.needed(extent.deviceRange()));
  }

  private static final class JournalDamage implements Replay.Damage {
    private final List<String> problems = new ArrayList<>();
    private final List<String> losses = new ArrayList<>();
    private long lostBelow;

    @Override
    public void found(FxfsException problem) {
      problems.add(String.valueOf(problem.getMessage()));
    }

    @Override
    public void lost(long from, long to) {
      lostBelow = Math.max(lostBelow, to);
      losses.add(
          "the journal has lost the changes at offsets %s to %s, which may have been to any file"
              .formatted(from, to));
    }
  }
}
