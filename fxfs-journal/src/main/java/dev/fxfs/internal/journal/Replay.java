package dev.fxfs.internal.journal;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.util.Collections;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The records of the stream from a checkpoint on. Reading them writes nothing. */
public final class Replay {
  private final JournalCheckpoint checkpoint;
  private final RecordAssembler assembler;
  private long endBytes;
  private long chainChecksum;
  private long flushMark;
  private long recordsEnd;
  private @Nullable Block last;
  private boolean lostRecords;
  private long voidedRecords;

  private Replay(JournalCheckpoint checkpoint, Consumer<JournalRecord> onRead) {
    this.checkpoint = checkpoint;
    assembler = new RecordAssembler(checkpoint.replayFrom(), onRead);
    endBytes = checkpoint.replayFrom() - checkpoint.replayFrom() % BLOCK_BYTES;
    chainChecksum = checkpoint.chainChecksum();
    // Records that only an older checkpoint replays may reach this far.
    recordsEnd = checkpoint.replayFrom();
  }

  /**
   * Reads to the end of the stream. Fails with CORRUPT if damage, and not a crash, ended it there.
   *
   * @param onRead sees each record as soon as its last block is read, and before {@link
   *     JournalStorage#endBytes} is asked again; so it also sees records that prove to be void
   */
  public static Replay read(
      JournalStorage storage,
      long salt,
      JournalCheckpoint checkpoint,
      Consumer<JournalRecord> onRead) {
    Replay replay = new Replay(checkpoint, onRead);
    BlockReader reader = new BlockReader(storage, salt);
    // A first block that is known to be durable cannot be stale, so its link is not checked.
    boolean linked = replay.endBytes == checkpoint.flushedThrough();
    for (Block block = replay.next(reader, linked);
        block != null;
        block = replay.next(reader, true)) {
      replay.accept(block);
    }
    replay.checkEnd(reader);
    return replay;
  }

  /** Receives the damage that {@link #salvage} finds. */
  public interface Damage {
    /** Why the stream cannot be replayed as it is. */
    void found(FxfsException problem);

    /** The records between these positions are left out. */
    void lost(long from, long to);
  }

