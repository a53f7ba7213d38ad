package dev.fxfs.internal.shared;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.cluster.kv.Keys;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.posix.backend.XattrName;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/** The kinds of key beside the head. A key is a prefix, big-endian numbers, and perhaps a name. */
enum KeyKind {
  /** Inode, index. */
  BLOCK("b", 2),
  /** Directory, cookie. */
  ENTRY("d", 2),
  INODE("i", 1),
  /** Inode. */
  LOCKS("l", 1),
  /** An inode that is to be deleted or cut. */
  CLEANUP("mc", 1),
  /** Lease, slot. */
  FENCE("mf", 2),
  NEXT_INODE("mi", 0),
  LEASE("ml", 1),
  RENAMES("mr", 0),
  USAGE("mu", 0),
  PRIORITY("mw", 0),
  /** Inode, lease. */
  HANDLE("o", 2),
  /** Inode, and then the name. */
  XATTR("x", 1);

  private final String prefix;
  private final int numbers;

  KeyKind(String prefix, int numbers) {
    this.prefix = prefix;
    this.numbers = numbers;
  }

  /** Null for a key that this format does not have. */
  static @Nullable KeyKind of(byte[] key) {
    return Arrays.stream(values()).filter(kind -> kind.matches(key)).findAny().orElse(null);
  }

  static byte[] xattrKey(long id, XattrName name) {
    return Keys.concat(XATTR.key(id), name.toBytes());
  }

  static XattrName xattrNameIn(byte[] key) {
    return XattrName.of(Arrays.copyOfRange(key, XATTR.fixedBytes(), key.length));
  }

  /** For messages. */
  static String describe(byte[] key) {
    KeyKind kind = of(key);
    if (kind == null) {
      return "key " + HexFormat.of().formatHex(key);
    }
    return switch (kind) {
      case BLOCK -> "block " + kind.second(key) + " of inode " + kind.first(key);
      case ENTRY -> "an entry of directory " + kind.first(key);
      case INODE -> "inode " + kind.first(key);
      case LOCKS -> "the lock table of inode " + kind.first(key);
      case CLEANUP -> "the chore of inode " + kind.first(key);
      case FENCE -> "a fence of lease " + kind.first(key);
      case NEXT_INODE -> "the counter of inodes";
      case LEASE -> "lease " + kind.first(key);
      case RENAMES -> "the lock on renames";
      case USAGE -> "the count of used space";
      case PRIORITY -> "the plea for precedence";
      case HANDLE -> "a handle of inode " + kind.first(key);
      case XATTR -> "an extended attribute of inode " + kind.first(key);
    };
  }

  /** With fewer numbers than a key has, the start of the keys that begin with them. */
  byte[] key(long... values) {
    ByteBuffer key = ByteBuffer.allocate(prefix.length() + values.length * Long.BYTES);
    key.put(prefix.getBytes(UTF_8));
    for (long value : values) {
      key.putLong(value);
    }
    return key.array();
  }

  /** Above all keys that begin with the numbers. */
  byte[] end(long... values) {
    return Keys.endOf(key(values));
  }

  long first(byte[] key) {
    return new ByteReader(key, prefix.length(), key.length).u64();
  }

  long second(byte[] key) {
    return new ByteReader(key, prefix.length() + Long.BYTES, key.length).u64();
  }

  boolean matches(byte[] key) {
    return (this == XATTR ? key.length > fixedBytes() : key.length == fixedBytes())
        && Arrays.equals(key, 0, prefix.length(), key(), 0, prefix.length());
  }

  private int fixedBytes() {
    return prefix.length() + numbers * Long.BYTES;
  }
}
