package dev.fxfs.internal.posix.local;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import org.jctools.maps.NonBlockingHashMapLong;

/** Counts clients' references to inodes, and knows which have no name. Thread-safe, lock-free. */
final class InodeReferences {
  /** Shared, since most inodes have just one reference. */
  private static final State FIRST = new State(1, false);

  /** The inodes that have references. */
  private final NonBlockingHashMapLong<State> states = new NonBlockingHashMapLong<>();

  private final AtomicLong orphans = new AtomicLong();

  /** When each orphan that had blocks lost its last name, by {@link System#nanoTime}. */
  private final Map<Long, Long> orphanedAt = new ConcurrentHashMap<>();

  /**
   * Must be compared by identity, so it is neither a record nor a Long. The map replaces a value
   * that is merely equal to the expected one but reports failure, and the retry would count twice.
   */
  private static final class State {
    private final long count;
    private final boolean orphan;

    State(long count, boolean orphan) {
      this.count = count;
      this.orphan = orphan;
    }
  }

  void retain(long id) {
    while (true) {
      State state = states.get(id);
      if (state == null
          ? states.putIfAbsent(id, FIRST) == null
          : states.replace(id, state, new State(state.count + 1, state.orphan))) {
        return;
      }
    }
  }

  /** Notes that the inode has lost its last name, and says whether it can be deleted now. */
  boolean orphan(long id, boolean hasBlocks) {
    if (hasBlocks) {
      orphanedAt.put(id, System.nanoTime());
    }
    while (true) {
      State state = states.get(id);
      if (state == null) {
        orphanedAt.remove(id);
        return true;
      }
      if (states.replace(id, state, new State(state.count, true))) {
        orphans.incrementAndGet();
        return false;
      }
    }
  }

  boolean isOrphan(long id) {
    State state = states.get(id);
    return state != null && state.orphan;
  }

  /** Notes that an orphan, to which the caller has a reference, has a name again. */
  void cancelOrphan(long id) {
    while (true) {
      State state = states.get(id);
      if (state == null || !state.orphan) {
        return;
      }
      if (states.replace(id, state, new State(state.count, false))) {
        orphanedAt.remove(id);
        orphans.decrementAndGet();
        return;
      }
    }
  }

  /** Drops references, and says whether the inode can be deleted now. */
  boolean forget(long id, long count) {
    while (true) {
      State state = states.get(id);
      if (state == null) {
        return false;
      }
      if (Long.compareUnsigned(count, state.count) < 0) {
        if (states.replace(id, state, new State(state.count - count, state.orphan))) {
          return false;
        }
      } else if (states.remove(id, state)) {
        return state.orphan;
      }
    }
  }

  /** Notes that an inode for which {@link #forget} returned true was handed to the graveyard. */
  void discarded(long id) {
    orphanedAt.remove(id);
    orphans.decrementAndGet();
  }

  /** Whether an orphan that had blocks lost its name between two values of {@code nanoTime}. */
  boolean hasOrphanWithBlocks(long fromNanos, long toNanos) {
    return orphanedAt.values().stream().anyMatch(at -> at - fromNanos > 0 && at - toNanos <= 0);
  }

  /** The inodes that have references but no name. */
  List<Long> orphanIds() {
    List<Long> ids = new ArrayList<>();
    if (orphans() > 0) {
      for (long id : states.keySetLong()) {
        if (isOrphan(id)) {
          ids.add(id);
        }
      }
    }
    return ids;
  }

  /** How many inodes have references but no name. */
  long orphans() {
    return orphans.get();
  }
}
