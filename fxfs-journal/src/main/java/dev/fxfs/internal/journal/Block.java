package dev.fxfs.internal.journal;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * One block of the stream, and its layout. Numbers are big-endian. Its payload only grows, so one
 * thread may encode the part that exists while another adds to it.
 *
 * <pre>
 * | magic 4 | version 1 | kind 1 | payload length 2 | previous checksum 8 | nonce 8 |
 * | flush mark 8 | payload, then zeros 4056 | checksum 8 |
 * </pre>
 *
 * <p>The magic, version and checksum keep their places in every version. On disk the nonce is also
 * XORed into the start of each later sector. Without that, a torn write could by chance supply the
 * one sector, all zeros say, that an earlier writer's torn block lacked, and make that block valid.
 *
 * <p>The open block is written again and again as it grows. Each such version ends in an interim
 * checksum, which stays in the payload between two records. However a later write tears, the bytes
 * up to an interim checksum are the same in both versions, so that version can still be read.
 *
 * <pre>
 * | 0x80 | blocks from the flush mark to this block 3 | checksum of the payload before it 4 |
 * </pre>
 */
final class Block {
  static final int HEADER_BYTES = 32;
  static final int CAPACITY_BYTES = BLOCK_BYTES - HEADER_BYTES - Long.BYTES;

  /** What precedes each record. It never spans blocks. */
  static final int RECORD_LENGTH_BYTES = Integer.BYTES;

  static final int INTERIM_BYTES = 2 * Integer.BYTES;

  /** No record is so long that its length starts with this byte. */
  private static final byte INTERIM_TAG = (byte) 0x80;

  private static final int INTERIM_DISTANCE_MASK = 0xff_ffff;

  /** A previous checksum that differs in at most this many bits is taken for a damaged copy. */
  private static final int MAX_FLIPPED_BITS = 8;

  private static final int MAGIC = 0x46784a6c; // "FxJl"
  private static final byte VERSION = 1;
  private static final byte RECORDS = 0;
  private static final byte OPENING = 1;
  private static final int VERSION_AT = 4;
  private static final int KIND_AT = 5;
  private static final int LENGTH_AT = 6;
  private static final int PREVIOUS_AT = 8;
  private static final int NONCE_AT = 16;
  private static final int MARK_AT = 24;
  private static final int CHECKSUM_AT = BLOCK_BYTES - Long.BYTES;

  /** The smallest unit that a device writes whole. */
  private static final int SECTOR_BYTES = 512;

  private final long offsetBytes;
  private final ByteBuffer bytes;
  private int payloadBytes;
  private boolean torn;
  private boolean truncated;

  /** An empty block for records. */
  Block(long offsetBytes) {
    this(offsetBytes, new byte[BLOCK_BYTES]);
  }

  private Block(long offsetBytes, byte[] bytes) {
    this.offsetBytes = offsetBytes;
    this.bytes = ByteBuffer.wrap(bytes);
  }

  /** An opening block: it tells replay to discard the stream from {@code voidFrom} up to itself. */
  static Block opening(long offsetBytes, long voidFrom) {
    Block block = new Block(offsetBytes);
    block.bytes.put(KIND_AT, OPENING).putLong(HEADER_BYTES, voidFrom);
    block.payloadBytes = Long.BYTES;
    return block;
  }

  /** The previous checksum of the block at offset zero. */
  static long firstLink(long salt) {
    return Checksums.xxh3(new ByteWriter(Long.BYTES).u64(salt).array(), 0, Long.BYTES);
  }

  /**
   * Decodes the block at index {@code at}, or the last intact version of a torn one. Null if there
   * is neither for this stream and offset.
   */
  static @Nullable Block decode(byte[] stored, int at, long salt, long offsetBytes) {
    if (ByteBuffer.wrap(stored).getInt(at) != MAGIC) {
      return null;
    }
    Block block = new Block(offsetBytes, Arrays.copyOfRange(stored, at, at + BLOCK_BYTES));
    toggleNonce(block.bytes);
    block.payloadBytes = block.bytes.getChar(LENGTH_AT);
    if (!isIntact(stored, at, salt, offsetBytes) && !block.revertToLastInterim(salt)) {
      return null;
    }
    block.checkHeader();
    return block;
  }

  static boolean hasMagic(byte[] stored) {
    return ByteBuffer.wrap(stored).getInt(0) == MAGIC;
  }

  /** Whether one stored block names the checksum of another as the previous one. */
  static boolean follows(byte[] stored, byte[] previous) {
    return ByteBuffer.wrap(stored).getLong(PREVIOUS_AT)
        == ByteBuffer.wrap(previous).getLong(CHECKSUM_AT);
  }

