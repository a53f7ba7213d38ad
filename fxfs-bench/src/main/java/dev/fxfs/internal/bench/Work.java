package dev.fxfs.internal.bench;

import java.io.IOException;

/** An action on a mounted file system. */
public interface Work<T> {
  void on(T files) throws IOException;
}
