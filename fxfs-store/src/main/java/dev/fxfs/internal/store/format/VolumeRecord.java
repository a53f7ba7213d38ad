package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import java.nio.charset.StandardCharsets;

/**
 * A volume.
 *
 * <pre>
 * | tag | seed of its name hashes 8 | name, sized, in UTF-8 | compression 1 | key object varint |
 * | byte limit varint | inode limit varint | epoch varint | first epoch varint | origin varint |
 * | bucket limit varint |
 * </pre>
 *
 * @param mayHoldZstd whether it, or a volume that it stems from, has ever used zstd
 * @param keyObject the root store's object that holds its wrapped key, or 0 if it is not encrypted
 * @param epoch rises with each snapshot and rollback, and is stamped on new extents
 * @param firstEpoch extents born before this are inherited, and hold no reference of their own
 * @param origin the volume whose snapshot of epoch {@code firstEpoch - 1} it was made from, or 0
 * @param bucketLimit the most bytes of blobs that one bucket may hold
 */
public record VolumeRecord(
    String name,
    long hashSeed,
    Compression compression,
    boolean mayHoldZstd,
    long keyObject,
    Limit limit,
    long epoch,
    long firstEpoch,
    long origin,
    long bucketLimit) {
  /** 32 GiB, whose extent records take about 35 MiB: the most that a compaction rewrites. */
  public static final long DEFAULT_BUCKET_LIMIT = 32L << 30;

  static final long MAX_EPOCH = 1L << 62;

  private static final String DRAFT_PREFIX = "@";

  /** A volume with no option and no history. */
  public VolumeRecord(String name, long hashSeed) {
    this(
        name, hashSeed, Compression.NONE, false, 0, Limit.UNLIMITED, 0, 0, 0, DEFAULT_BUCKET_LIMIT);
  }

  /** The name of the draft in which the volume {@code name} receives its next state. */
  public static String draftNameOf(String name) {
    return DRAFT_PREFIX + name;
  }

  /** A draft's records need not agree with each other, and no user sees it. */
  public boolean isDraft() {
    return name.startsWith(DRAFT_PREFIX);
  }

  public boolean encrypted() {
    return keyObject != 0;
  }

  public VolumeRecord withSettings(Compression newCompression, Limit newLimit) {
    return with(newCompression, mayHoldZstd || newCompression.usesZstd(), newLimit);
  }

  /** This, once it has taken data from a volume that may hold zstd data or not. */
  public VolumeRecord receiving(boolean zstd) {
    return with(compression, mayHoldZstd || zstd, limit);
  }

  private VolumeRecord with(Compression newCompression, boolean zstd, Limit newLimit) {
    return new VolumeRecord(
        name,
        hashSeed,
        newCompression,
        zstd,
        keyObject,
        newLimit,
        epoch,
        firstEpoch,
        origin,
        bucketLimit);
  }

  public VolumeRecord withBucketLimit(long bytes) {
    return new VolumeRecord(
        name,
        hashSeed,
        compression,
        mayHoldZstd,
        keyObject,
        limit,
        epoch,
        firstEpoch,
        origin,
        bytes);
  }

  public VolumeRecord as(String newName, long newKeyObject) {
    return new VolumeRecord(
        newName,
        hashSeed,
        compression,
        mayHoldZstd,
        newKeyObject,
        limit,
        epoch,
        firstEpoch,
        origin,
        bucketLimit);
  }

  /** The record of a new volume that starts from this one's snapshot of {@code snapshotEpoch}. */
  public VolumeRecord clonedFrom(long volumeId, long snapshotEpoch) {
    return withOrigin(volumeId, snapshotEpoch + 1).inEpoch(snapshotEpoch + 1);
  }

  public VolumeRecord withOrigin(long newOrigin, long newFirstEpoch) {
    return new VolumeRecord(
        name,
        hashSeed,
        compression,
        mayHoldZstd,
        keyObject,
        limit,
        epoch,
        newFirstEpoch,
        newOrigin,
        bucketLimit);
  }

  public VolumeRecord inNextEpoch() {
    return inEpoch(epoch + 1);
  }

  public VolumeRecord inEpoch(long newEpoch) {
    return new VolumeRecord(
        name,
        hashSeed,
        compression,
        mayHoldZstd,
        keyObject,
        limit,
        newEpoch,
        firstEpoch,
        origin,
        bucketLimit);
  }

  public byte[] encode() {
    ByteWriter out = Tag.start(Tag.VOLUME, false, 64).u64(hashSeed);
    out.sized(name.getBytes(StandardCharsets.UTF_8));
    out.u8(compression.encode(mayHoldZstd)).varint(keyObject);
    return limit
        .write(out)
        .varint(epoch)
        .varint(firstEpoch)
        .varint(origin)
        .varint(bucketLimit)
        .toArray();
  }

  public static VolumeRecord decode(byte[] value) {
    ByteReader in = Tag.expect(Tag.VOLUME, value);
    long hashSeed = in.u64();
    String name = new String(in.sized(), StandardCharsets.UTF_8);
    int stored = in.u8();
    Compression compression = Compression.decode(stored);
    boolean mayHoldZstd = Compression.mayHoldZstd(stored);
    long keyObject = in.varintUpTo(Long.MAX_VALUE);
    Limit limit = Limit.read(in);
    long epoch = in.varintUpTo(MAX_EPOCH);
    long firstEpoch = in.varintUpTo(epoch);
    long origin = in.varintUpTo(Long.MAX_VALUE);
    long bucketLimit = in.varintUpTo(Long.MAX_VALUE);
    in.expectEnd();
    return new VolumeRecord(
        name,
        hashSeed,
        compression,
        mayHoldZstd,
        keyObject,
        limit,
        epoch,
        firstEpoch,
        origin,
        bucketLimit);
  }
}