  /**
   * The offset at which a stored block is intact, or -1. A block does not state its offset, so this
   * tries {@code tries} offsets from its flush mark on.
   */
  static long findOffset(byte[] stored, long salt, int tries) {
    long hash = Checksums.xxh3(stored, 0, CHECKSUM_AT);
    long checksum = ByteBuffer.wrap(stored).getLong(CHECKSUM_AT);
    long offsetBytes = ByteBuffer.wrap(stored).getLong(MARK_AT);
    for (int left = tries; left > 0 && offsetBytes >= 0; left--, offsetBytes += BLOCK_BYTES) {
      if (checksumOf(hash, salt, offsetBytes) == checksum) {
        return offsetBytes;
      }
    }
    return -1;
  }

  /** Whether these bytes, however damaged, were written to follow a block with this checksum. */
  static boolean wasMeantToFollow(byte[] stored, int at, long previous) {
    return Long.bitCount(ByteBuffer.wrap(stored).getLong(at + PREVIOUS_AT) ^ previous)
        <= MAX_FLIPPED_BITS;
  }

  static boolean isIntact(byte[] stored, int at, long salt, long offsetBytes) {
    ByteBuffer from = ByteBuffer.wrap(stored);
    return from.getInt(at) == MAGIC
        && from.getLong(at + CHECKSUM_AT) == checksumOf(stored, at, salt, offsetBytes);
  }

  /** Puts the stored form of a closed block into {@code out}, and returns its checksum. */
  long encode(ByteBuffer out, long salt, long previous, long nonce, long flushMark) {
    bytes.putLong(PREVIOUS_AT, previous).putLong(NONCE_AT, nonce);
    return encode(out, salt, payloadBytes, flushMark);
  }

  /** The same for the version of the open block that ends with the interim checksum just added. */
  void encodeInterim(
      ByteBuffer out, int versionBytes, long salt, long previous, long nonce, long flushMark) {
    bytes.putLong(PREVIOUS_AT, previous).putLong(NONCE_AT, nonce);
    int at = HEADER_BYTES + versionBytes - INTERIM_BYTES;
    long distance = (offsetBytes - flushMark) / BLOCK_BYTES;
    if (distance > INTERIM_DISTANCE_MASK) {
      throw new IllegalStateException(distance + " blocks of the journal wait for a flush");
    }
    bytes.putInt(at, (int) distance).put(at, INTERIM_TAG);
    bytes.putInt(at + Integer.BYTES, interimChecksum(salt, at));
    encode(out, salt, versionBytes, flushMark);
  }

  /** Reserves room for an interim checksum, which {@link #encodeInterim} fills in. */
  void addInterim() {
    payloadBytes += INTERIM_BYTES;
  }

  void addRecordLength(int recordBytes) {
    bytes.putInt(HEADER_BYTES + payloadBytes, recordBytes);
    payloadBytes += RECORD_LENGTH_BYTES;
  }

  /** Adds as much as fits, and returns how much that was. */
  int add(byte[] from, int at, int count) {
    int taken = Math.min(count, roomBytes());
    bytes.put(HEADER_BYTES + payloadBytes, from, at, taken);
    payloadBytes += taken;
    return taken;
  }

  long offsetBytes() {
    return offsetBytes;
  }

  long endBytes() {
    return offsetBytes + BLOCK_BYTES;
  }

  /** The stream offset just after the payload. */
  long payloadEnd() {
    return offsetBytes + HEADER_BYTES + payloadBytes;
  }

  int roomBytes() {
    return CAPACITY_BYTES - payloadBytes;
  }

  int payloadBytes() {
    return payloadBytes;
  }

  boolean isEmpty() {
    return payloadBytes == 0;
  }

  /** Whether the stored block failed its checksum, and this is an earlier version of it. */
  boolean isTorn() {
    return torn;
  }

  /** Whether the header of a torn block shows that a later version had more. */
  boolean isTruncated() {
    return truncated;
  }

  /** Whether the payload has anything but interim checksums. */
  boolean hasRecordBytes() {
    int at = 0;
    while (at < payloadBytes && bytes.get(HEADER_BYTES + at) == INTERIM_TAG) {
      at += INTERIM_BYTES;
    }
    return !isOpening() && at != payloadBytes;
  }

  static boolean startsInterim(int lengthField) {
    return (byte) (lengthField >>> 24) == INTERIM_TAG;
  }

  boolean isOpening() {
    return bytes.get(KIND_AT) == OPENING;
  }

  long voidFrom() {
    return bytes.getLong(HEADER_BYTES);
  }

  long previousChecksum() {
    return bytes.getLong(PREVIOUS_AT);
  }

  long nonce() {
    return bytes.getLong(NONCE_AT);
  }

  long flushMark() {
    return bytes.getLong(MARK_AT);
  }

