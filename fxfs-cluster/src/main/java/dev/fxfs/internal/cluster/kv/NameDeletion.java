package dev.fxfs.internal.cluster.kv;

import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.FxfsException;
import java.security.SecureRandom;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Deletes all keys of a name whose head already says that it is being deleted. */
public final class NameDeletion {
  /** "FxfsDel\n". */
  private static final Frame MARK = new Frame("a deleted replica's head", 0x4678667344656c0aL, 1);

  private NameDeletion() {}

  /** A head for a name whose deletion needs nothing from the old one. No two are equal. */
  public static byte[] newMark() {
    return MARK.wrap(new ByteWriter(Long.BYTES).u64(new SecureRandom().nextLong()).toArray());
  }

  public static boolean isMark(byte[] head) {
    return MARK.starts(head);
  }

  /** What every other command says of a name whose deletion has begun. */
  public static FxfsException unfinished(ErrorCode code) {
    return new FxfsException(code, "it is partly deleted; 'fxfs destroy' finishes that");
  }

  /**
   * The head goes last, so this can be run again after a cut. It stops once the head is no longer
   * {@code mark}: another deletion has finished, and the name may be in use again.
   */
  public static void deleteKeys(KvStore store, byte[] mark) {
    byte[] next = {};
    while (next != null) {
      byte[] from = next;
      next = store.<byte @Nullable []>transact(kv -> deletePage(kv, from, store.limits(), mark));
    }
  }

  /** Returns where the next page starts, or null after the last. */
  private static byte @Nullable [] deletePage(
      KvTransaction kv, byte[] from, KvLimits limits, byte[] mark) {
    if (!Arrays.equals(kv.get(KvKeys.head()), mark)) {
      return null;
    }
    kv.guard(KvKeys.head());
    int rows = Math.min(limits.maxKeys() - 1, KvLimits.MAX_SCAN_ROWS);
    List<byte[]> keys = kv.scanKeys(from, KvKeys.endOf(new byte[0]), rows);
    keys.stream().filter(key -> !Arrays.equals(key, KvKeys.head())).forEach(kv::delete);
    if (keys.size() == rows) {
      return KvKeys.after(keys.get(rows - 1));
    }
    kv.delete(KvKeys.head());
    return null;
  }
}
