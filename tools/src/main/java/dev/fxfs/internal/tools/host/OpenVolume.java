package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.store.volume.Volume;

/** One reference to the files of a volume or a snapshot. Close it exactly once. */
public record OpenVolume(Volume volume, Vfs vfs, Runnable release) implements AutoCloseable {
  @Override
  public void close() {
    release.run();
  }
}
