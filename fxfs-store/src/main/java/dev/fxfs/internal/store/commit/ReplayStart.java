package dev.fxfs.internal.store.commit;

import dev.fxfs.internal.journal.JournalRecord;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.tree.Forest;
import java.util.List;

/**
 * Where replay starts: with the records that the superblock carries, and then in the journal.
 *
 * @param carried those below {@code position} whose mutations are not all in layers
 */
record ReplayStart(List<JournalRecord> carried, long position) {
  static ReplayStart of(Superblock superblock) {
    return new ReplayStart(superblock.records(), superblock.journal().replayFrom());
  }

  /**
   * The latest start that is possible now, which is never before this one. Call it between commits.
   *
   * @param carriedBytes how much the superblock may carry; negative if it cannot
   */
  ReplayStart advance(TransactionLog log, Forest forest, int carriedBytes) {
    long needed = Math.min(forest.oldestUnflushed(), log.position());
    List<JournalRecord> all = log.recent().from(needed, carriedBytes);
    if (all != null) {
      return new ReplayStart(all, log.position());
    }
    return new ReplayStart(
        carried.stream().filter(record -> record.position() >= needed).toList(),
        Math.max(needed, position));
  }
}
