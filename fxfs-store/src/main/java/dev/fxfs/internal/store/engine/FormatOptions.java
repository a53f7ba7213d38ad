package dev.fxfs.internal.store.engine;

import org.jspecify.annotations.Nullable;

/**
 * What a new file system starts with. The two ids own its root directory.
 *
 * @param passphrase encrypts the default volume
 */
public record FormatOptions(
    String label, int rootUid, int rootGid, boolean compress, byte @Nullable [] passphrase) {
  public FormatOptions(String label, int rootUid, int rootGid) {
    this(label, rootUid, rootGid, false, null);
  }
}
