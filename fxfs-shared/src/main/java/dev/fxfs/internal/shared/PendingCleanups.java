package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvLimits;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.posix.backend.Inode;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Finishes truncations, and deletes inodes that are unlinked and unused. A pending cleanup's value
 * is the lease of the mount that caused it. While that lease lives, other mounts skip the cleanup.
 */
final class PendingCleanups {
  /** Orphans deleted in one transaction. Each needs two keys, and one for each of its blocks. */
  private static final int BATCH = 32;

  /** What a transaction freed, and the inodes whose blocks or attributes need more transactions. */
  private record Remaining(UsedSpace freed, List<Long> truncating, List<Long> deleted) {}

  private final MountState mount;
  private final KvStore store;
  private final BlockLayout layout;
  private byte[] cursor = KeyKind.CLEANUP.key();
  private List<Long> noticed = List.of();

  PendingCleanups(MountState mount) {
    this.mount = mount;
    this.store = mount.store;
    this.layout = mount.layout;
  }

  /**
   * Does the cleanups that the previous round found. The delay of one round lets an open that has
   * just looked up the name still find the inode. One thread at a time.
   */
  void runRound(BooleanSupplier stop) {
    List<Long> due = noticed;
    noticed = List.of();
    try {
      perform(due, stop);
      boolean scans =
          mount.cleanupQueue.takeScan() || !Arrays.equals(cursor, KeyKind.CLEANUP.key());
      List<Long> scanned = scans ? nextPage() : List.of();
      noticed =
          Stream.concat(scanned.stream(), mount.cleanupQueue.takeAll().stream())
              .distinct()
              .toList();
    } catch (RuntimeException e) {
      mount.cleanupQueue.requestScan();
      throw e;
    }
  }

  /** Does all cleanups that can be done now. One thread at a time. */
  void drain(BooleanSupplier stop) {
    cursor = KeyKind.CLEANUP.key();
    do {
      perform(nextPage(), stop);
    } while (!Arrays.equals(cursor, KeyKind.CLEANUP.key()) && !stop.getAsBoolean());
  }

  /** Deletes the blocks that a file has past its size. Safe for use by many threads. */
  void finishTruncation(long id, BooleanSupplier stop) {
    boolean more = true;
    while (more && !stop.getAsBoolean()) {
      Remaining rest =
          mount
              .mutexes
              .of(id)
              .call(() -> mount.priority.transact(id, records -> truncateStep(records, id)));
      mount.lease.addUsage(UsedSpace.NONE.minus(rest.freed()));
      more = !rest.truncating().isEmpty();
    }
  }

  private Remaining truncateStep(KvRecords records, long id) {
    KvInode node = KvInode.read(records, id, layout);
    if (node == null || !node.truncating) {
      return new Remaining(UsedSpace.NONE, List.of(), List.of());
    }
    Inode old = node.inode;
    new KvFileData(records, layout, mount.blocksToDelete(records))
        .deletePastEnd(node, old.sizeBytes());
    node.write(records);
    if (!node.needsCleanup()) {
      records.delete(KeyKind.CLEANUP.key(id));
    }
    UsedSpace freed =
        UsedSpace.of(old).minus(UsedSpace.of(node.sized(old, old.sizeBytes(), layout)));
    return new Remaining(freed, node.truncating ? List.of(id) : List.of(), List.of());
  }

  private List<Long> nextPage() {
    byte[] from = cursor;
    return KvRecords.transact(
        store,
        records -> {
          List<byte[]> keys = records.scanKeys(from, KeyKind.CLEANUP.end(), KvLimits.MAX_SCAN_ROWS);
          boolean full = keys.size() == KvLimits.MAX_SCAN_ROWS;
          cursor = full ? KvKeys.after(keys.get(keys.size() - 1)) : KeyKind.CLEANUP.key();
          return keys.stream()
              .filter(KeyKind.CLEANUP::matches)
              .map(KeyKind.CLEANUP::first)
              .toList();
        });
  }

