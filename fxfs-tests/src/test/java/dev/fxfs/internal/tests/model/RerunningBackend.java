package dev.fxfs.internal.tests.model;

import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.CachePolicy;
import dev.fxfs.internal.posix.backend.SpaceUsage;
import dev.fxfs.internal.posix.backend.TransactionBody;

/** Aborts the first run of each transaction when its work is done, and runs it again. */
record RerunningBackend(Backend real) implements Backend {
  private static final class Abort extends RuntimeException {
    private static final long serialVersionUID = 1L;

    Abort() {
      super(null, null, false, false);
    }
  }

  @Override
  public <T> T transact(TransactionBody<T> work) {
    try {
      return real.transact(
          transaction -> {
            work.run(transaction);
            throw new Abort();
          });
    } catch (Abort aborted) {
      return real.transact(work);
    }
  }

  @Override
  public void forget(long inode, long count) {
    real.forget(inode, count);
  }

  @Override
  public void sync() {
    real.sync();
  }

  @Override
  public SpaceUsage space() {
    return real.space();
  }

  @Override
  public void checkCouldFit(long bytes) {
    real.checkCouldFit(bytes);
  }

  @Override
  public boolean isReadOnly() {
    return real.isReadOnly();
  }

  @Override
  public long maxFileBytes() {
    return real.maxFileBytes();
  }

  @Override
  public CachePolicy cachePolicy() {
    return real.cachePolicy();
  }
}
