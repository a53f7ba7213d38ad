package dev.fxfs.internal.cluster.kv;

import java.util.concurrent.atomic.LongAdder;

/** Counts a driver's requests and replies. Safe for use by many threads. */
public final class RpcCounters {
  private final LongAdder requests = new LongAdder();
  private final LongAdder sentBytes = new LongAdder();
  private final LongAdder receivedBytes = new LongAdder();

  public void countRequest(long bytes) {
    requests.increment();
    sentBytes.add(bytes);
  }

  public void countReply(long bytes) {
    receivedBytes.add(bytes);
  }

  KvStats toStats(long commits, long conflicts) {
    return new KvStats(commits, conflicts, requests.sum(), sentBytes.sum(), receivedBytes.sum());
  }
}
