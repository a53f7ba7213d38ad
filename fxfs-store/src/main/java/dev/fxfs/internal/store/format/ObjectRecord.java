package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import org.jspecify.annotations.Nullable;

/**
 * An object.
 *
 * <pre>
 * | tag | kind 1 | flags varint | size varint | blocks varint | project varint | metadata |
 * | with the flag GATHERED: start varint, length varint |
 * </pre>
 *
 * @param size the length in bytes; for a directory, the number of entries
 * @param blockCount the blocks in all of the object's extents, and the holes beneath its gathered
 *     writes
 * @param flags the bits of its {@link ObjectFlag}s
 * @param project the top directory of the tree that it is charged to, or 0
 */
public record ObjectRecord(
    ObjectKind kind,
    long size,
    long blockCount,
    int flags,
    long project,
    Metadata metadata,
    @Nullable GatheredRange gathered) {
  /**
   * The unit of {@code st_blocks}. Inline data is rounded up to it, since tools take a file with no
   * blocks for a hole.
   */
  private static final int SECTOR_BYTES = 512;

  public static ObjectRecord empty(ObjectKind kind, Metadata metadata) {
    return new ObjectRecord(kind, 0, 0, 0, 0, metadata, null);
  }

  public boolean has(ObjectFlag flag) {
    return (flags & flag.bit()) != 0;
  }

  public boolean inline() {
    return has(ObjectFlag.INLINE);
  }

  public boolean trimPending() {
    return has(ObjectFlag.TRIM_PENDING);
  }

  public ObjectRecord with(ObjectFlag flag, boolean set) {
    return withFlags(flag.bit(), set ? flag.bit() : 0);
  }

  /**
   * Replaces the flags in {@code mask} with {@code bits}. Each bit must be an {@link ObjectFlag}'s.
   */
  public ObjectRecord withFlags(int mask, int bits) {
    int newFlags = (flags & ~mask) | bits;
    if ((newFlags & ~ObjectFlag.ALL_BITS) != 0) {
      throw new IllegalArgumentException("flags that would be read as damage: " + newFlags);
    }
    return newFlags == flags
        ? this
        : new ObjectRecord(kind, size, blockCount, newFlags, project, metadata, gathered);
  }

  public ObjectRecord withInline(boolean inline) {
    return with(ObjectFlag.INLINE, inline);
  }

  public ObjectRecord withTrimPending(boolean pending) {
    return with(ObjectFlag.TRIM_PENDING, pending);
  }

  public ObjectRecord withSize(long newSize) {
    return new ObjectRecord(kind, newSize, blockCount, flags, project, metadata, gathered);
  }

  public ObjectRecord plusBlocks(long blocks) {
    return new ObjectRecord(kind, size, blockCount + blocks, flags, project, metadata, gathered);
  }

  public ObjectRecord withGathered(@Nullable GatheredRange range) {
    int bit = ObjectFlag.GATHERED.bit();
    int newFlags = range == null ? flags & ~bit : flags | bit;
    return new ObjectRecord(kind, size, blockCount, newFlags, project, metadata, range);
  }

  public ObjectRecord withMetadata(Metadata newMetadata) {
    return new ObjectRecord(kind, size, blockCount, flags, project, newMetadata, gathered);
  }

  public ObjectRecord withProject(long newProject) {
    return new ObjectRecord(kind, size, blockCount, flags, newProject, metadata, gathered);
  }

  /** What {@code du} shows and quotas charge: as if nothing were shared or compressed. */
  public long usedBytes() {
    long inlineBytes = inline() ? Math.min(size, InlineData.MAX_BYTES) : 0;
    return blockCount * BlockDevice.BLOCK_BYTES
        + (inlineBytes + SECTOR_BYTES - 1) / SECTOR_BYTES * SECTOR_BYTES;
  }

  /** Whether the two differ at most in their modification and change times. */
  public boolean equalsExceptForWriteTimes(ObjectRecord other) {
    Metadata restamped = metadata.withWriteTimesOf(other.metadata);
    return other.equals(
        new ObjectRecord(kind, size, blockCount, flags, project, restamped, gathered));
  }

  public byte[] encode() {
    ByteWriter out = Tag.start(Tag.OBJECT, false, 72).u8(kind.ordinal()).varint(flags);
    metadata.write(out.varint(size).varint(blockCount).varint(project));
    if (gathered != null) {
      gathered.write(out);
    }
    return out.toArray();
  }

  /** Null for no value. */
  public static @Nullable ObjectRecord find(byte @Nullable [] value) {
    return value == null ? null : decode(value);
  }

  public static ObjectRecord decode(byte[] value) {
    ByteReader in = Tag.expect(Tag.OBJECT, value);
    ObjectKind kind = ObjectKind.read(in);
    int flags = in.count(ObjectFlag.ALL_BITS);
    long size = in.varintUpTo(Long.MAX_VALUE);
    long blockCount = in.varintUpTo(BlockRange.MAX_BLOCKS);
    long project = in.varintUpTo(Long.MAX_VALUE);
    Metadata metadata = Metadata.read(in);
    GatheredRange gathered =
        (flags & ObjectFlag.GATHERED.bit()) == 0 ? null : GatheredRange.read(in);
    in.expectEnd();
    return new ObjectRecord(kind, size, blockCount, flags, project, metadata, gathered);
  }
}
