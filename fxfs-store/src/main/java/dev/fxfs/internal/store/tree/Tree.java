package dev.fxfs.internal.store.tree;

/** A tree that transactions change. */
public interface Tree extends RecordSource {
  /** Names the tree in the journal. */
  long id();

  /** Applies a mutation that the journal has at {@code position}. No I/O; one caller at a time. */
  void apply(byte[] key, byte[] value, long position);

  /** The same for a mutation of a transaction. */
  default void apply(WriteBatch.Change change, long position) {
    apply(change.key(), change.value(), position);
  }
}
