package dev.fxfs.internal.shared;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.KvTransaction;
import dev.fxfs.internal.cluster.kv.NameDeletion;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Timestamp;
import dev.fxfs.internal.s3.client.S3Url;
import java.security.SecureRandom;
import java.time.Clock;
import java.util.List;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/** Makes and describes shared file systems. */
public final class SharedFileSystem {
  public static final int DEFAULT_BLOCK_BYTES = 64 << 10;

  private static final int MAX_LABEL_BYTES = 255;

  private SharedFileSystem() {}

  /**
   * Makes an empty file system, in one transaction.
   *
   * @param uid owns the root, with {@code gid}
   * @throws FxfsException EXISTS if the name holds anything at all
   */
  @CanIgnoreReturnValue
  public static SharedInfo format(
      KvStore store, int blockBytes, String label, int uid, int gid, Clock clock) {
    return format(store, blockBytes, label, uid, gid, clock, null, StorageConnector.ofProcess());
  }

  /** The same, with file data in objects if {@code storage} is given. That is tried out first. */
  @CanIgnoreReturnValue
  public static SharedInfo format(
      KvStore store,
      int blockBytes,
      String label,
      int uid,
      int gid,
      Clock clock,
      @Nullable S3Url storage,
      StorageConnector connector) {
    if (label.getBytes(UTF_8).length > MAX_LABEL_BYTES) {
      throw new FxfsException(
          ErrorCode.INVALID, "a label has at most " + MAX_LABEL_BYTES + " bytes");
    }
    // On TiKV a key that every change guards would let only one through at a time.
    long features =
        store.url().scheme() == ClusterUrl.Scheme.ETCD ? SharedSuperblock.CACHE_LEASE : 0;
    SharedSuperblock superblock =
        new SharedSuperblock(
            features | (storage == null ? 0 : SharedSuperblock.OBJECT_STORAGE),
            UUID.randomUUID(),
            blockBytes,
            new SecureRandom().nextLong(),
            label,
            storage);
    BlockLayout layout = BlockLayout.of(superblock, store);
    DataObjects objects = DataObjects.of(superblock, connector);
    if (objects != null) {
      store.run(kv -> requireUnused(store, kv));
      objects.putMarker();
      objects.requireMarker();
      objects.forEachPage(none -> {});
    }
    Timestamp now = Timestamp.now(clock);
    store.run(
        kv -> {
          requireUnused(store, kv);
          kv.guard(KvKeys.head());
          kv.put(KvKeys.head(), superblock.encode());
          KvRecords records = new KvRecords(kv);
          KvInode root = KvInode.blank(Backend.ROOT, FileType.DIRECTORY, 0755, Backend.ROOT, now);
          root.inode = root.inode.withOwner(uid, gid);
          root.write(records);
          records.putNumber(KeyKind.NEXT_INODE.key(), Backend.ROOT + 1);
          UsedSpace.of(root.inode).writeBase(records);
        });
    return new SharedInfo(
        superblock.uuid(), label, blockBytes, layout.maxWriteBytes(), 0, 1, List.of(), storage);
  }

  /**
   * Only reads.
   *
   * @throws FxfsException NOT_FOUND if the name is unused, NOT_FXFS if it holds something else,
   *     TOO_NEW or CORRUPT
   */
  public static SharedInfo describe(KvStore store) {
    SharedSuperblock superblock = SharedSuperblock.read(store);
    return KvRecords.transact(
        store,
        records -> {
          List<MountLease> leases = MountLease.all(records);
          UsedSpace used = usage(records, leases).atLeastZero();
          return new SharedInfo(
              superblock.uuid(),
              superblock.label(),
              superblock.blockBytes(),
              BlockLayout.of(superblock, store).maxWriteBytes(),
              used.bytes(),
              used.inodes(),
              leases.stream().filter(one -> !one.ended()).map(MountLease::holder).sorted().toList(),
              superblock.storage());
        });
  }

  static UsedSpace usage(KvRecords records, List<MountLease> leases) {
    return leases.stream()
        .map(MountLease::usage)
        .reduce(UsedSpace.readBase(records), UsedSpace::plus);
  }

  private static void requireUnused(KvStore store, KvTransaction kv) {
    if (SharedSuperblock.firstKey(kv) != null) {
      if (SharedSuperblock.isPartlyDeleted(kv)) {
        throw NameDeletion.unfinished(ErrorCode.EXISTS).in(store.url().toString());
      }
      throw new FxfsException(
          ErrorCode.EXISTS, store.url() + ": this name is in use; choose another");
    }
  }
}
