package dev.fxfs.internal.cluster.kv;

import java.util.UUID;

/** A cluster for tests to run on. Whoever starts one closes it. */
public interface TestCluster extends AutoCloseable {
  ClusterUrl url(String name);

  /** A new client, which the caller closes. */
  KvStore open(ClusterUrl url);

  default KvStore open(String name) {
    return open(url(name));
  }

  /** A name that no other test has used. */
  static String freshName() {
    return "test-" + UUID.randomUUID();
  }

  @Override
  void close();
}
