package dev.fxfs.internal.fuse.linux;

import java.nio.file.Path;

/** A file that is to become the process's standard output, where the JVM reports its own crash. */
public final class StandardOutput {
  private static final int O_WRONLY = 1;
  private static final int O_APPEND = 02000;
  private static final int STDOUT = 1;

  private final int descriptor;

  /** Opens the file, to append to it. If that fails, {@link #redirect} does nothing. */
  public StandardOutput(Path file) {
    descriptor = Libc.tryOpen(CStrings.exact(file), O_WRONLY | O_APPEND);
  }

  public void redirect() {
    if (descriptor >= 0) {
      Libc.calls().dup2(descriptor, STDOUT);
      Libc.calls().close(descriptor);
    }
  }
}
