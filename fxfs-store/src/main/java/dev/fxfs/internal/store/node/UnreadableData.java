package dev.fxfs.internal.store.node;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.tree.Tree;
import org.jspecify.annotations.Nullable;

/** Where a read of a file failed. It is among the causes of that failure. */
public final class UnreadableData extends Exception {
  private static final long serialVersionUID = 1L;

  private final transient Tree tree;
  private final long objectId;
  private final long firstBlock;
  private final long endBlock;

  private UnreadableData(
      Tree tree, long objectId, long firstBlock, long endBlock, FxfsException cause) {
    super(
        cause.getMessage(), cause, /* enableSuppression= */ false, /* writableStackTrace= */ false);
    this.tree = tree;
    this.objectId = objectId;
    this.firstBlock = firstBlock;
    this.endBlock = endBlock;
  }

  /** The same failure, with the range that was being read. */
  static FxfsException locate(
      FxfsException failure, Tree tree, long objectId, long firstBlock, long endBlock) {
    return failure.code() == ErrorCode.CORRUPT || failure.code() == ErrorCode.IO
        ? new FxfsException(
            failure.code(),
            String.valueOf(failure.getMessage()),
            new UnreadableData(tree, objectId, firstBlock, endBlock, failure))
        : failure;
  }

  /** Null if the failure has another cause. */
  public static @Nullable UnreadableData behind(FxfsException failure) {
    Throwable cause = failure;
    while (cause instanceof FxfsException) {
      cause = cause.getCause();
    }
    return cause instanceof UnreadableData data ? data : null;
  }

  public Tree tree() {
    return tree;
  }

  public long objectId() {
    return objectId;
  }

  public long firstBlock() {
    return firstBlock;
  }

  public long endBlock() {
    return endBlock;
  }
}
