package dev.fxfs.internal.archive;

import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** A tree that is read once, an entry at a time. */
public interface Source extends AutoCloseable {
  /** Returns null at the end. */
  @Nullable TreeEntry next();

  /** After the last entry: false if the tree just stopped, so that later entries may be missing. */
  default boolean hasClosedEnd() {
    return true;
  }

  /** Starts on the contents of the current entry, which may also be passed over. */
  DataMap open();

  /** Fills the buffer. Calls go through the map's ranges in order. */
  void read(long offsetBytes, ByteBuffer into);

  /** Throws if what was read may not be one state of the file. */
  void checkUnchanged();

  /** Takes a failure of the last three, and throws unless the tree goes on without this file. */
  void skipFile(FxfsException failure);

  @Override
  void close();

  /** Walks the whole tree, and returns about how much of a device it takes. */
  default long weigh() {
    long bytes = 0;
    for (TreeEntry entry = next(); entry != null; entry = next()) {
      bytes += entry.estimatedBytes();
    }
    return bytes;
  }
}
