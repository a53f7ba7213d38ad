package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Checksums;

/**
 * A name in a directory.
 *
 * <pre>
 * | tag | child varint | child's kind 1 | name |
 * </pre>
 */
public record EntryRecord(long child, ObjectKind kind, byte[] name) {
  /** Set in every hash, which keeps a listing's offsets clear of the small, reserved ones. */
  private static final long HASH_FLOOR = 1L << 62;

  /** The hash that is the entry's key: from 2^62 to 2^63-1, and seeded per volume. */
  public static long hash(long seed, byte[] name) {
    ByteWriter seeded = new ByteWriter(Long.BYTES + name.length).u64(seed).raw(name);
    return Checksums.xxh3(seeded.array(), 0, seeded.length()) >>> 2 | HASH_FLOOR;
  }

  public EntryRecord named(byte[] otherName) {
    return new EntryRecord(child, kind, otherName);
  }

  public byte[] encode() {
    ByteWriter out = Tag.start(Tag.ENTRY, false, 12 + name.length);
    return out.varint(child).u8(kind.ordinal()).raw(name).toArray();
  }

  public static EntryRecord decode(byte[] value) {
    ByteReader in = Tag.expect(Tag.ENTRY, value);
    return new EntryRecord(in.varint(), ObjectKind.read(in), in.raw(in.remaining()));
  }
}
