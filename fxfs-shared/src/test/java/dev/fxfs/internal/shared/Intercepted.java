package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.KvDriver;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvLimits;
import dev.fxfs.internal.cluster.kv.KvMutation;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.KvTransaction;
import dev.fxfs.internal.cluster.kv.RpcCounters;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;

/** A connection whose commits a test can watch, delay or fail. Its reads pass unchanged. */
final class Intercepted implements KvDriver {
  private final KvStore inner;
  private final int prefixBytes;
  private final AtomicReference<Runnable> beforeNextCommit = new AtomicReference<>();
  private final AtomicReference<Consumer<Runnable>> nextDelay = new AtomicReference<>();
  private volatile Runnable beforeEachRequest = () -> {};

  Intercepted(KvStore inner) {
    this.inner = inner;
    prefixBytes = inner.url().keyPrefix().length;
  }

  KvStore store(Duration timeout) {
    return new KvStore(this, inner.url().withTimeout(timeout));
  }

  /** Runs once, after a transaction has done all its reads. */
  void beforeNextCommit(Runnable action) {
    beforeNextCommit.set(action);
  }

  /** The next commit fails with IO, and is handed over to arrive later. */
  void delayNextCommit(Consumer<Runnable> taker) {
    nextDelay.set(taker);
  }

  void beforeEachRequest(Runnable action) {
    beforeEachRequest = action;
  }

  @Override
  public KvLimits limits() {
    return inner.limits();
  }

  @Override
  public RpcCounters traffic() {
    return new RpcCounters();
  }

  @Override
  public Session begin() {
    return new Relay(inner.begin());
  }

  @Override
  public void close() {
    inner.close();
  }

  private byte[] bare(byte[] key) {
    return Arrays.copyOfRange(key, prefixBytes, key.length);
  }

  private KvEntry full(byte[] key, byte[] value) {
    return new KvEntry(KvKeys.concat(inner.url().keyPrefix(), key), value);
  }

  private final class Relay implements Session {
    private final KvTransaction kv;

    Relay(KvTransaction kv) {
      this.kv = kv;
    }

    @Override
    public List<KvEntry> get(List<byte[]> keys, Deadline deadline) {
      beforeEachRequest.run();
      return kv.getAll(keys.stream().map(key -> bare(key)).toList()).entrySet().stream()
          .map(row -> full(row.getKey(), row.getValue()))
          .toList();
    }

    @Override
    public List<KvEntry> scan(
        byte[] from, byte[] to, int limit, boolean keysOnly, Deadline deadline) {
      beforeEachRequest.run();
      return kv.scan(bare(from), bare(to), limit).stream()
          .map(row -> full(row.key(), keysOnly ? KvRecords.EMPTY : row.value()))
          .toList();
    }

    @Override
    public void commit(List<KvMutation> mutations, Deadline deadline) {
      beforeEachRequest.run();
      Optional.ofNullable(beforeNextCommit.getAndSet(null)).ifPresent(Runnable::run);
      for (KvMutation mutation : mutations) {
        byte[] key = bare(mutation.key());
        if (mutation.guarded()) {
          kv.guard(key);
        }
        if (mutation.kind() == KvMutation.Kind.PUT) {
          kv.put(key, mutation.value());
        } else if (mutation.kind() == KvMutation.Kind.DELETE) {
          kv.delete(key);
        }
      }
      Consumer<Runnable> taker = nextDelay.getAndSet(null);
      if (taker != null) {
        taker.accept(kv::commit);
        throw new FxfsException(ErrorCode.IO, "no reply");
      }
      kv.commit();
    }
  }
}
