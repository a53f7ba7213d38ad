package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.KvDriver;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvMutation;
import java.util.List;

/** Passes a transaction on unchanged. A subclass overrides the calls that it observes. */
abstract class ForwardingSession implements KvDriver.Session {
  private final KvDriver.Session inner;

  ForwardingSession(KvDriver.Session inner) {
    this.inner = inner;
  }

  @Override
  public List<KvEntry> get(List<byte[]> keys, Deadline deadline) {
    return inner.get(keys, deadline);
  }

  @Override
  public List<KvEntry> scan(
      byte[] from, byte[] to, int limit, boolean keysOnly, Deadline deadline) {
    return inner.scan(from, to, limit, keysOnly, deadline);
  }

  @Override
  public void commit(List<KvMutation> mutations, Deadline deadline) {
    inner.commit(mutations, deadline);
  }

  @Override
  public void useReserve() {
    inner.useReserve();
  }

  @Override
  public boolean isCached(byte[] key) {
    return inner.isCached(key);
  }
}
