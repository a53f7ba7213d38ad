package dev.fxfs.internal.store.blob;

import dev.fxfs.internal.device.ByteWriter;

/**
 * The random id of a volume's blob store, which decides the bucket of each key. It follows from the
 * volume's seed, so snapshots and the volumes that are made from them have the same.
 */
public record ReferenceId(long seed) {
  private static final int FIRST_BYTE_SHIFT = Long.SIZE - Byte.SIZE;

  int firstByte() {
    return (int) (seed >>> FIRST_BYTE_SHIFT);
  }

  public ReferenceId withFirstByte(int value) {
    return new ReferenceId(seed << Byte.SIZE >>> Byte.SIZE | (long) value << FIRST_BYTE_SHIFT);
  }

  /** The first byte of every key in this bucket. */
  public int prefixOf(int bucket) {
    return bucket ^ firstByte();
  }

  int bucketOf(BlobKey key) {
    return key.firstByte() ^ firstByte();
  }

  /** Forty hex digits. They do not reveal the seed, with which one could make names collide. */
  String hex() {
    byte[] digest = BlobKey.sha256().digest(new ByteWriter(Long.BYTES).u64(seed).toArray());
    digest[0] = (byte) firstByte();
    return BlobKey.of(digest).hex();
  }
}
