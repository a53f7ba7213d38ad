package dev.fxfs.internal.journal;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * One block of the stream, and its layout. Numbers are big-endian. One thread at a time.
 *
 * <pre>
 * | magic 4 | version 1 | kind 1 | payload length 2 | previous checksum 8 | nonce 8 |
 * | flush mark 8 | payload, then zeros 4056 | checksum 8 |
 * </pre>
 *
 * <p>The magic, version and checksum keep their places in every version. On disk the nonce is also
 * XORed into the start of each later sector. Without that, a torn write could supply the very
 * sector, of zeros say, that an earlier writer's torn block lacked, and bring that block back.
 */
final class Block {
  static final int HEADER_BYTES = 32;
  static final int CAPACITY_BYTES = BLOCK_BYTES - HEADER_BYTES - Long.BYTES;

  /** What precedes each record. It never spans blocks. */
  static final int RECORD_LENGTH_BYTES = Integer.BYTES;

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

  /** An empty block for records. */
  Block(long offsetBytes) {
    this(offsetBytes, new byte[BLOCK_BYTES]);
  }

  private Block(long offsetBytes, byte[] bytes) {
    this.offsetBytes = offsetBytes;
    this.bytes = ByteBuffer.wrap(bytes);
  }

  /** A block that voids the stream from {@code voidFrom} up to itself. */
  static Block opening(long offsetBytes, long voidFrom) {
    Block block = new Block(offsetBytes);
    block.bytes.put(KIND_AT, OPENING).putLong(HEADER_BYTES, voidFrom);
    block.payloadBytes = Long.BYTES;
    return block;
  }

  /** What the block at offset zero has for a previous checksum. */
  static long firstLink(long salt) {
    return Checksums.xxh3(new ByteWriter(Long.BYTES).u64(salt).array(), 0, Long.BYTES);
  }

  /** The block at index {@code at}, or null unless it is a whole one of this stream and offset. */
  static @Nullable Block decode(byte[] stored, int at, long salt, long offsetBytes) {

    if (!isWhole(stored, at, salt, offsetBytes)) {
      return null;
    }
    Block block = new Block(offsetBytes, Arrays.copyOfRange(stored, at, at + BLOCK_BYTES));
    block.toggleNonce();
    block.payloadBytes = block.bytes.getChar(LENGTH_AT);
    block.checkHeader();
    return block;
  }

  static boolean isWhole(byte[] stored, int at, long salt, long offsetBytes) {
    ByteBuffer from = ByteBuffer.wrap(stored);
    return from.getInt(at) == MAGIC
        && from.getLong(at + CHECKSUM_AT) == checksumOf(stored, at, salt, offsetBytes);
  }

  /** Puts the stored form into {@code out} and returns its checksum. The block is then used up. */
  long encode(ByteBuffer out, long salt, long previous, long nonce, long flushMark) {
    bytes.putInt(0, MAGIC).put(VERSION_AT, VERSION).putChar(LENGTH_AT, (char) payloadBytes);
    bytes.putLong(PREVIOUS_AT, previous).putLong(NONCE_AT, nonce).putLong(MARK_AT, flushMark);
    toggleNonce();
    bytes.putLong(CHECKSUM_AT, checksumOf(bytes.array(), 0, salt, offsetBytes));
    out.put(bytes.array());
    return checksum();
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

  boolean isEmpty() {
    return payloadBytes == 0;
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

  long flushMark() {
    return bytes.getLong(MARK_AT);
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

  private void toggleNonce() {
    long nonce = bytes.getLong(NONCE_AT);
    for (int at = SECTOR_BYTES; at < BLOCK_BYTES; at += SECTOR_BYTES) {
      bytes.putLong(at, bytes.getLong(at) ^ nonce);
    }
  }

  private static long checksumOf(byte[] stored, int at, long salt, long offsetBytes) {
    ByteWriter bound = new ByteWriter(3 * Long.BYTES);
    bound.u64(salt).u64(offsetBytes).u64(Checksums.xxh3(stored, at, CHECKSUM_AT));
    return Checksums.xxh3(bound.array(), 0, bound.length());
  }
}
