package dev.fxfs.internal.posix;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.jspecify.annotations.Nullable;

/**
 * A valid POSIX ACL, as Linux puts it in an extended attribute. Little-endian.
 *
 * <pre>
 * | version 4 | then for each entry: | tag 2 | permissions 2 | user or group 4 |
 * </pre>
 */
final class Acl {
  private static final int VERSION = 2;
  private static final int HEADER_BYTES = 4;
  private static final int ENTRY_BYTES = 8;
  private static final int RWX = 7;

  // Entries come in the order of their tags.
  private static final int OWNER = 1;
  private static final int USER = 2;
  private static final int OWNING_GROUP = 4;
  private static final int GROUP = 8;
  private static final int MASK = 16;
  private static final int OTHER = 32;

  private static final int REQUIRED = OWNER | OWNING_GROUP | OTHER;
  private static final int NAMED = USER | GROUP;
  private static final int NO_ID = -1;

  private final ByteBuffer bytes;
  private final boolean hasMask;

  private Acl(ByteBuffer bytes, boolean hasMask) {
    this.bytes = bytes;
    this.hasMask = hasMask;
  }

  /** Returns null for a value without entries, which means no ACL. Throws INVALID. */
  static @Nullable Acl parse(byte[] value) {
    if (value.length == 0) {
      return null;
    }
    ByteBuffer bytes = copyOf(value);
    require(value.length % ENTRY_BYTES == HEADER_BYTES, "its length is wrong");
    require(bytes.getInt(0) == VERSION, "its version is unknown");
    if (value.length == HEADER_BYTES) {
      return null;
    }
    int seen = 0;
    for (int at = HEADER_BYTES; at < value.length; at += ENTRY_BYTES) {
      int tag = bytes.getShort(at);
      boolean named = (tag & NAMED) != 0;
      require(Integer.bitCount(tag) == 1 && tag <= OTHER, "an entry's tag is unknown");
      require(named ? seen < 2 * tag : seen < tag, "its entries are out of order");
      require((bytes.getShort(at + 2) & ~RWX) == 0, "an entry's permissions are unknown");
      require(!named || bytes.getInt(at + 4) != NO_ID, "an entry names no one");
      if (!named) {
        bytes.putInt(at + 4, NO_ID);
      }
      seen |= tag;
    }
    require((seen & REQUIRED) == REQUIRED, "it lacks the owner, the group or others");
    require((seen & NAMED) == 0 || (seen & MASK) != 0, "it lacks a mask");
    return new Acl(bytes, (seen & MASK) != 0);
  }

  byte[] toBytes() {
    byte[] value = new byte[bytes.limit()];
    bytes.get(0, value);
    return value;
  }

  /** Whether it has entries that a mode cannot express. */
  boolean isExtended() {
    return hasMask;
  }

  /** The nine permission bits of the mode that corresponds to this ACL. */
  int mode() {
    int mode = 0;
    for (int at = HEADER_BYTES; at < bytes.limit(); at += ENTRY_BYTES) {
      int shift = shiftInMode(at);
      if (shift >= 0) {
        mode |= bytes.getShort(at + 2) << shift;
      }
    }
    return mode;
  }

  /** This ACL after a {@code chmod} to the given mode. */
  Acl withMode(int mode) {
    ByteBuffer changed = copyOf(toBytes());
    for (int at = HEADER_BYTES; at < bytes.limit(); at += ENTRY_BYTES) {
      int shift = shiftInMode(at);
      if (shift >= 0) {
        changed.putShort(at + 2, (short) ((mode >> shift) & RWX));
      }
    }
    return new Acl(changed, hasMask);
  }

  /** The position of the entry's bits in the mode, or -1 if the mode does not include them. */
  private int shiftInMode(int at) {
    return switch (bytes.getShort(at)) {
      case OWNER -> 6;
      case OWNING_GROUP -> hasMask ? -1 : 3;
      case MASK -> 3;
      case OTHER -> 0;
      default -> -1;
    };
  }

  private static ByteBuffer copyOf(byte[] value) {
    return ByteBuffer.wrap(value.clone()).order(ByteOrder.LITTLE_ENDIAN);
  }

  private static void require(boolean condition, String fault) {
    if (!condition) {
      throw new FxfsException(ErrorCode.INVALID, "not a valid ACL: " + fault);
    }
  }
}
