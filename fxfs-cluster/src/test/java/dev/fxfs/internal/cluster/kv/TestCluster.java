package dev.fxfs.internal.cluster.kv;

import java.time.Duration;
import java.util.UUID;
import java.util.function.BooleanSupplier;

/** A cluster for tests to run on. Whoever starts one closes it. */
public interface TestCluster extends AutoCloseable {
  ClusterUrl url(String name);

  /** A new client, which the caller closes. */
  KvStore open(ClusterUrl url);

  default KvStore open(String name) {
    return open(url(name));
  }

  /**
   * Connects and closes, as short commands do, until the condition holds. Each client spends only
   * two seconds on discarding history, which a busy machine may use up.
   */
  default void connectUntil(ClusterUrl url, String what, BooleanSupplier condition) {
    try (Deadline deadline = new Deadline(Duration.ofMinutes(1))) {
      open(url).close();
      while (!condition.getAsBoolean()) {
        deadline.pauseAfter("still waiting for " + what);
        open(url).close();
      }
    }
  }

  /** A name that no other test has used. */
  static String freshName() {
    return "test-" + UUID.randomUUID();
  }

  @Override
  void close();
}
