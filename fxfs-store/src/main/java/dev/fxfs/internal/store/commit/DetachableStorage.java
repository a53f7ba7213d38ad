package dev.fxfs.internal.store.commit;

import dev.fxfs.internal.journal.JournalStorage;
import java.nio.ByteBuffer;

/** The journal's storage, whose writes can be cut off from the device. Thread-safe. */
final class DetachableStorage implements JournalStorage {
  private final JournalFile file;
  private volatile boolean detached;

  DetachableStorage(JournalFile file) {
    this.file = file;
  }

  /** Drops all later writes. A flush still reaches the device. */
  void detach() {
    detached = true;
  }

  boolean isDetached() {
    return detached;
  }

  @Override
  public long endBytes() {
    return file.endBytes();
  }

  @Override
  public void read(long offsetBytes, ByteBuffer into) {
    file.read(offsetBytes, into);
  }

  @Override
  public void write(long offsetBytes, ByteBuffer from) {
    if (!detached) {
      file.write(offsetBytes, from);
    }
  }

  @Override
  public void flush() {
    file.flush();
  }
}
