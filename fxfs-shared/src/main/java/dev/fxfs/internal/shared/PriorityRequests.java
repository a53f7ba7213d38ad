package dev.fxfs.internal.shared;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import java.security.SecureRandom;
import java.util.Collections;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a mount that changes an inode continuously from starving a slower one. The slower one
 * stores a priority request, and a mount that sees a new request briefly stops changing the inodes
 * that it names. This is not needed for safety. Safe for use by many threads.
 */
final class PriorityRequests {
  /** How long a call is in conflict before its first request, and between two requests. */
  private static final long REQUEST_INTERVAL_NANOS = TimeUnit.MILLISECONDS.toNanos(400);

  /** With fewer conflicts, the call was slow for another reason, and need not stop the others. */
  private static final int MIN_CONFLICTS = 3;

  /** Longer than the longest back-off, so that an attempt begins within it. */
  private static final long PAUSE_NANOS = TimeUnit.MILLISECONDS.toNanos(350);

  private static final long POLL_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

  private record Request(long mount, long serial, Set<Long> inodes) {
    static final Request NONE = new Request(0, 0, Set.of());

    static Request decode(ByteReader in) {
      long mount = in.u64();
      long serial = in.varint();
      Set<Long> inodes = new HashSet<>();
      while (in.remaining() > 0) {
        inodes.add(in.varint());
      }
      return new Request(mount, serial, inodes);
    }

    byte[] encode() {
      ByteWriter out = new ByteWriter(64).u64(mount).varint(serial);
      inodes.forEach(out::varint);
      return out.toArray();
    }
  }

  private final KvStore store;
  private final long mount = new SecureRandom().nextLong();

  @GuardedBy("this")
  private long lastSerial;

  @GuardedBy("this")
  private @Nullable Request seen;

  @GuardedBy("this")
  private long nextPoll = System.nanoTime();

  @GuardedBy("this")
  private long pauseEnd = System.nanoTime();

  PriorityRequests(KvStore store) {
    this.store = store;
  }

  /** The attempts at one piece of work. One thread. */
  final class Attempts {
    private int conflicts;
    private long requestDue = System.nanoTime() + REQUEST_INTERVAL_NANOS;

    /** Call it between attempts. Requests priority once the conflicts have lasted long enough. */
    void noteConflict(Set<Long> inodes) {
      if (++conflicts >= MIN_CONFLICTS && System.nanoTime() - requestDue >= 0) {
        Request request = new Request(mount, nextSerial(), inodes);
        KvRecords.run(
            store,
            records -> {
              // The work may be a deletion, which must not fail for want of space.
              records.useReserve();
              records.put(KeyKind.PRIORITY.key(), request.encode());
            });
        requestDue = System.nanoTime() + REQUEST_INTERVAL_NANOS;
      }
    }
  }

  Attempts attempts() {
    return new Attempts();
  }

  /** {@link KvRecords#transact} for background work on an inode that others may be changing. */
  @CanIgnoreReturnValue
  <T> T transact(long inode, Function<KvRecords, T> work) {
    Attempts attempts = attempts();
    AtomicBoolean repeated = new AtomicBoolean();
    return KvRecords.transact(
        store,
        records -> {
          // The snapshot is taken by the first read, and so after the request is stored.
          if (repeated.getAndSet(true)) {
            attempts.noteConflict(Set.of(inode));
          }
          return work.apply(records);
        });
  }

  /** Reads the latest request together with the prefetched keys, if a poll is due. */
  void poll(KvRecords records) {
    if (claimPoll()) {
      note(records.getOrElse(KeyKind.PRIORITY.key(), Request::decode, Request.NONE));
    }
  }

  /** Call it after a change to these inodes, while their mutexes are still held. */
  void pauseIfRequested(Set<Long> inodes) {
    try {
      TimeUnit.NANOSECONDS.sleep(pauseNanos(inodes));
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  private synchronized long nextSerial() {
    return ++lastSerial;
  }

  private synchronized boolean claimPoll() {
    long now = System.nanoTime();
    if (now - nextPoll < 0) {
      return false;
    }
    nextPoll = now + POLL_NANOS;
    return true;
  }

  /** A request is never deleted, so the one that the first poll finds is treated as old. */
  private synchronized void note(Request request) {
    if (seen != null && !request.equals(seen)) {
      pauseEnd = System.nanoTime() + (request.mount() == mount ? 0 : PAUSE_NANOS);
    }
    seen = request;
  }

  private synchronized long pauseNanos(Set<Long> inodes) {
    return seen == null || Collections.disjoint(seen.inodes(), inodes)
        ? 0
        : Math.max(0, pauseEnd - System.nanoTime());
  }
}
