package dev.fxfs.internal.store.volume;

import java.util.concurrent.atomic.AtomicBoolean;

/** The right to use a volume or a snapshot, until it is closed. Thread-safe. */
public final class VolumeLease implements AutoCloseable {
  private final Volume volume;
  private final Runnable giveBack;
  private final AtomicBoolean closed = new AtomicBoolean();

  VolumeLease(Volume volume, Runnable giveBack) {
    this.volume = volume;
    this.giveBack = giveBack;
  }

  public Volume volume() {
    return volume;
  }

  @Override
  public void close() {
    if (!closed.getAndSet(true)) {
      try {
        volume.writeWholeBlocks();
      } finally {
        giveBack.run();
      }
    }
  }
}