  /** Like {@link #read}, but goes on past damage. A damaged stream must not be resumed. */
  public static Replay salvage(
      JournalStorage storage,
      long salt,
      JournalCheckpoint checkpoint,
      Consumer<JournalRecord> onRead,
      Damage damage) {
    try {
      return read(storage, salt, checkpoint, onRead);
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.CORRUPT) {
        throw e;
      }
      damage.found(e);
    }
    Replay replay = new Replay(checkpoint, onRead);
    JournalSalvager salvager =
        new JournalSalvager(storage, salt, checkpoint, replay.assembler, damage);
    replay.endBytes = salvager.run();
    replay.flushMark = salvager.flushedThrough();
    return replay;
  }

  /** The complete records from the checkpoint on, without those that an opening block voided. */
  public List<JournalRecord> records() {
    return Collections.unmodifiableList(assembler.records());
  }

  /** Empties {@link #records}, whose memory the caller needs for what it builds from them. */
  public void forgetRecords() {
    assembler.records().clear();
  }

  /** Records below this position are known to have been flushed. */
  public long flushedThrough() {
    return Math.max(flushMark, checkpoint.flushedThrough());
  }

  /** The offset of the first block that is not part of the stream. */
  public long endBytes() {
    return endBytes;
  }

  /**
   * How many records, at least, were written since the checkpoint and are not among {@link
   * #records}. A record of which no trace reached the device is not counted.
   */
  public long droppedRecords() {
    return voidedRecords + (hasLostRecords() ? 1 : 0);
  }

  /** Whether there are traces of records after the last complete one. */
  boolean hasLostRecords() {
    return lostRecords || unfinishedFrom() != Long.MAX_VALUE;
  }

  /** Has the highest flush mark in a block. Unlike the checkpoint's, every replay sees that one. */
  JournalBlockWriter.End end() {
    return new JournalBlockWriter.End(endBytes, chainChecksum, flushMark);
  }

  /** No record reaches beyond this. */
  long recordsEnd() {
    return recordsEnd;
  }

  long unfinishedFrom() {
    return assembler.unfinishedFrom();
  }

  private @Nullable Block next(BlockReader reader, boolean linked) {
    Block block = reader.read(endBytes);
    if (continues(block, linked)) {
      return block;
    }
    // What was read ahead may be from an extent that a void record named and a later one replaced.
    reader.dropReadAhead();
    block = reader.read(endBytes);
    return continues(block, linked) ? block : null;
  }

  private boolean continues(@Nullable Block block, boolean linked) {
    return block != null && (!linked || block.previousChecksum() == chainChecksum);
  }

  private void accept(Block block) {
    if (block.endBytes() == checkpoint.flushedThrough()
        && block.checksum() != checkpoint.chainChecksum()) {
      throw block.corrupt("is not the one that the superblock names");
    }
    if (block.isOpening()) {
      // A checkpoint made after the opening block rightly counts the void stretch as flushed.
      long kept = block.offsetBytes() < checkpoint.flushedThrough() ? flushMark : flushedThrough();
      if (block.voidFrom() < kept
          || block.voidFrom() > Math.min(block.offsetBytes(), unfinishedFrom())) {
        throw block.corrupt("voids an impossible part of the stream");
      }
    } else if (block.hasRecordBytes()) {
      recordsEnd = block.endBytes();
    }
    int recordsBefore = assembler.records().size();
    assembler.accept(block);
    if (block.isOpening() && block.offsetBytes() >= checkpoint.flushedThrough()) {
      // The mount that wrote it crashed before a superblock could count what it dropped.
      voidedRecords += Math.max(1, recordsBefore - assembler.records().size());
    }
    last = block;
    flushMark = Math.max(flushMark, block.flushMark());
    chainChecksum = block.checksum();
    endBytes = block.endBytes();
  }

  private void checkEnd(BlockReader reader) {
    Block previous = last;
    Block unlinked = reader.read(endBytes);
    // A damaged block reads as an earlier version of itself, to which the next block does not link.
    long damageAt = previous != null && previous.isTorn() ? previous.offsetBytes() : endBytes;
    if (endBytes < checkpoint.flushedThrough()) {
      throw damaged(damageAt, checkpoint.flushedThrough());
    }
    if (unfinishedFrom() < flushedThrough()) {
      throw damaged(unfinishedFrom(), flushedThrough());
    }
    if (previous != null && unlinked != null && unlinked.unchainedMark() == endBytes) {
      throw damaged(previous.offsetBytes(), endBytes);
    }
    lostRecords =
        (previous != null && previous.isTruncated())
            || (unlinked == null
                ? reader.wasMeantToFollow(endBytes, chainChecksum)
                : hasLostRecords(unlinked));
    for (long offset = endBytes + BLOCK_BYTES; reader.isAllocated(offset); offset += BLOCK_BYTES) {
      Block later = reader.readIfPossible(offset);
      if (later != null && later.unchainedMark() > endBytes) {
        throw damaged(damageAt, later.flushMark());
      }
      lostRecords |= later != null && hasLostRecords(later);
    }
  }

  /** Whether a block past the end has records from this crash, and not from an earlier one. */
  private boolean hasLostRecords(Block later) {
    return later.hasRecordBytes()
        && (later.flushMark() >= flushedThrough()
            || (last != null && later.nonce() == last.nonce()));
  }

  private static FxfsException damaged(long offsetBytes, long flushedThrough) {
    return FxfsException.corrupt(
        "the journal is damaged at offset %s, though it was flushed through %s"
            .formatted(offsetBytes, flushedThrough));
  }
}
