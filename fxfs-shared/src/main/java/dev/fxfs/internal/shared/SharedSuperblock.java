package dev.fxfs.internal.shared;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.KvTransaction;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.Name;
import java.util.List;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * The value of the head key. Only a later release changes it, to upgrade the format.
 *
 * @param hashSeed keeps others from choosing names whose cookies collide
 */
record SharedSuperblock(long features, UUID uuid, int blockBytes, long hashSeed, String label) {
  /** The required feature that makes every client obey the {@link CacheLease}. */
  static final long CACHE_LEASE = 2;

  private static final long KNOWN_FEATURES = CACHE_LEASE;

  /** "FxfsShr\n". */
  static final Frame FRAME = new Frame("the file system's head", 0x467866735368720aL, 1);

  /** Throws NOT_FOUND for an unused name, or NOT_FXFS, TOO_NEW or CORRUPT. */
  static SharedSuperblock read(KvStore store) {
    return store.transact(
        kv -> {
          byte[] bytes = kv.get(KvKeys.head());
          byte[] other = bytes == null ? firstKey(kv) : null;
          try {
            if (bytes == null) {
              throw withoutHead(other);
            }
            return decode(bytes);
          } catch (FxfsException e) {
            throw e.in(store.url().toString());
          }
        });
  }

  /** Throws TOO_NEW if a later release has changed the head, and conflicts with such a change. */
  static void guardFormat(KvTransaction kv) {
    byte[] bytes = kv.get(KvKeys.head());
    kv.guard(KvKeys.head());
    try {
      decode(bytes == null ? KvRecords.EMPTY : bytes);
    } catch (FxfsException e) {
      // A mount has its own copy, so damage need not stop it.
      e.throwIfTooNew();
    }
  }

  static byte @Nullable [] firstKey(KvTransaction kv) {
    List<byte[]> keys = kv.scanKeys(KvRecords.EMPTY, KvKeys.endOf(KvRecords.EMPTY), 1);
    return keys.isEmpty() ? null : keys.get(0);
  }

  boolean hasCacheLease() {
    return (features & CACHE_LEASE) != 0;
  }

  byte[] encode() {
    ByteWriter out = new ByteWriter(128).u64(features);
    out.u64(uuid.getMostSignificantBits()).u64(uuid.getLeastSignificantBits());
    return FRAME.wrap(out.u32(blockBytes).u64(hashSeed).sized(label.getBytes(UTF_8)).toArray());
  }

  /** The hash that orders a name in its directory. */
  long cookieOf(Name name) {
    byte[] bytes = new ByteWriter(64).u64(hashSeed).raw(name.toBytes()).toArray();
    return Math.max(DirectoryEntry.MIN_COOKIE, Checksums.xxh3(bytes, 0, bytes.length) >>> 1);
  }

  private static SharedSuperblock decode(byte[] bytes) {
    if (!FRAME.starts(bytes) && !FRAME.lacksOnlyItsMagic(bytes)) {
      throw notOurs();
    }
    ByteReader in = FRAME.unwrapPastFeatures(bytes, KNOWN_FEATURES);
    long features = FRAME.unwrap(bytes).u64();
    SharedSuperblock read =
        new SharedSuperblock(
            features,
            new UUID(in.u64(), in.u64()),
            in.u32(),
            in.u64(),
            new String(in.sized(), UTF_8));
    in.expectEnd();
    if (!BlockLayout.isBlockSize(read.blockBytes)) {
      throw FxfsException.corrupt(FRAME.what() + " has an impossible block size");
    }
    return read;
  }

  private static FxfsException withoutHead(byte @Nullable [] firstKey) {
    if (firstKey == null) {
      return new FxfsException(ErrorCode.NOT_FOUND, "there is no file system of this name");
    }
    return KeyKind.of(firstKey) == null
        ? notOurs()
        : FxfsException.corrupt(FRAME.what() + " is missing");
  }

  private static FxfsException notOurs() {
    return new FxfsException(
        ErrorCode.NOT_FXFS,
        "this name holds something other than a shared file system, such as a replica,"
            + " which is for 'fxfs restore'");
  }
}
