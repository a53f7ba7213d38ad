package dev.fxfs.internal.store.commit;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.BucketId;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.LayerDescriptor;
import dev.fxfs.internal.store.format.Mutation;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.node.ObjectStore;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.space.Allocator;
import dev.fxfs.internal.store.space.Striping;
import dev.fxfs.internal.store.tree.Forest;
import dev.fxfs.internal.store.tree.LayerLocation;
import dev.fxfs.internal.store.tree.StoredLayer;
import dev.fxfs.internal.store.tree.Tree;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * Gives a live layer that has parity its {@link LayerDescriptor}s: two copies in different failure
 * domains, which follow the parity in the layer's object. Thread-safe.
 */
final class DescriptorWriter {
  static final int COPIES = 2;

  private final BlockDevice device;
  private final TransactionLog log;
  private final Forest forest;
  private final Allocator allocator;
  private final Checkpointer checkpointer;

  private record State(long position, long replayFrom, List<Mutation> records) {}

  DescriptorWriter(
      BlockDevice device,
      TransactionLog log,
      Forest forest,
      Allocator allocator,
      Checkpointer checkpointer) {
    this.device = device;
    this.log = log;
    this.forest = forest;
    this.allocator = allocator;
    this.checkpointer = checkpointer;
  }

  /** Returns false if the layer lacks descriptors, and there is no room for them. */
  boolean describe(ObjectStore parent, LayerLocation location, long maxSequence) {
    try {
      return log.call(
          transaction -> {
            transaction.lock(location.parent(), location.id(), true);
            StoredLayer layer = location.find(device);
            return layer == null
                || !layer.lacksDescriptors()
                || write(transaction, parent, location, maxSequence);
          });
    } catch (FxfsException e) {
      // The layer is live already, and a later pass writes its descriptors elsewhere.
      boolean failedWrite = e.code() == ErrorCode.IO && log.health().isWritable();
      if (e.code() != ErrorCode.NO_SPACE && !failedWrite) {
        throw e;
      }
      return false;
    }
  }

  private boolean write(
      Transaction transaction, ObjectStore parent, LayerLocation layer, long maxSequence) {
    State state =
        log.betweenCommits(
            () ->
                new State(
                    log.position(),
                    Math.min(forest.oldestUnflushed(), log.position()),
                    recordsOf(layer)));
    List<List<Mutation>> parts = LayerDescriptor.divide(state.records);
    long blocks = (long) COPIES * parts.size();
    if (!allocator.hasRoomForRedundancy(blocks)) {
      return false;
    }
    List<BlockRange> ranges = new Striping(parts.size()).allocate(transaction.space(), blocks);
    parent.appendPastEnd(
        transaction, layer.id(), ranges, parent.get(transaction, layer.id()).metadata());
    Superblock last = checkpointer.last();
    int written = 0;
    for (BlockRange range : ranges) {
      for (long block = range.start(); block < range.end(); block++) {
        LayerDescriptor descriptor =
            new LayerDescriptor(
                block,
                last.identity(),
                last.formatTime(),
                layer.treeId(),
                layer.id(),
                maxSequence,
                state.position,
                state.replayFrom,
                parts.get(written++ % parts.size()));
        device.write(block * BlockDevice.BLOCK_BYTES, ByteBuffer.wrap(descriptor.encode()));
      }
    }
    return true;
  }

  /**
   * The layer's object and its tree's manifest; for a volume also its record and its key's object.
   */
  private static List<Mutation> recordsOf(LayerLocation layer) {
    Tree parent = layer.parent();
    List<Key> keys = keysOf(parent, layer.id());
    keys.add(new Key.Child(layer.treeId()));
    Key volumeKey = new Key.Volume(BucketId.ownerOf(layer.treeId()));
    byte[] volume = parent.get(volumeKey.encode());
    if (volume != null) {
      keys.add(volumeKey);
      keys.addAll(keysOf(parent, VolumeRecord.decode(volume).keyObject()));
    }
    List<Mutation> records = new ArrayList<>();
    for (Key key : keys) {
      byte[] value = parent.get(key.encode());
      if (value != null) {
        records.add(new Mutation(parent.id(), key.encode(), value));
      }
    }
    return records;
  }

  private static List<Key> keysOf(Tree parent, long objectId) {
    List<Key> keys = new ArrayList<>();
    if (objectId != 0) {
      keys.add(new Key.Node(objectId));
      parent.chunksOf(objectId).forEach(chunk -> keys.add(chunk.key()));
    }
    return keys;
  }
}