  private void perform(List<Long> ids, BooleanSupplier stop) {
    for (int start = 0; start < ids.size() && !stop.getAsBoolean(); start += BATCH) {
      List<Long> batch = ids.subList(start, Math.min(ids.size(), start + BATCH));
      Remaining rest = KvRecords.transact(store, records -> begin(records, batch));
      mount.lease.addUsage(UsedSpace.NONE.minus(rest.freed()));
      rest.truncating().forEach(id -> finishTruncation(id, stop));
      rest.deleted().forEach(id -> deleteLeftovers(id, stop));
    }
  }

  private Remaining begin(KvRecords records, List<Long> ids) {
    ids.forEach(id -> records.prefetch(KeyKind.CLEANUP.key(id)));
    List<Long> mine = ids.stream().filter(id -> isMine(records, id)).toList();
    mine.forEach(id -> records.prefetch(KeyKind.INODE.key(id)));
    UsedSpace freed = UsedSpace.NONE;
    List<Long> truncating = new ArrayList<>();
    List<Long> deleted = new ArrayList<>();
    for (long id : mine) {
      KvInode node = KvInode.readIfIntact(records, id, layout);
      if (node == null) {
        if (!records.exists(KeyKind.INODE.key(id))) {
          deleted.add(id);
        }
      } else if (node.inode.links() == 0 && isUnused(records, id)) {
        freed = freed.plus(UsedSpace.of(node.inode));
        if (!delete(records, node)) {
          deleted.add(id);
        }
      } else {
        if (node.truncating) {
          truncating.add(id);
        }
        if (node.inode.links() == 0) {
          mount.cleanupQueue.add(id);
        }
      }
    }
    return new Remaining(freed, truncating, deleted);
  }

  private boolean isMine(KvRecords records, long id) {
    Long owner = records.getIfIntact(KeyKind.CLEANUP.key(id), ByteReader::varint);
    return owner != null && (owner == mount.lease.id() || !MountLease.isAlive(records, owner));
  }

  private boolean isUnused(KvRecords records, long id) {
    return !mount.isInUse(id) && !records.hasAny(KeyKind.HANDLE, id);
  }

  /** Deletes the inode, and returns whether that left none of its blocks and attributes behind. */
  private boolean delete(KvRecords records, KvInode node) {
    records.delete(KeyKind.INODE.key(node.id()));
    boolean small =
        !node.mayHaveXattrs
            && node.blockLimit < layout.stepKeys()
            && records.hasRoom((int) node.blockLimit * layout.keysPerBlock() + 1 + BATCH);
    if (small) {
      mount
          .blocksToDelete(records)
          .delete(
              LongStream.range(0, node.blockLimit)
                  .mapToObj(index -> KeyKind.BLOCK.key(node.id(), index))
                  .toList());
      records.delete(KeyKind.CLEANUP.key(node.id()));
    }
    return small;
  }

  /** Deletes a deleted inode's blocks and attributes, to which nothing can be added meanwhile. */
  private void deleteLeftovers(long id, BooleanSupplier stop) {
    for (KeyKind kind : List.of(KeyKind.BLOCK, KeyKind.XATTR)) {
      byte[] next = kind.key(id);
      while (next != null) {
        if (stop.getAsBoolean()) {
          return;
        }
        byte[] from = next;
        next = KvRecords.transact(store, records -> deletePage(records, kind, from, kind.end(id)));
      }
    }
    KvRecords.run(store, records -> records.delete(KeyKind.CLEANUP.key(id)));
  }

  /** Returns the key at which the next page starts, or null after the last page. */
  private byte @Nullable [] deletePage(KvRecords records, KeyKind kind, byte[] from, byte[] to) {
    List<byte[]> keys = records.scanKeys(from, to, layout.stepKeys());
    if (kind == KeyKind.BLOCK) {
      mount.blocksToDelete(records).delete(keys);
    } else {
      keys.forEach(records::delete);
    }
    return keys.size() < layout.stepKeys() ? null : keys.get(keys.size() - 1);
  }
}
