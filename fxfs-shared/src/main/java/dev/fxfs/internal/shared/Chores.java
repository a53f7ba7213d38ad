package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.Keys;
import dev.fxfs.internal.cluster.kv.KvLimits;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.posix.backend.Inode;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Finishes truncations, and deletes the inodes that have neither a name nor a user. A chore's value
 * is the lease of the mount that caused it, which has it to itself for as long as it lives.
 */
final class Chores {
  /** Orphans in one transaction. Each takes two keys and its blocks. */
  private static final int BATCH = 32;

  /** What is left of a chore after the transaction that looked at it. */
  private record Rest(Usage freed, List<Long> cuts, List<Long> remains) {}

  private final Mount mount;
  private final KvStore store;
  private final Geometry geometry;
  private byte[] cursor = Scope.CHORE.key();
  private List<Long> noticed = List.of();

  Chores(Mount mount) {
    this.mount = mount;
    this.store = mount.store;
    this.geometry = mount.geometry;
  }

  /**
   * Does the chores that the last round noticed. So an inode outlives its name by a round, in which
   * an open that has looked the name up still finds it. One thread at a time.
   */
  void round(BooleanSupplier stop) {
    List<Long> due = noticed;
    noticed = List.of();
    perform(due, stop);
    noticed = nextPage();
  }

  /** Does all chores that can be done now. One thread at a time. */
  void drain(BooleanSupplier stop) {
    cursor = Scope.CHORE.key();
    do {
      perform(nextPage(), stop);
    } while (!Arrays.equals(cursor, Scope.CHORE.key()) && !stop.getAsBoolean());
  }

  /** Deletes the blocks that a file has past its size. Safe for use by many threads. */
  void finishCut(long id, BooleanSupplier stop) {
    AtomicBoolean done = new AtomicBoolean();
    while (!done.get() && !stop.getAsBoolean()) {
      mount
          .turns
          .of(id)
          .run(
              () -> {
                Rest rest = mount.precedence.transact(id, records -> cutStep(records, id));
                mount.lease.count(Usage.NONE.minus(rest.freed()));
                done.set(rest.cuts().isEmpty());
              });
    }
  }

  private Rest cutStep(Records records, long id) {
    Node node = Node.read(records, id, geometry);
    if (node == null || !node.cutting) {
      return new Rest(Usage.NONE, List.of(), List.of());
    }
    Inode old = node.inode;
    new Contents(records, geometry).cut(node, old.sizeBytes());
    node.write(records);
    if (!node.hasChore()) {
      records.delete(Scope.CHORE.key(id));
    }
    Usage freed = Usage.of(old).minus(Usage.of(node.sized(old, old.sizeBytes(), geometry)));
    return new Rest(freed, node.cutting ? List.of(id) : List.of(), List.of());
  }

  private List<Long> nextPage() {
    byte[] from = cursor;
    return Records.transact(
        store,
        records -> {
          List<byte[]> keys = records.scanKeys(from, Scope.CHORE.end(), KvLimits.MAX_SCAN_ROWS);
          boolean full = keys.size() == KvLimits.MAX_SCAN_ROWS;
          cursor = full ? Keys.after(keys.get(keys.size() - 1)) : Scope.CHORE.key();
          return keys.stream().filter(Scope.CHORE::holds).map(Scope.CHORE::first).toList();
        });
  }

  private void perform(List<Long> ids, BooleanSupplier stop) {
    for (int start = 0; start < ids.size() && !stop.getAsBoolean(); start += BATCH) {
      List<Long> batch = ids.subList(start, Math.min(ids.size(), start + BATCH));
      Rest rest = Records.transact(store, records -> begin(records, batch));
      mount.lease.count(Usage.NONE.minus(rest.freed()));
      rest.cuts().forEach(id -> finishCut(id, stop));
      rest.remains().forEach(id -> deleteRemains(id, stop));
    }
  }

  private Rest begin(Records records, List<Long> ids) {
    ids.forEach(id -> records.want(Scope.CHORE.key(id)));
    List<Long> mine = ids.stream().filter(id -> isMine(records, id)).toList();
    mine.forEach(id -> records.want(Scope.INODE.key(id)));
    Usage freed = Usage.NONE;
    List<Long> cuts = new ArrayList<>();
    List<Long> remains = new ArrayList<>();
    for (long id : mine) {
      Node node = Node.readIfWhole(records, id, geometry);
      if (node == null) {
        if (!records.exists(Scope.INODE.key(id))) {
          remains.add(id);
        }
      } else if (node.inode.links() == 0 && isUnused(records, id)) {
        freed = freed.plus(Usage.of(node.inode));
        if (!delete(records, node)) {
          remains.add(id);
        }
      } else if (node.cutting) {
        cuts.add(id);
      }
    }
    return new Rest(freed, cuts, remains);
  }

  private boolean isMine(Records records, long id) {
    Long owner = records.getIfWhole(Scope.CHORE.key(id), ByteReader::varint);
    return owner != null && (owner == mount.lease.id() || !Lease.isAlive(records, owner));
  }

  private boolean isUnused(Records records, long id) {
    return !mount.isInUse(id) && !records.hasAny(Scope.HANDLE, id);
  }

  /** Deletes the inode, and returns whether all that it had went with it. */
  private boolean delete(Records records, Node node) {
    records.delete(Scope.INODE.key(node.id()));
    boolean small =
        !node.mayHaveXattrs
            && node.blockLimit < geometry.stepKeys()
            && records.hasRoom((int) node.blockLimit + 1 + BATCH);
    if (small) {
      for (long index = 0; index < node.blockLimit; index++) {
        records.delete(Scope.BLOCK.key(node.id(), index));
      }
      records.delete(Scope.CHORE.key(node.id()));
    }
    return small;
  }

  /** The inode is gone, so nothing is added meanwhile. */
  private void deleteRemains(long id, BooleanSupplier stop) {
    for (Scope scope : List.of(Scope.BLOCK, Scope.XATTR)) {
      byte[] next = scope.key(id);
      while (next != null) {
        if (stop.getAsBoolean()) {
          return;
        }
        byte[] from = next;
        next = Records.transact(store, records -> deletePage(records, from, scope.end(id)));
      }
    }
    Records.run(store, records -> records.delete(Scope.CHORE.key(id)));
  }

  /** Returns where to go on, if anywhere. */
  private byte @Nullable [] deletePage(Records records, byte[] from, byte[] to) {
    List<byte[]> keys = records.scanKeys(from, to, geometry.stepKeys());
    keys.forEach(records::delete);
    return keys.size() < geometry.stepKeys() ? null : keys.get(keys.size() - 1);
  }
}
