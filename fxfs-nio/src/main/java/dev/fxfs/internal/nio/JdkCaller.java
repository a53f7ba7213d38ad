package dev.fxfs.internal.nio;

import java.util.List;

/**
 * Tells which copy or move of {@link java.nio.file.Files} has called the provider. Between two
 * providers the JDK deletes the target, copies through streams and deletes the source, with no
 * flush and no call that names the whole operation. Only the call stack shows which operation it
 * is.
 */
enum JdkCaller {
  /** {@code Files.move} from or to another provider. */
  MOVE,
  /** {@code Files.copy} from or to another provider. */
  COPY,
  /** {@code Files.copy} from a stream. */
  STREAM_COPY,
  OTHER;

  private static final String PACKAGE = "java.nio.file.";

  /** The frames of {@link #find} and of the provider's method. */
  private static final int OWN_FRAMES = 2;

  /** Call it directly from the method that the JDK calls. It takes a few microseconds. */
  static JdkCaller find() {
    List<String> methods =
        StackWalker.getInstance()
            .walk(
                frames ->
                    frames
                        .skip(OWN_FRAMES)
                        .takeWhile(frame -> frame.getClassName().startsWith(PACKAGE))
                        .map(StackWalker.StackFrame::getMethodName)
                        .toList());
    if (methods.contains("moveToForeignTarget")) {
      return MOVE;
    }
    if (methods.contains("copyToForeignTarget")) {
      return COPY;
    }
    return methods.contains("copy") ? STREAM_COPY : OTHER;
  }
}
