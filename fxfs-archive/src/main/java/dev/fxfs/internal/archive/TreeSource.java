package dev.fxfs.internal.archive;

import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** A tree that is read once, an entry at a time. */
public interface TreeSource extends AutoCloseable {
  /** Returns null at the end. */
  @Nullable TreeEntry next();

  /** After the last entry, false if the input had no end marker, so that entries may be missing. */
  default boolean hasEndMarker() {
    return true;
  }

  /** Starts reading the current entry's contents. A caller that skips them need not call this. */
  DataMap open();

  /** Fills the buffer. Calls go through the map's ranges in order. */
  void read(long offsetBytes, ByteBuffer into);

  /** Throws if the file may have changed while it was read. */
  void checkUnchanged();

  /**
   * Handles a failure of {@link #open}, {@link #read} or {@link #checkUnchanged}. Throws unless the
   * copy can continue without this file.
   */
  void skipFile(FxfsException failure);

  @Override
  void close();

  /** Reads all entries, and estimates the space that they take on a device. */
  default long estimateBytes() {
    long bytes = 0;
    for (TreeEntry entry = next(); entry != null; entry = next()) {
      bytes += entry.estimatedBytes();
    }
    return bytes;
  }
}
