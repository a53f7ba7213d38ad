package dev.fxfs.internal.replica;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.store.portable.Delta;
import dev.fxfs.internal.store.portable.Deltas;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.portable.VolumeLoader;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.IntConsumer;
import org.jspecify.annotations.Nullable;

/** Brings a replica to the state of one replication snapshot, resuming its draft if it has one. */
final class Upload {
  /** The most work that an interruption loses. It also bounds the memory for changed nodes. */
  static final int CHECKPOINT_BYTES = 4 << 20;

  private final FencedWriter fence;
  private final ReplicationSnapshot snapshot;
  private final @Nullable ReplicationSnapshot base;
  private final @Nullable DraftState resumed;
  private final PageBatcher pages;
  private final TreeEditor tree;

  /**
   * The head has nothing loose, and no draft unless it is of this upload.
   *
   * @param base has the contents of the published state; null sends everything
   */
  Upload(
      FencedWriter fence,
      long stateId,
      ReplicationSnapshot snapshot,
      @Nullable ReplicationSnapshot base) {
    this.fence = fence;
    this.snapshot = snapshot;
    this.base = base;
    Head head = fence.head();
    resumed = head.draft();
    TreeState start = new TreeState(stateId, null, head.limit(), 0);
    if (resumed != null) {
      start = resumed.state();
    } else if (base != null) {
      TreeState published = Objects.requireNonNull(head.published()).state();
      start = new TreeState(stateId, published.root(), head.limit(), published.storedBytes());
    }
    pages = new PageBatcher(fence, start);
    tree = new TreeEditor(fence.store(), pages, start.root());
  }

  /** Sends and publishes. {@code onBytes} receives the size of each record, and may throw. */
  void run(IntConsumer onBytes, Function<TreeState, PublishedState> describe) {
    try (Deltas deltas = snapshot.read(base, resumed == null ? null : resumed.lastKey())) {
      for (Delta delta = deltas.next(); delta != null; delta = deltas.next()) {
        byte[] key = delta.key();
        byte[] value = valueOf(delta);
        tree.put(key, value);
        if (tree.workBytes() >= CHECKPOINT_BYTES) {
          pages.commit(
              tree.write(),
              state -> fence.head().withDraft(new DraftState(state, base == null, key)));
        }
        onBytes.accept(key.length + (value == null ? 0 : value.length));
      }
    }
    if (base == null && fence.head().published() != null) {
      pages.retireAllBelow(fence.head().publishedLimit());
    }
    pages.commit(tree.write(), state -> fence.head().publishing(describe.apply(state)));
  }

  /** The reverse of {@link #valueOf}. */
  static void load(VolumeLoader loader, byte[] key, byte[] value) {
    ByteReader in = new ByteReader(value);
    loader.add(key, in.sized(), in.raw(in.remaining()));
  }

  /** What a leaf holds for the record, or null if it was deleted. */
  static byte @Nullable [] valueOf(Delta delta) {
    byte[] record = delta.after();
    if (record == null) {
      return null;
    }
    byte[] blocks = delta.blocks();
    return new ByteWriter(record.length + blocks.length + 16).sized(record).raw(blocks).toArray();
  }
}