  /**
   * The flush mark that can be trusted in a block outside the checksum chain. A torn block has
   * none: an interim checksum has only 32 bits and is tried at many places, so a stale block from
   * another offset may match by chance.
   */
  long unchainedMark() {
    return torn ? 0 : flushMark();
  }

  long checksum() {
    return bytes.getLong(CHECKSUM_AT);
  }

  /** A reader of the payload, whose positions count from the start of the block. */
  ByteReader payload() {
    return new ByteReader(bytes.array(), HEADER_BYTES, HEADER_BYTES + payloadBytes);
  }

  /** Moves {@code count} bytes from a reader of this block's {@link #payload} into an array. */
  void take(ByteReader payload, byte[] into, int at, int count) {
    payload.skip(count);
    bytes.get(payload.position() - count, into, at, count);
  }

  FxfsException corrupt(String fault) {
    return FxfsException.corrupt("the journal block at offset " + offsetBytes + " " + fault);
  }

  private void checkHeader() {
    int version = Byte.toUnsignedInt(bytes.get(VERSION_AT));
    Frame.checkVersion("the journal", version, VERSION);
    if (version != VERSION || (!isOpening() && bytes.get(KIND_AT) != RECORDS)) {
      throw corrupt("is of no known kind");
    }
    if (isOpening() ? payloadBytes != Long.BYTES : payloadBytes > CAPACITY_BYTES) {
      throw corrupt("has an impossible length");
    }
    if (flushMark() < 0 || flushMark() > offsetBytes || flushMark() % BLOCK_BYTES != 0) {
      throw corrupt("has an impossible flush mark");
    }
  }

  private long encode(ByteBuffer out, long salt, int versionBytes, long flushMark) {
    byte[] stored = new byte[BLOCK_BYTES];
    ByteBuffer version =
        ByteBuffer.wrap(stored).put(0, bytes.array(), 0, HEADER_BYTES + versionBytes);
    version.putInt(0, MAGIC).put(VERSION_AT, VERSION).putChar(LENGTH_AT, (char) versionBytes);
    toggleNonce(version.putLong(MARK_AT, flushMark));
    long checksum = checksumOf(stored, 0, salt, offsetBytes);
    version.putLong(CHECKSUM_AT, checksum);
    out.put(stored);
    return checksum;
  }

  /** The length in the header cannot be trusted, so each place is tried, from the end. */
  private boolean revertToLastInterim(long salt) {
    for (int at = CHECKSUM_AT - INTERIM_BYTES; at >= HEADER_BYTES; at--) {
      if (bytes.get(at) != INTERIM_TAG) {
        continue;
      }
      long mark = offsetBytes - (long) (bytes.getInt(at) & INTERIM_DISTANCE_MASK) * BLOCK_BYTES;
      if (mark >= 0 && bytes.getInt(at + Integer.BYTES) == interimChecksum(salt, at)) {
        int versionBytes = at + INTERIM_BYTES - HEADER_BYTES;
        torn = true;
        truncated = payloadBytes > versionBytes;
        payloadBytes = versionBytes;
        // The next block links to the checksum that this version had when it was written.
        long checksum = encode(ByteBuffer.allocate(BLOCK_BYTES), salt, versionBytes, mark);
        bytes.put(VERSION_AT, VERSION).putLong(MARK_AT, mark).putLong(CHECKSUM_AT, checksum);
        return true;
      }
    }
    return false;
  }

  /** Covers all that is the same in every version: not the length, and not the header's mark. */
  private int interimChecksum(long salt, int interimAt) {
    CRC32C crc = new CRC32C();
    crc.update(bytes.array(), HEADER_BYTES, interimAt + Integer.BYTES - HEADER_BYTES);
    ByteWriter bound = new ByteWriter(5 * Long.BYTES);
    bound.u64(salt).u64(offsetBytes).u64(previousChecksum()).u64(nonce());
    bound.u8(bytes.get(KIND_AT) & 0xff).u32((int) crc.getValue());
    return (int) Checksums.xxh3(bound.array(), 0, bound.length());
  }

  private static void toggleNonce(ByteBuffer block) {
    long nonce = block.getLong(NONCE_AT);
    for (int at = SECTOR_BYTES; at < BLOCK_BYTES; at += SECTOR_BYTES) {
      block.putLong(at, block.getLong(at) ^ nonce);
    }
  }

  private static long checksumOf(byte[] stored, int at, long salt, long offsetBytes) {
    return checksumOf(Checksums.xxh3(stored, at, CHECKSUM_AT), salt, offsetBytes);
  }

  private static long checksumOf(long hash, long salt, long offsetBytes) {
    ByteWriter bound = new ByteWriter(3 * Long.BYTES);
    bound.u64(salt).u64(offsetBytes).u64(hash);
    return Checksums.xxh3(bound.array(), 0, bound.length());
  }
}
