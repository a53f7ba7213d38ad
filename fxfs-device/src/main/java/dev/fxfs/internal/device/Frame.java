package dev.fxfs.internal.device;

/**
 * The envelope of a structure that stands alone on disk. Numbers are big-endian.
 *
 * <pre>
 * | magic 8 | version 4 | payload length 4 | payload | XXH3 of all before 8 |
 * </pre>
 *
 * <p>The envelope is the same in every version, and the checksum is tested before the version, so
 * that a flipped bit is never mistaken for a newer format.
 *
 * @param what names the structure in errors
 * @param version what this release writes, and the newest that it reads
 */
public record Frame(String what, long magic, int version) {
  public static final int HEADER_BYTES = 16;
  public static final int OVERHEAD_BYTES = HEADER_BYTES + Long.BYTES;

  public byte[] wrap(byte[] payload) {
    ByteWriter out = new ByteWriter(OVERHEAD_BYTES + payload.length);
    out.u64(magic).u32(version).u32(payload.length).raw(payload);
    return out.u64(Checksums.xxh3(out.array(), 0, out.length())).toArray();
  }

  /** Whether {@code bytes} start with this frame's magic. */
  public boolean starts(byte[] bytes) {
    return bytes.length >= HEADER_BYTES && new ByteReader(bytes).u64() == magic;
  }

  /** Whether {@code bytes} would be one intact frame of this kind if they had its magic. */
  public boolean lacksOnlyItsMagic(byte[] bytes) {
    if (bytes.length < OVERHEAD_BYTES) {
      return false;
    }
    int end = bytes.length - Long.BYTES;
    byte[] withMagic =
        new ByteWriter(end).u64(magic).raw(bytes, Long.BYTES, end - Long.BYTES).array();
    return new ByteReader(bytes, end, bytes.length).u64() == Checksums.xxh3(withMagic, 0, end);
  }

  /** The length of the whole frame that {@code header} starts, which is at most {@code max}. */
  public int totalBytes(byte[] header, int max) {
    if (!starts(header)) {
      throw FxfsException.corrupt(what + " lacks its magic number");
    }
    int payloadBytes = new ByteReader(header, HEADER_BYTES - Integer.BYTES, HEADER_BYTES).u32();
    if (payloadBytes < 0 || payloadBytes > max - OVERHEAD_BYTES) {
      throw FxfsException.corrupt(what + " has an impossible length");
    }
    return payloadBytes + OVERHEAD_BYTES;
  }

  /** Verifies the frame at the start of {@code bytes} and returns a reader of its payload. */
  public ByteReader unwrap(byte[] bytes) {
    int end = totalBytes(bytes, bytes.length) - Long.BYTES;
    if (new ByteReader(bytes, end, end + Long.BYTES).u64() != Checksums.xxh3(bytes, 0, end)) {
      throw FxfsException.corrupt(what + " fails its checksum");
    }
    checkVersion(what, versionOf(bytes), version);
    return new ByteReader(bytes, HEADER_BYTES, end);
  }

  /** The version of a frame, which means something only once {@link #unwrap} has passed it. */
  public static int versionOf(byte[] bytes) {
    return new ByteReader(bytes, Long.BYTES, HEADER_BYTES).u32();
  }

  /** As {@link #unwrap}, for a payload that starts with its required features. */
  public ByteReader unwrapPastFeatures(byte[] bytes, long knownFeatures) {
    ByteReader in = unwrap(bytes);
    checkFeatures(in.u64(), knownFeatures);
    return in;
  }

  /** Fails with TOO_NEW if {@code required} has a bit that {@code known} lacks. */
  public void checkFeatures(long required, long known) {
    long unknown = required & ~known;
    if (unknown != 0) {
      throw FxfsException.tooNew(
          what, "it needs features (0x" + Long.toHexString(unknown) + ") that this release lacks");
    }
  }

  /** Fails with TOO_NEW if {@code found}, which is unsigned, is above {@code newest}. */
  public static void checkVersion(String what, int found, int newest) {
    if (Integer.compareUnsigned(found, newest) > 0) {
      String number = Integer.toUnsignedString(found);
      throw FxfsException.tooNew(
          what, "it has format version " + number + ", and this release reads up to " + newest);
    }
  }
}
