package dev.fxfs.internal.posix.backend;

/**
 * The body of a transaction. The back end may abort it with an unchecked exception and run it
 * again. So it must catch nothing but FxfsException, have no effect outside the transaction, and
 * not move the position of its caller's buffers.
 */
@FunctionalInterface
public interface TransactionBody<T> {
  T run(BackendTransaction transaction);
}
