package dev.fxfs.internal.bench;

import java.io.IOException;

/** An action on a mounted file system. */
public interface FileSystemAction<T> {
  void run(T files) throws IOException;
}
