package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.archive.VolumeEditor;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.posix.Vfs;
import java.io.IOException;

/** The files of a volume or of a shared file system, for the commands that work by path. */
public interface FileAccess {
  interface Work<T, R> {
    R on(T files) throws IOException;

    default R run(T files) {
      try {
        return on(files);
      } catch (IOException e) {
        throw Messages.cannot("transfer the data", e);
      }
    }
  }

  <R> R read(Work<Vfs, R> work);

  /** Reads from a temporary snapshot if one can be taken, so that later changes are not seen. */
  default <R> R readConsistently(Work<Vfs, R> work) {
    return read(work);
  }

  /** What the work has done is durable afterwards, also if it fails. */
  <R> R edit(boolean grow, Work<VolumeEditor, R> work);

  /** Long work calls this now and then, so that it does not hold up an unmount. */
  void requireOpen();
}
