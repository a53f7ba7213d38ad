package dev.fxfs.internal.shared;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.posix.backend.XattrName;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/** The kinds of key apart from the head. Each is a prefix, big-endian numbers, and maybe a name. */
enum KeyKind {
  /** Inode, index. */
  BLOCK("b", 2, "block %2$s of inode %1$s"),
  /** Directory, cookie. */
  ENTRY("d", 2, "an entry of directory %s"),
  INODE("i", 1, "inode %s"),
  LOCKS("l", 1, "the lock table of inode %s"),
  /** A pending cleanup: an inode that is to be deleted, or whose truncation is unfinished. */
  CLEANUP("mc", 1, "the pending cleanup of inode %s"),
  /** Lease, slot. */
  FENCE("mf", 2, "a fence of lease %s"),
  NEXT_INODE("mi", 0, "the counter of inodes"),
  CACHE_LEASE("mk", 0, "the cache lease"),
  LEASE("ml", 1, "lease %s"),
  RENAMES("mr", 0, "the lock on renames"),
  USAGE("mu", 0, "the count of used space"),
  PRIORITY("mw", 0, "the priority request"),
  /** Inode, lease. */
  HANDLE("o", 2, "a handle of inode %s"),
  /** An object's lease and serial. */
  OBJECT("s", 2, "the record of object %2$s of lease %1$s"),
  /** Inode, first index: a group of blocks, some of which are to be moved to an object. */
  MOVE("tm", 2, "a pending move of inode %s"),
  /** An object's lease and serial: it is to be deleted or merged. */
  REVIEW("tr", 2, "the pending review of object %2$s of lease %1$s"),
  /** A lease under which objects may have been uploaded that were never named. */
  UPLOADER("tu", 1, "the uploads of lease %s"),
  /** Inode, and then the name. */
  XATTR("x", 1, "an extended attribute of inode %s");

  private final String prefix;
  private final int numbers;
  private final String description;

  KeyKind(String prefix, int numbers, String description) {
    this.prefix = prefix;
    this.numbers = numbers;
    this.description = description;
  }

  /** Null for a key that this format does not have. */
  static @Nullable KeyKind of(byte[] key) {
    return Arrays.stream(values()).filter(kind -> kind.matches(key)).findAny().orElse(null);
  }

  static byte[] xattrKey(long id, XattrName name) {
    return KvKeys.concat(XATTR.key(id), name.toBytes());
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
    return kind.description.formatted(
        kind.numbers > 0 ? kind.first(key) : 0, kind.numbers > 1 ? kind.second(key) : 0);
  }

  /** Given fewer numbers than a key has, returns the common prefix of the keys that have them. */
  byte[] key(long... values) {
    ByteBuffer key = ByteBuffer.allocate(prefix.length() + values.length * Long.BYTES);
    key.put(prefix.getBytes(UTF_8));
    for (long value : values) {
      key.putLong(value);
    }
    return key.array();
  }

  /** The exclusive end of the keys that begin with these numbers. */
  byte[] end(long... values) {
    return KvKeys.endOf(key(values));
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
