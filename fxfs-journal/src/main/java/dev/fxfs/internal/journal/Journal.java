package dev.fxfs.internal.journal;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.journal.JournalBlockWriter.End;
import java.util.Objects;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.ReentrantLock;

/**
 * Appends records to the stream and makes them durable. Safe for concurrent use, and ignores
 * interrupts. It has no thread, and commits in groups: one caller at a time is the leader, and
 * flushes for all that wait.
 *
 * <p>The caller keeps room in the storage: {@link #maxBytesFor} each record, and one block for each
 * {@link #writeSyncMark}, for {@link #writeTail} after a sync and for {@link #resume}. After a
 * failed write or flush, whatever would need another fails with {@link ErrorCode#IO} and the first
 * cause.
 */
public final class Journal {
  /** Bounds what replay allocates for one length field, which may be damaged. */
  public static final int MAX_RECORD_BYTES = 256 * 1024;

  /** Enough for an efficient write, and little to hold in memory. */
  private static final int WRITE_BEHIND_BYTES = 256 * 1024;

  private final FailureLatch failure;
  private final JournalBlockWriter writer;
  private final Tail tail;
  private final ReentrantLock leaderLock = new ReentrantLock();
  private final Condition leaderDone = leaderLock.newCondition();

  @GuardedBy("leaderLock")
  private boolean hasLeader;

  /** Written only by the leader. */
  private volatile End flushed;

  private Journal(FailureLatch failure, JournalBlockWriter writer, End flushed, long recordsEnd) {
    this.failure = failure;
    this.writer = writer;
    this.flushed = flushed;
    this.tail = new Tail(flushed.offsetBytes(), recordsEnd, failure);
  }

  /**
   * Continues a replayed stream. The device must have been flushed before the replay. Writes and
   * flushes an opening block if anything is discarded or lost, and otherwise does no I/O.
   *
   * @param discardFrom the position of the first record that the caller dropped, which is not below
   *     {@link Replay#flushedThrough}; or {@link Long#MAX_VALUE}
   * @param nonce random, and fresh for each call
   */
  public static Journal resume(
      JournalStorage storage, long salt, Replay replay, long discardFrom, long nonce) {
    if (discardFrom != Long.MAX_VALUE
        && (discardFrom < replay.flushedThrough() || discardFrom >= replay.endBytes())) {
      throw new IllegalArgumentException("no unflushed record lies at " + discardFrom);
    }
    FailureLatch failure = new FailureLatch();
    End end = replay.end();
    JournalBlockWriter writer = new JournalBlockWriter(storage, salt, nonce, end, failure);
    long voidFrom = Math.min(discardFrom, replay.unfinishedFrom());
    if (voidFrom != Long.MAX_VALUE || replay.hasLostRecords()) {
      end = writer.writeOpening(Math.min(voidFrom, replay.endBytes()));
      writer.flush();
    }
    return new Journal(failure, writer, end, replay.recordsEnd());
  }

  /** Starts a stream at a block boundary, whatever the storage holds there. Does no I/O. */
  public static Journal create(JournalStorage storage, long salt, long offsetBytes, long nonce) {
    FailureLatch failure = new FailureLatch();
    End end = new End(offsetBytes, Block.firstLink(salt), 0);
    return new Journal(
        failure, new JournalBlockWriter(storage, salt, nonce, end, failure), end, offsetBytes);
  }

  /** The most that {@link #position} moves for one such record and the padding after it. */
  public static long maxBytesFor(int recordBytes) {
    long framedBytes = (long) recordBytes + Block.RECORD_LENGTH_BYTES;
    // The rest of the open block, and then as many as the record would fill alone.
    return (1 + (framedBytes + Block.CAPACITY_BYTES - 1) / Block.CAPACITY_BYTES) * BLOCK_BYTES;
  }

