package dev.fxfs.internal.replica;

import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvLimits;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.FxfsException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A list of pages that a transfer has replaced: those named, and any that exist with ids from
 * {@code from} up to but excluding {@code to}.
 */
record GarbageList(long from, long to, List<Long> ids) {
  /** One transaction can delete the pages and the list and write the head, with a key spare. */
  static final int MAX_IDS = KvLimits.SMALLEST.maxKeys() - 3;

  /** "FxfsOld\n". */
  private static final Frame FRAME = new Frame("a garbage list", 0x467866734f6c640aL, 1);

  /**
   * Null if it is damaged, or was written under another key or by another replica: it might then
   * name pages that are in use.
   */
  static @Nullable GarbageList decode(long replicaId, KvEntry entry) {
    try {
      ByteReader in = FRAME.unwrap(entry.value());
      if (in.u64() != replicaId || in.varint() != ReplicaKey.idOf(entry.key())) {
        return null;
      }
      long from = in.varint();
      long to = in.varint();
      List<Long> ids = new ArrayList<>();
      for (int left = in.count(MAX_IDS); left > 0; left--) {
        ids.add(in.varint());
      }
      return new GarbageList(from, to, ids);
    } catch (FxfsException e) {
      return null;
    }
  }

  byte[] encode(long replicaId, long listId) {
    ByteWriter out = new ByteWriter(512).u64(replicaId).varint(listId);
    out.varint(from).varint(to).varint(ids.size());
    ids.forEach(out::varint);
    return FRAME.wrap(out.toArray());
  }
}
