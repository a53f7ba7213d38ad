package dev.fxfs.internal.bench;

import java.io.IOException;

/** Something done to a mounted file system. */
public interface Work<T> {
  void on(T files) throws IOException;
}
