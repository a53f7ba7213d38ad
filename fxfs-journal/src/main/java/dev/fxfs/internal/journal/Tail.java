package dev.fxfs.internal.journal;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.Queue;
import org.jctools.queues.atomic.SpscUnboundedAtomicArrayQueue;

/**
 * The end of the stream that is still in memory: it packs records into blocks and queues the closed
 * ones. Its lock is never held across I/O. The queue allows one producer and one consumer: this
 * lock serializes the producers, and {@link JournalBlockWriter}'s the consumers.
 */
final class Tail {
  /** Holds what usually waits, so that the queue seldom grows. */
  private static final int QUEUE_CHUNK_BLOCKS = 256;

  private final Queue<Block> closed = new SpscUnboundedAtomicArrayQueue<>(QUEUE_CHUNK_BLOCKS);
  private final FailureLatch failure;

  @GuardedBy("this")
  private Block open;

  // Written under the lock, read without it.
  private volatile long position;
  private volatile long recordsEnd;

  /** The open block and the length that its payload had. All blocks before it are closed. */
  record Version(Block block, int payloadBytes) {}

  Tail(long offsetBytes, long recordsEnd, FailureLatch failure) {
    this.open = new Block(offsetBytes);
    this.position = offsetBytes;
    this.recordsEnd = recordsEnd;
    this.failure = failure;
  }

  synchronized long append(byte[] bytes, int length) {
    failure.check();
    long start = open.payloadEnd();
    try {
      open.addRecordLength(length);
      int done = open.add(bytes, 0, length);
      while (done < length) {
        closeBlock();
        done += open.add(bytes, done, length - done);
      }
      if (open.roomBytes() <= Block.RECORD_LENGTH_BYTES) {
        closeBlock();
      }
    } catch (OutOfMemoryError e) {
      // Half a record is in the stream, and nothing may follow it.
      throw failure.trip(e);
    }
    long end = open.isEmpty() ? open.offsetBytes() : open.payloadEnd();
    position = end;
    recordsEnd = end;
    return start;
  }

  /** Closes the open block, and returns the end of the closed ones, which is between records. */
  synchronized long pad(boolean evenIfEmpty) {
    failure.check();
    if (evenIfEmpty || !open.isEmpty()) {
      closeBlock();
      position = open.offsetBytes();
    }
    return open.offsetBytes();
  }

  /**
   * Ends a version of the open block with an interim checksum. A block that has no room for one is
   * closed, and so needs none.
   */
  synchronized Version endVersion() {
    failure.check();
    if (open.roomBytes() <= Block.INTERIM_BYTES + Block.RECORD_LENGTH_BYTES) {
      closeBlock();
      position = open.offsetBytes();
    } else {
      open.addInterim();
      position = open.payloadEnd();
    }
    return new Version(open, open.payloadBytes());
  }

  /** The oldest closed block. One caller at a time, who knows from the position that it exists. */
  Block takeClosed() {
    return closed.remove();
  }

  /** Lies between records, in the open block or at its start. */
  long position() {
    return position;
  }

  /** No record reaches beyond this. */
  long recordsEnd() {
    return recordsEnd;
  }

  @GuardedBy("this")
  private void closeBlock() {
    Block next = new Block(open.endBytes());
    closed.add(open);
    open = next;
  }
}
