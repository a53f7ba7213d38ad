package dev.fxfs.internal.shared;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.KvTransaction;
import dev.fxfs.internal.cluster.kv.NameDeletion;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.s3.client.S3Url;
import java.util.List;
import java.util.UUID;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * The value of the head key. Only its deletion changes it, or a later release that upgrades the
 * format.
 *
 * @param hashSeed keeps others from choosing names whose cookies collide
 * @param storage where the objects with file data are, or null if all data is in the cluster
 */
record SharedSuperblock(
    long features,
    UUID uuid,
    int blockBytes,
    long hashSeed,
    String label,
    @Nullable S3Url storage) {
  /** The required feature that makes every client obey the {@link CacheLease}. */
  static final long CACHE_LEASE = 2;

  /** The required feature of a head that names a storage. */
  static final long OBJECT_STORAGE = 1;

  /** The required feature that says that a deletion has begun, so that no release mounts it. */
  private static final long BEING_DELETED = 4;

  private static final long KNOWN_FEATURES = OBJECT_STORAGE | CACHE_LEASE | BEING_DELETED;

  /** "FxfsShr\n". */
  static final Frame FRAME = new Frame("the file system's head", 0x467866735368720aL, 1);

  /** Throws NOT_FOUND for an unused name or one being deleted, or NOT_FXFS, TOO_NEW or CORRUPT. */
  static SharedSuperblock read(KvStore store) {
    SharedSuperblock superblock = readEvenIfBeingDeleted(store);
    if (superblock.beingDeleted()) {
      throw NameDeletion.unfinished(ErrorCode.NOT_FOUND).in(store.url().toString());
    }
    return superblock;
  }

  static SharedSuperblock readEvenIfBeingDeleted(KvStore store) {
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

  /** As {@link #requireSame}, and conflicts with either change. */
  void guardFormat(KvTransaction kv) {
    requireSame(kv.get(KvKeys.head()), () -> kv.get(KeyKind.INODE.key(Backend.ROOT)) != null);
    kv.guard(KvKeys.head());
  }

  /**
   * Throws TOO_NEW if a later release has changed the head to these bytes, and IO if this file
   * system has been deleted.
   */
  void requireSame(byte @Nullable [] bytes, BooleanSupplier hasRoot) {
    boolean isDeleted;
    try {
      SharedSuperblock now = decode(bytes == null ? KvRecords.EMPTY : bytes);
      isDeleted = now.beingDeleted() || !now.uuid.equals(uuid);
    } catch (FxfsException e) {
      e.throwIfTooNew();
      // A mount has its own copy, so damage need not stop it.
      isDeleted = e.code() == ErrorCode.NOT_FXFS && !hasRoot.getAsBoolean();
    }
    if (isDeleted) {
      throw new FxfsException(ErrorCode.IO, "the file system has been deleted");
    }
  }

  SharedSuperblock withBeingDeleted(boolean value) {
    long next = value ? features | BEING_DELETED : features & ~BEING_DELETED;
    return new SharedSuperblock(next, uuid, blockBytes, hashSeed, label, storage);
  }

  boolean beingDeleted() {
    return (features & BEING_DELETED) != 0;
  }

  /** Whether the name's head says that its deletion has begun, whatever the name holds. */
  static boolean isPartlyDeleted(KvTransaction kv) {
    byte[] bytes = kv.get(KvKeys.head());
    try {
      return bytes != null && (NameDeletion.isMark(bytes) || decode(bytes).beingDeleted());
    } catch (FxfsException unreadable) {
      return false;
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
    out.u32(blockBytes).u64(hashSeed).sized(label.getBytes(UTF_8));
    if (storage != null) {
      out.sized(storage.toString().getBytes(UTF_8));
    }
    return FRAME.wrap(out.toArray());
  }

  /** The hash that orders a name in its directory. */
  long cookieOf(Name name) {
    byte[] bytes = new ByteWriter(64).u64(hashSeed).raw(name.toBytes()).toArray();
    return Math.max(DirectoryEntry.MIN_COOKIE, Checksums.xxh3(bytes, 0, bytes.length) >>> 1);
  }

  private static SharedSuperblock decode(byte[] bytes) {
    if (!FRAME.starts(bytes) && !FRAME.lacksOnlyItsMagic(bytes)) {
      throw NameDeletion.isMark(bytes) ? NameDeletion.unfinished(ErrorCode.NOT_FXFS) : notOurs();
    }
    ByteReader in = FRAME.unwrapPastFeatures(bytes, KNOWN_FEATURES);
    long features = FRAME.unwrap(bytes).u64();
    SharedSuperblock read =
        new SharedSuperblock(
            features,
            new UUID(in.u64(), in.u64()),
            in.u32(),
            in.u64(),
            new String(in.sized(), UTF_8),
            (features & OBJECT_STORAGE) == 0 ? null : S3Url.parse(new String(in.sized(), UTF_8)));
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
