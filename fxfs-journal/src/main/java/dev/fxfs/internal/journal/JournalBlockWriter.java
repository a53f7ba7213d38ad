package dev.fxfs.internal.journal;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.nio.ByteBuffer;

/**
 * Chains blocks and writes them in order. Its lock is held across writes but not flushes, and is
 * taken before {@link Tail}'s.
 */
final class JournalBlockWriter {
  /** Bounds the staging buffer. Far more than waits unless many large records come at once. */
  private static final int MAX_WRITE_BYTES = 4 * 1024 * 1024;

  /**
   * An end of the written stream, at a record boundary.
   *
   * @param flushMark the highest mark in a block below it
   */
  record End(long offsetBytes, long chainChecksum, long flushMark) {}

  private final JournalStorage storage;
  private final long salt;
  private final long nonce;
  private final FailureLatch failure;

  /** Where this writer began. */
  private final long startBytes;

  @GuardedBy("this")
  private ByteBuffer staging = ByteBuffer.allocate(BLOCK_BYTES);

  @GuardedBy("this")
  private long chainChecksum;

  @GuardedBy("this")
  private long flushMark;

  /** The records below this position have been written, perhaps in the open block. */
  @GuardedBy("this")
  private long recordsWritten;

  /** The end of the closed blocks that were written. Set under the lock, read without it. */
  private volatile long writtenThrough;

  JournalBlockWriter(
      JournalStorage storage, long salt, long nonce, End start, FailureLatch failure) {
    this.storage = storage;
    this.salt = salt;
    this.nonce = nonce;
    this.failure = failure;
    this.startBytes = start.offsetBytes();
    this.chainChecksum = start.chainChecksum();
    this.flushMark = start.flushMark();
    this.writtenThrough = start.offsetBytes();
    this.recordsWritten = start.offsetBytes();
  }

  long writtenThrough() {
    return writtenThrough;
  }

  /** Writes an opening block, before there is a tail. All below it has been flushed. */
  synchronized End writeOpening(long voidFrom) {
    long offsetBytes = writtenThrough;
    try {
      stage(Block.opening(offsetBytes, voidFrom), offsetBytes);
      writeStaged();
    } catch (RuntimeException | Error e) {
      throw failure.trip(e);
    }
    return new End(writtenThrough, chainChecksum, flushMark);
  }

  /** Pads the tail and writes all that it holds. */
  synchronized End writeAll(Tail tail, boolean evenIfEmpty, long flushedThrough) {
    writeThrough(tail, tail.pad(evenIfEmpty), flushedThrough);
    return new End(writtenThrough, chainChecksum, flushMark);
  }

  /** Writes the tail's closed blocks, if there are still {@code minBytes} of them. */
  synchronized void writeClosed(Tail tail, int minBytes, long flushedThrough) {
    long position = tail.position();
    if (position - writtenThrough >= minBytes && !failure.isTripped()) {
      writeThrough(tail, position - position % BLOCK_BYTES, flushedThrough);
    }
  }

  /** Writes all that the tail holds and leaves its block open, unless that would add nothing. */
  synchronized void writeOpen(Tail tail, long flushedThrough) {
    long recordsEnd = tail.recordsEnd();
    boolean lacksMark = Math.min(recordsEnd, flushedThrough) > Math.max(flushMark, startBytes);
    if (failure.isTripped() || (recordsEnd <= recordsWritten && !lacksMark)) {
      return;
    }
    Tail.Version open = tail.endVersion();
    long offsetBytes = open.block().offsetBytes();
    writeThrough(tail, offsetBytes, flushedThrough);
    if (open.payloadBytes() == 0) {
      return;
    }
    try {
      flushMark = Math.max(flushMark, flushedThrough);
      open.block()
          .encodeInterim(staging, open.payloadBytes(), salt, chainChecksum, nonce, flushMark);
      storage.write(offsetBytes, staging.flip());
      staging.clear();
    } catch (RuntimeException | Error e) {
      throw failure.trip(e);
    }
    recordsWritten = offsetBytes + Block.HEADER_BYTES + open.payloadBytes();
  }

  void flush() {
    failure.check();
    try {
      storage.flush();
    } catch (RuntimeException | Error e) {
      throw failure.trip(e);
    }
  }

  @GuardedBy("this")
  private void writeThrough(Tail tail, long endBytes, long flushedThrough) {
    try {
      while (writtenThrough < endBytes) {
        int length = (int) Math.min(endBytes - writtenThrough, MAX_WRITE_BYTES);
        if (staging.capacity() < length) {
          staging = ByteBuffer.allocate(Math.min(2 * length, MAX_WRITE_BYTES));
        }
        while (staging.position() < length) {
          stage(tail.takeClosed(), flushedThrough);
        }
        writeStaged();
      }
    } catch (RuntimeException | Error e) {
      throw failure.trip(e);
    }
  }

  @GuardedBy("this")
  private void stage(Block block, long flushedThrough) {
    flushMark = Math.max(flushMark, flushedThrough);
    chainChecksum = block.encode(staging, salt, chainChecksum, nonce, flushMark);
  }

  @GuardedBy("this")
  private void writeStaged() {
    long endBytes = writtenThrough + staging.position();
    storage.write(writtenThrough, staging.flip());
    staging.clear();
    writtenThrough = endBytes;
    recordsWritten = endBytes;
  }
}