  /**
   * Adds the first {@code length} bytes as a record, and returns its position. Never waits for I/O,
   * and throws only before it has changed anything.
   */
  public long append(byte[] bytes, int length) {
    if (length < 1 || length > MAX_RECORD_BYTES) {
      throw new FxfsException(
          ErrorCode.INVALID,
          "a journal record holds 1 to " + MAX_RECORD_BYTES + " bytes, not " + length);
    }
    Objects.checkFromIndexSize(0, length, bytes.length);
    return tail.append(bytes, length);
  }

  /** Every earlier record lies below this, and no later one does. Takes no lock. */
  public long position() {
    return tail.position();
  }

  /** Records below this position are durable. Takes no lock. */
  public long flushedThrough() {
    return flushed.offsetBytes();
  }

  /** Whether every appended record is durable. */
  public boolean isFlushed() {
    return tail.recordsEnd() <= flushedThrough();
  }

  /**
   * Bounds memory by writing full blocks, without a flush, once enough of them wait. Call it after
   * each append with no lock held. On a journal that failed earlier it does nothing.
   */
  public void writeBehind() {
    if (tail.position() - writer.writtenThrough() >= WRITE_BEHIND_BYTES) {
      writer.writeClosed(tail, WRITE_BEHIND_BYTES, flushedThrough());
    }
  }

  /**
   * Writes every record appended before the call, and a mark for those that are flushed, without a
   * flush. They then outlive the process, and any flush by the host makes them durable. The block
   * stays open, so a host's cache sends it to the device once however often this is called. On a
   * journal that failed earlier it does nothing.
   */
  public void writeTail() {
    writer.writeOpen(tail, flushedThrough());
  }

  /** Makes durable every record appended before the call. Does no I/O if they already are. */
  public void sync() {
    flushTo(tail.recordsEnd(), false);
  }

  /**
   * Syncs, and then writes a sync mark: a durable block whose flush mark covers the records. With
   * it, replay can tell damage to them from a torn write.
   */
  public void writeSyncMark() {
    failure.check();
    long recordsEnd = tail.recordsEnd();
    flushTo(recordsEnd, false);
    flushTo(recordsEnd, true);
  }

  /** Syncs, and describes the flushed end. {@code replayFrom} is at most {@link #position}. */
  public JournalCheckpoint checkpoint(long replayFrom) {
    failure.check();
    long position = position();
    if (replayFrom < 0 || replayFrom > position) {
      throw new IllegalArgumentException(replayFrom + " is not in the stream up to " + position);
    }
    // Not just the records: the position may lie past a sync mark that is still being written.
    flushTo(position, false);
    End end = flushed;
    return new JournalCheckpoint(replayFrom, end.offsetBytes(), end.chainChecksum());
  }

  /**
   * Returns once the stream is durable up to the target. With {@code withMark}, a durable flush
   * mark must also cover it.
   */
  private void flushTo(long target, boolean withMark) {
    if (!hasReached(target, withMark) && becomeLeader(target, withMark)) {
      try {
        End written = writer.writeAll(tail, withMark, flushedThrough());
        writer.flush();
        flushed = written;
      } finally {
        releaseLeadership();
      }
    }
  }

  private boolean hasReached(long target, boolean withMark) {
    End end = flushed;
    return (withMark ? end.flushMark() : end.offsetBytes()) >= target;
  }

  /** Becomes the leader, or returns false when another leader's flush has reached the target. */
  private boolean becomeLeader(long target, boolean withMark) {
    leaderLock.lock();
    try {
      while (!hasReached(target, withMark)) {
        if (!hasLeader) {
          hasLeader = true;
          return true;
        }
        leaderDone.awaitUninterruptibly();
      }
      return false;
    } finally {
      leaderLock.unlock();
    }
  }

  private void releaseLeadership() {
    leaderLock.lock();
    try {
      hasLeader = false;
      leaderDone.signalAll();
    } finally {
      leaderLock.unlock();
    }
  }
}
