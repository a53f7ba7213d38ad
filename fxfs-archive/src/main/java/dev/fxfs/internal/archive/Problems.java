package dev.fxfs.internal.archive;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.Inode;
import java.util.function.Consumer;

/** Reports and counts the entries that could not be copied, while the copy continues. */
public final class Problems {
  private final Consumer<String> listener;
  private long count;

  /** {@code listener} is given one line for each problem. */
  public Problems(Consumer<String> listener) {
    this.listener = listener;
  }

  public void report(String line) {
    count++;
    listener.accept(line);
  }

  void report(Object path, FxfsException failure) {
    report(path + ": " + failure.getMessage());
  }

  /** Tells of something that was copied all the same, and so does not count. */
  void warn(String line) {
    listener.accept("warning: " + line);
  }

  public long count() {
    return count;
  }

  /** Puts a path before the failure's message, unless the message already names that file. */
  public static FxfsException withPath(String path, FxfsException failure) {
    String named = (path.startsWith("/") ? "" : "/") + path + ": ";
    String message = String.valueOf(failure.getMessage());
    return message.startsWith("/") && message.contains(named) ? failure : failure.in(path);
  }

  /** Whether a write failure would also affect every later entry. */
  static boolean isFatal(FxfsException failure) {
    return switch (failure.code()) {
      case NO_SPACE, QUOTA, READ_ONLY, IO, BUSY -> true;
      default -> false;
    };
  }

  static FxfsException changed() {
    return new FxfsException(ErrorCode.INVALID, "it changed while it was read");
  }

  /** Throws if a file's contents may have changed between two reads of its attributes. */
  static void requireSameContents(Inode before, Inode after) {
    if (before.sizeBytes() != after.sizeBytes()
        || !before.modifyTime().equals(after.modifyTime())) {
      throw changed();
    }
  }
}
