package dev.fxfs.internal.journal;

import dev.fxfs.internal.device.ByteReader;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Puts records together from the payloads of consecutive blocks. One thread. */
final class RecordAssembler {
  private final long replayFrom;
  private final Consumer<JournalRecord> onRead;
  private final List<JournalRecord> records = new ArrayList<>();
  private @Nullable JournalRecord unfinished;
  private int filledBytes;

  RecordAssembler(long replayFrom, Consumer<JournalRecord> onRead) {
    this.replayFrom = replayFrom;
    this.onRead = onRead;
  }

  void accept(Block block) {
    ByteReader payload = block.payload();
    if (replayFrom > block.offsetBytes()) {
      long skipBytes = replayFrom - block.offsetBytes() - payload.position();
      if (block.isOpening() || skipBytes < 0 || skipBytes > payload.remaining()) {
        throw block.corrupt("has no record where the checkpoint says that replay starts");
      }
      payload.skip((int) skipBytes);
    }
    if (block.isOpening()) {
      voidFrom(block.voidFrom());
      return;
    }
    while (payload.remaining() > 0) {
      JournalRecord record = unfinished != null ? unfinished : start(block, payload);
      if (record == null) {
        continue;
      }
      int count = Math.min(payload.remaining(), record.payload().length - filledBytes);
      block.take(payload, record.payload(), filledBytes, count);
      filledBytes += count;
      unfinished = filledBytes < record.payload().length ? record : null;
      if (unfinished == null) {
        records.add(record);
        onRead.accept(record);
      }
    }
    if (unfinished != null && block.roomBytes() > 0) {
      throw block.corrupt("is padded in the middle of a record");
    }
  }

  /** Forgets the record whose end is lost. */
  void dropUnfinished() {
    unfinished = null;
  }

  List<JournalRecord> records() {
    return records;
  }

  /** The position of the record that lacks its end, or {@link Long#MAX_VALUE}. */
  long unfinishedFrom() {
    return unfinished == null ? Long.MAX_VALUE : unfinished.position();
  }

  /** Starts the next record. If an interim checksum comes next, skips it and returns null. */
  private @Nullable JournalRecord start(Block block, ByteReader payload) {
    long position = block.offsetBytes() + payload.position();
    int length = payload.remaining() < Block.RECORD_LENGTH_BYTES ? 0 : payload.u32();
    if (Block.startsInterim(length) && payload.remaining() >= Integer.BYTES) {
      payload.skip(Integer.BYTES);
      return null;
    }
    if (length < 1 || length > Journal.MAX_RECORD_BYTES) {
      throw block.corrupt("holds a record of impossible length");
    }
    filledBytes = 0;
    return new JournalRecord(position, new byte[length]);
  }

  private void voidFrom(long position) {
    unfinished = null;
    while (!records.isEmpty() && records.get(records.size() - 1).position() >= position) {
      records.remove(records.size() - 1);
    }
  }
}
