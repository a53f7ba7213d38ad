package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.store.node.ObjectLocks;
import dev.fxfs.internal.store.node.Prerequisite;
import dev.fxfs.internal.store.node.RerunSignal;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.node.TransactionAttempts;
import dev.fxfs.internal.store.space.Allocator;
import dev.fxfs.internal.store.space.Claim;
import dev.fxfs.internal.store.space.Health;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** For a snapshot or a read-only file system. They take the same locks, but refuse changes. */
final class ReadOnlyTransactions implements Transactions {
  private final Health health = new Health(/* openedReadOnly= */ true);
  private final ObjectLocks locks;
  private final Allocator allocator;

  ReadOnlyTransactions(ObjectLocks locks, Allocator allocator) {
    this.locks = locks;
    this.allocator = allocator;
  }

  @Override
  public <T extends @Nullable Object> T call(Function<Transaction, T> work) {
    TransactionAttempts attempts =
        new TransactionAttempts(locks, allocator, health, Claim.METADATA);
    while (true) {
      T result;
      try (Transaction transaction = attempts.begin()) {
        result = work.apply(transaction);
        if (!transaction.isEmpty()) {
          throw health.refusal();
        }
        transaction.committed();
      } catch (RerunSignal rerun) {
        continue;
      } catch (Prerequisite change) {
        throw health.refusal();
      }
      attempts.last().runAfterCommit();
      return result;
    }
  }

  @Override
  public boolean isWritable() {
    return false;
  }

  @Override
  public void sync() {}
}
