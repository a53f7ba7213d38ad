package dev.fxfs.internal.store.volume;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.store.node.Transaction;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Runs users' work in transactions, again and again until it commits or fails. Thread-safe. */
public sealed interface Transactions permits ReadOnlyTransactions, WritableTransactions {
  /**
   * Runs {@code work} and commits what it changed. It may run several times, so it has no effect
   * outside its transaction, and it lets unknown runtime exceptions pass.
   */
  @CanIgnoreReturnValue
  <T extends @Nullable Object> T call(Function<Transaction, T> work);

  /** Like {@link #call}, for work without a result. */
  default void run(Consumer<Transaction> work) {
    call(
        transaction -> {
          work.accept(transaction);
          return true;
        });
  }

  boolean isWritable();

  /** Makes durable every transaction that has committed. */
  void sync();
}
