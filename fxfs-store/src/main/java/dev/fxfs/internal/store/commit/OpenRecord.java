package dev.fxfs.internal.store.commit;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.journal.Journal;
import dev.fxfs.internal.store.format.Mutation;
import dev.fxfs.internal.store.format.RecordMerger;
import dev.fxfs.internal.store.tree.WriteBatch;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The journal record that the latest transactions share. A value that a later one replaces is left
 * out, so a burst of calls on one file costs the journal little more than the last of them. Replay
 * takes a record whole or not at all, and so still leaves a prefix of the transactions.
 *
 * <p>Thread-safe. Its lock is taken after the commit lock, and is never held across I/O.
 */
final class OpenRecord {
  /** A mutation's tree and its two lengths take at most this. */
  private static final int MUTATION_HEADER_BYTES = 16;

  /** Replaced mutations are kept until the record closes, and take memory. */
  private static final int MAX_MUTATIONS = 8192;

  private final Journal journal;
  private final RecentRecords recent;

  @GuardedBy("this")
  private final List<Entry> entries = new ArrayList<>();

  /** For each key, its last mutation. */
  @GuardedBy("this")
  private final Map<Entry, Entry> latest = new HashMap<>();

  @GuardedBy("this")
  private final ByteWriter encoded = new ByteWriter(4096);

  /** The journal's position when the first transaction joined. The record lies at or after it. */
  @GuardedBy("this")
  private long sequence;

  /** The most that the record takes. Written under the lock. */
  private volatile int boundBytes;

  /** A mutation. As a map key it equals any other mutation of the same tree and key. */
  private static final class Entry {
    final WriteBatch.Change change;
    @Nullable Entry earlier;
    boolean replaced;

    Entry(WriteBatch.Change change) {
      this.change = change;
    }

    @Override
    public boolean equals(@Nullable Object other) {
      return other instanceof Entry entry
          && change.tree().id() == entry.change.tree().id()
          && Arrays.equals(change.key(), entry.change.key());
    }

    @Override
    public int hashCode() {
      return Arrays.hashCode(change.key());
    }
  }

  OpenRecord(Journal journal, RecentRecords recent) {
    this.recent = recent;
    this.journal = journal;
  }

  /** The most that these mutations add to a record. */
  static int boundBytes(List<WriteBatch.Change> changes) {
    int bytes = 0;
    for (int i = 0; i < changes.size(); i++) {
      bytes += boundBytes(changes.get(i));
    }
    return bytes;
  }

  int boundBytes() {
    return boundBytes;
  }

  boolean isEmpty() {
    return boundBytes == 0;
  }

  /**
   * Adds a transaction's mutations, and returns their sequence. The caller has made room in the
   * journal for this record including them.
   *
   * @param alone whether they need a record of their own, which is then appended at once
   */
  synchronized long add(List<WriteBatch.Change> changes, boolean alone) {
    int addedBytes = boundBytes(changes);
    if (alone
        || boundBytes + addedBytes > Journal.MAX_RECORD_BYTES
        || entries.size() > MAX_MUTATIONS) {
      close();
    }
    if (alone || addedBytes > Journal.MAX_RECORD_BYTES) {
      encoded.clear();
      changes.forEach(this::encode);
      return appendEncoded();
    }
    if (entries.isEmpty()) {
      sequence = journal.position();
    }
    int bytes = boundBytes + addedBytes;
    for (int i = 0; i < changes.size(); i++) {
      bytes -= add(new Entry(changes.get(i)));
    }
    boundBytes = bytes;
    return sequence;
  }

  /** Appends the record to the journal, unless it is empty. A failure leaves it unchanged. */
  synchronized void close() {
    if (entries.isEmpty()) {
      return;
    }
    encoded.clear();
    for (Entry entry : entries) {
      if (!entry.replaced) {
        encode(entry.change);
      }
    }
    appendEncoded();
    entries.clear();
    latest.clear();
    boundBytes = 0;
  }

  /** Whether no transaction has committed at or after this position of the journal. */
  synchronized boolean hasNothingFrom(long position) {
    return entries.isEmpty() && !recent.hasAnyFrom(position);
  }

  @CanIgnoreReturnValue
  @GuardedBy("this")
  private long appendEncoded() {
    long position = journal.append(encoded.array(), encoded.length());
    recent.add(position, encoded.array(), encoded.length());
    return position;
  }

  /** Returns the size bound of the earlier mutations that this one replaces. */
  @GuardedBy("this")
  private int add(Entry entry) {
    entries.add(entry);
    Entry earlier = latest.put(entry, entry);
    if (RecordMerger.INSTANCE.isPartial(entry.change.value())) {
      entry.earlier = earlier;
      return 0;
    }
    int replacedBytes = 0;
    for (; earlier != null; earlier = earlier.earlier) {
      earlier.replaced = true;
      replacedBytes += boundBytes(earlier.change);
    }
    return replacedBytes;
  }

  @GuardedBy("this")
  private void encode(WriteBatch.Change change) {
    Mutation.write(encoded, change.tree().id(), change.key(), change.value());
  }

  private static int boundBytes(WriteBatch.Change change) {
    return MUTATION_HEADER_BYTES + change.key().length + change.value().length;
  }
}
