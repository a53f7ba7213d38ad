package dev.fxfs.internal.store.engine;

import dev.fxfs.internal.store.format.Compression;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * What a new file system starts with. The two ids own its root directory.
 *
 * @param passphrase encrypts the default volume
 * @param uuid null for a random one
 */
public record FormatOptions(
    String label,
    int rootUid,
    int rootGid,
    Compression compression,
    byte @Nullable [] passphrase,
    @Nullable UUID uuid) {
  public FormatOptions(String label, int rootUid, int rootGid) {
    this(label, rootUid, rootGid, Compression.NONE, null);
  }

  public FormatOptions(
      String label,
      int rootUid,
      int rootGid,
      Compression compression,
      byte @Nullable [] passphrase) {
    this(label, rootUid, rootGid, compression, passphrase, null);
  }
}
