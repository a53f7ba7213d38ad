package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.format.WrappedKey;
import org.jspecify.annotations.Nullable;

/**
 * What a volume has beside its records.
 *
 * <pre>
 * | hash seed 8 | compression 1 | limit, sized | bucket limit varint | wrapped key, sized, or empty |
 * </pre>
 */
public record VolumeSettings(
    long hashSeed,
    Compression compression,
    boolean mayHoldZstd,
    Limit limit,
    long bucketLimit,
    @Nullable WrappedKey key) {
  /** Its version is also that of the portable records. */
  private static final Frame FRAME = new Frame("a volume's settings", 0x4678_6673_566f_6c0aL, 1);

  static VolumeSettings of(VolumeRecord volume, @Nullable WrappedKey key) {
    return new VolumeSettings(
        volume.hashSeed(),
        volume.compression(),
        volume.mayHoldZstd(),
        volume.limit(),
        volume.bucketLimit(),
        key);
  }

  /** The record of a new volume with these settings, apart from the key. */
  VolumeRecord toRecord(String name) {
    return new VolumeRecord(name, hashSeed)
        .withSettings(compression, limit)
        .receiving(mayHoldZstd)
        .withBucketLimit(bucketLimit);
  }

  /** These settings, with the other's key if that has had more changes of passphrase. */
  public VolumeSettings withNewerKeyOf(VolumeSettings other) {
    boolean newer = key != null && other.key != null && other.key.generation() > key.generation();
    return newer
        ? new VolumeSettings(hashSeed, compression, mayHoldZstd, limit, bucketLimit, other.key)
        : this;
  }

  /** Equal settings give equal bytes. */
  public byte[] encode() {
    ByteWriter out = new ByteWriter(192).u64(hashSeed).u8(compression.encode(mayHoldZstd));
    out.sized(limit.encode()).varint(bucketLimit).sized(key == null ? new byte[0] : key.encode());
    return FRAME.wrap(out.toArray());
  }

  public static VolumeSettings decode(byte[] bytes) {
    ByteReader in = FRAME.unwrap(bytes);
    long hashSeed = in.u64();
    int stored = in.u8();
    Compression compression = Compression.decode(stored);
    boolean mayHoldZstd = Compression.mayHoldZstd(stored);
    Limit limit = Limit.decode(in.sized());
    long bucketLimit = in.varintUpTo(Long.MAX_VALUE);
    byte[] key = in.sized();
    in.expectEnd();
    return new VolumeSettings(
        hashSeed,
        compression,
        mayHoldZstd,
        limit,
        bucketLimit,
        key.length == 0 ? null : WrappedKey.decode(key));
  }
}
