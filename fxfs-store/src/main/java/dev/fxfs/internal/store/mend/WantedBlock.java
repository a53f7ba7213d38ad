package dev.fxfs.internal.store.mend;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.store.format.AuthTags;
import dev.fxfs.internal.store.format.Extent;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A damaged block at one place in a file, and what shows that a copy's block there is the same.
 *
 * @param storedIndex which of a packed extent's stored blocks it is, or {@link #NOT_PACKED}
 * @param checksum null if it is overwritten in place
 * @param tag its nonce and tag, if it is encrypted. No other block has the same
 * @param snapshots the identities of the snapshots that have this very block there
 * @param versions the {@linkplain StoredFile#version versions} of the file that have it there
 */
public record WantedBlock(
    long deviceBlock,
    long fileBlock,
    int storedIndex,
    @Nullable Integer checksum,
    byte @Nullable [] tag,
    Set<Long> snapshots,
    Set<Long> versions) {
  static final int NOT_PACKED = -1;

  /** Block {@code index} of an extent's stored ones, with no snapshot or version yet. */
  static WantedBlock of(Extent extent, int index) {
    boolean packed = extent.kind() == Extent.Kind.PACKED;
    Extent one = storedBlock(extent, index);
    AuthTags tags = one.tags();
    return new WantedBlock(
        one.deviceBlock(),
        packed ? extent.start() : one.start(),
        packed ? index : NOT_PACKED,
        one.hasChecksums() ? Integer.valueOf(one.checksums()[0]) : null,
        tags == null ? null : tags.bytes(),
        new HashSet<>(),
        new HashSet<>());
  }

  /** One of an extent's stored blocks, as an extent. */
  static Extent storedBlock(Extent extent, int index) {
    return extent.stored().slice(extent.start() + index, extent.start() + index + 1);
  }

  /** The stored block that a file has at this place, or null. */
  @Nullable Extent placeIn(StoredFile file) {
    for (Extent extent : file.extentsAround(fileBlock)) {
      if (extent.hasData() && extent.start() <= fileBlock && fileBlock < extent.end()) {
        if (extent.kind() != Extent.Kind.PACKED) {
          return storedIndex == NOT_PACKED ? extent.slice(fileBlock, fileBlock + 1) : null;
        }
        return storedIndex >= 0 && storedIndex < extent.checksums().length
            ? storedBlock(extent, storedIndex)
            : null;
      }
    }
    return null;
  }

  /** Whether a copy's block at this place is the one. {@code identity} is that of its snapshot. */
  boolean isProvenToBe(Extent block, StoredFile file, @Nullable Long identity) {
    AuthTags tags = block.tags();
    if (tag != null || tags != null) {
      return tags != null && Arrays.equals(tag, tags.bytes());
    }
    if (checksum != null && block.hasChecksums() && checksum != block.checksums()[0]) {
      return false;
    }
    if (identity != null && snapshots.contains(identity)) {
      return true;
    }
    // Times alone are too little where either side has no checksum.
    return checksum != null
        && block.hasChecksums()
        && file.version().stream().anyMatch(versions::contains);
  }

  boolean fits(byte[] bytes) {
    return bytes.length == BlockDevice.BLOCK_BYTES
        && (checksum == null || checksum == Checksums.ofBlocks(ByteBuffer.wrap(bytes))[0]);
  }
}
