package dev.fxfs.internal.replica;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.KvTransaction;
import dev.fxfs.internal.cluster.kv.NameDeletion;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import org.jspecify.annotations.Nullable;

/** Deletes a replica. Its head is replaced first, which stops its source and any restore. */
public final class ReplicaDeletion {
  private ReplicaDeletion() {}

  /** Whether the name holds a replica, even one that is damaged or partly deleted. */
  public static boolean isReplica(KvStore store) {
    return store.transact(kv -> isReplica(kv.get(KvKeys.head())));
  }

  /** Throws NOT_FXFS if the name holds anything else, and TOO_NEW. */
  public static void delete(KvStore store) {
    byte[] mark = store.transact(kv -> mark(kv, store.url()));
    NameDeletion.deleteKeys(store, mark);
  }

  private static byte[] mark(KvTransaction kv, ClusterUrl url) {
    byte[] head = kv.get(KvKeys.head());
    if (head == null || !isReplica(head)) {
      throw new FxfsException(ErrorCode.NOT_FXFS, url + ": this name holds no replica");
    }
    if (NameDeletion.isMark(head)) {
      return head;
    }
    try {
      Head.read(kv, url);
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.CORRUPT) {
        throw e;
      }
    }
    byte[] mark = NameDeletion.newMark();
    kv.useReserve();
    kv.put(KvKeys.head(), mark);
    return mark;
  }

  private static boolean isReplica(byte @Nullable [] head) {
    return head != null && (Head.FRAME.starts(head) || NameDeletion.isMark(head));
  }
}
