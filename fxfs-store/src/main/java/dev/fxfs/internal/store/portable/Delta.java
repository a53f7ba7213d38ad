package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.store.format.Extent;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * One record in which two states differ. The value can be unchanged when only the blocks differ.
 *
 * @param after null if the record was deleted
 * @param extentsBefore for a unit, where its blocks lie on the device in the earlier state
 * @param extents and in the later one, with checksums
 * @param reader reads the stored blocks of any of {@code extents}, or of parts of them
 */
public record Delta(
    byte[] key,
    byte @Nullable [] after,
    List<Extent> extentsBefore,
    List<Extent> extents,
    Function<List<Extent>, byte[]> reader) {
  /** Not a unit. */
  Delta(byte[] key, byte @Nullable [] after) {
    this(key, after, List.of(), List.of(), none -> PortableRecord.NO_BLOCKS);
  }

  /**
   * Reads the stored blocks that go with {@link #after}: none for most records, and under 512 KiB,
   * since each part of a packed extent brings all of its blocks. Fails with CORRUPT if one is
   * damaged.
   *
   * @throws SnapshotGoneException if the snapshot has been deleted
   */
  public byte[] blocks() {
    return reader.apply(extents);
  }
}
