package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.device.FxfsException;
import java.util.Arrays;
import java.util.Collection;
import java.util.Set;
import java.util.TreeSet;

/**
 * Serializes this mount's changes to each inode, which would otherwise conflict in the cluster. It
 * saves work and is not needed for safety. Safe for use by many threads.
 */
final class InodeMutexes {
  /** Far more than the threads of a driver, so that two inodes seldom wait for each other. */
  private static final int STRIPES = 4096;

  private final FailFastMutex[] stripes = new FailFastMutex[STRIPES];

  InodeMutexes(ClusterUrl url) {
    Arrays.setAll(stripes, stripe -> new FailFastMutex(url));
  }

  FailFastMutex of(long id) {
    return stripes[stripeOf(id)];
  }

  Held holder() {
    return new Held();
  }

  private static int stripeOf(long id) {
    return Math.floorMod(id, STRIPES);
  }

  /** The mutexes of one call. They are locked together and in order, so there is no deadlock. */
  final class Held implements AutoCloseable {
    private final Set<Integer> held = new TreeSet<>();

    boolean isEmpty() {
      return held.isEmpty();
    }

    void lockAll(Collection<Long> ids) {
      Set<Integer> wanted = new TreeSet<>();
      ids.forEach(id -> wanted.add(stripeOf(id)));
      if (!held.containsAll(wanted)) {
        close();
        for (int stripe : wanted) {
          stripes[stripe].lock();
          held.add(stripe);
        }
      }
    }

    void fail(FxfsException failure) {
      held.forEach(stripe -> stripes[stripe].fail(failure));
    }

    @Override
    public void close() {
      held.forEach(stripe -> stripes[stripe].unlock());
      held.clear();
    }
  }
}
