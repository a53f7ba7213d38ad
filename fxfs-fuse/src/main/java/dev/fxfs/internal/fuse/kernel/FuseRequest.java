package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.backend.Name;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * Reads one request after another from a buffer, checking every length. Arguments are read in
 * order; one that is missing throws INVALID.
 *
 * <pre>
 * 0 length  4 opcode  8 unique  16 node  24 uid  28 gid  32 pid  36 unused  40 arguments
 * </pre>
 */
final class FuseRequest {
  static final int HEADER_BYTES = 40;

  /** Where the data of a WRITE starts. */
  static final int WRITE_DATA_OFFSET = HEADER_BYTES + 40;

  /** The most that one READ or WRITE carries, and the kernel's own default ceiling. */
  static final int MAX_DATA_BYTES = 1 << 20;

  private static final int UNIQUE_END = 16;
  private static final int TRANSFER_SIZE_OFFSET = HEADER_BYTES + 16;

  private final ByteBuffer bytes;

  /** Each request is to lie between zero and the buffer's limit. */
  FuseRequest(ByteBuffer bytes) {
    this.bytes = bytes.order(ByteOrder.nativeOrder());
  }

  /** Whether enough has arrived to tell what the request is and where its reply goes. */
  boolean isAddressable() {
    return bytes.limit() >= UNIQUE_END;
  }

  /** Checks the header and moves to the first argument. */
  void begin() {
    if (!hasHeader() || bytes.getInt(0) != bytes.limit()) {
      throw malformed("its length is wrong");
    }
    bytes.position(HEADER_BYTES);
  }

  int opcode() {
    return bytes.getInt(4);
  }

  long unique() {
    return bytes.getLong(8);
  }

  long node() {
    return bytes.getLong(16);
  }

  int uid() {
    return bytes.getInt(24);
  }

  int lengthBytes() {
    return bytes.limit();
  }

  long longAt(int offset) {
    return bytes.getLong(offset);
  }

  boolean hasTextAt(int offset, String ascii) {
    int matched = 0;
    int most = Math.min(ascii.length(), bytes.limit() - offset);
    while (matched < most && bytes.get(offset + matched) == ascii.charAt(matched)) {
      matched++;
    }
    return matched == ascii.length();
  }

  boolean hasHeader() {
    return bytes.limit() >= HEADER_BYTES;
  }

  /** The thread that waits for it. */
  int thread() {
    return bytes.getInt(32);
  }

  /** How much data a READ or WRITE moves; 0 for all others. */
  int transferBytes() {
    boolean transfers = opcode() == Opcode.READ || opcode() == Opcode.WRITE;
    return transfers && bytes.limit() >= WRITE_DATA_OFFSET ? bytes.getInt(TRANSFER_SIZE_OFFSET) : 0;
  }

  /** The whole request, for {@link #restore}. */
  byte[] copy() {
    byte[] copy = new byte[bytes.limit()];
    bytes.get(0, copy);
    return copy;
  }

  void restore(byte[] copy) {
    bytes.clear().put(copy).flip();
  }

  Owner caller(int umask) {
    return new Owner(uid(), bytes.getInt(28), umask);
  }

  int readInt() {
    return bytes.getInt(take(Integer.BYTES));
  }

  long readLong() {
    return bytes.getLong(take(Long.BYTES));
  }

  void skip(int count) {
    take(count);
  }

  Name readName() {
    int length = stringLength();
    return Name.of(bytes, take(length + 1), length);
  }

  byte[] readString() {
    byte[] string = new byte[stringLength()];
    bytes.get(take(string.length + 1), string);
    return string;
  }

  /** A view of the rest, which must have this length. It is good until the next request. */
  ByteBuffer readRest(long lengthBytes) {
    if (lengthBytes != bytes.remaining()) {
      throw malformed("its data has the wrong length");
    }
    int length = bytes.remaining();
    return bytes.slice(take(length), length).order(bytes.order());
  }

  @Override
  public String toString() {
    return !hasHeader() ? "a truncated request" : "FUSE opcode " + opcode() + " on inode " + node();
  }

  static FxfsException malformed(String reason) {
    return new FxfsException(ErrorCode.INVALID, "malformed request: " + reason);
  }

  private int stringLength() {
    int start = bytes.position();
    int limit = bytes.limit();
    for (int at = start; at < limit; at++) {
      if (bytes.get(at) == 0) {
        return at - start;
      }
    }
    throw malformed("a name has no end");
  }

  private int take(int count) {
    int start = bytes.position();
    if (count > bytes.limit() - start) {
      throw malformed("it is too short");
    }
    bytes.position(start + count);
    return start;
  }
}
