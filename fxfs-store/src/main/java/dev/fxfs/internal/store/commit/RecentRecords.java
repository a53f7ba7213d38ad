package dev.fxfs.internal.store.commit;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.journal.JournalRecord;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The journal's latest records, kept so that a superblock can carry them. Replay then needs nothing
 * from the journal, whose only copy may be lost. Thread-safe, and takes no other lock.
 */
final class RecentRecords {
  /** What a superblock carries as a rule. A flush leaves records of its own, which take less. */
  static final int CARRIED_BYTES = 12 << 10;

  /** A mount that abandons the journal's blocks carries its own first record on top. */
  static final int MAX_BYTES = 4 * CARRIED_BYTES;

  @GuardedBy("this")
  private final ArrayDeque<JournalRecord> records = new ArrayDeque<>();

  @GuardedBy("this")
  private int bytes;

  /** No record at or above this position is missing. */
  @GuardedBy("this")
  private long completeFrom;

  @GuardedBy("this")
  private long lastPosition = -1;

  synchronized void add(long position, byte[] payload, int length) {
    lastPosition = position;
    if (length > MAX_BYTES) {
      records.clear();
      bytes = 0;
      completeFrom = position + 1;
      return;
    }
    records.add(new JournalRecord(position, Arrays.copyOf(payload, length)));
    bytes += length;
    while (bytes > MAX_BYTES) {
      JournalRecord oldest = records.remove();
      bytes -= oldest.payload().length;
      completeFrom = oldest.position() + 1;
    }
  }

  /** All records from a position on, or null if they take more than {@code maxBytes}. */
  synchronized @Nullable List<JournalRecord> from(long position, int maxBytes) {
    if (position < completeFrom) {
      return null;
    }
    List<JournalRecord> wanted =
        records.stream().filter(record -> record.position() >= position).toList();
    return wanted.stream().mapToInt(record -> record.payload().length).sum() <= maxBytes
        ? wanted
        : null;
  }

  synchronized boolean hasAnyFrom(long position) {
    return lastPosition >= position;
  }
}
