package dev.fxfs.internal.store.commit;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.journal.Journal;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.node.ObjectStore;
import dev.fxfs.internal.store.space.FailingRegions;
import dev.fxfs.internal.store.tree.LayerLocation;
import java.util.ArrayList;
import java.util.List;

/**
 * Gives a layer the blocks of its copy. One thread.
 *
 * <p>That is one transaction unless their extents are too many for a journal record. The two have
 * the same bytes, so any mix of their chunks is whole as well. Such a mix has no parity, and
 * therefore the first step takes all chunks that lie in a failing region.
 */
final class LayerExchange {
  /** A quarter of the longest record, since the first and last steps also hold the parity. */
  private static final int STEP_BYTES = Journal.MAX_RECORD_BYTES / 4;

  /** The most that a chunk's key and framing take in a record. */
  private static final int CHUNK_OVERHEAD_BYTES = 24;

  private final TransactionLog log;
  private final ObjectStore parent;
  private final LayerLocation layer;
  private final long copyId;

  LayerExchange(TransactionLog log, ObjectStore parent, LayerLocation layer, long copyId) {
    this.log = log;
    this.parent = parent;
    this.layer = layer;
    this.copyId = copyId;
  }

  /** Returns false if the layer is no longer live, or needs another copy to get parity. */
  boolean run(long sizeBytes, FailingRegions failing) {
    long wholeChunks = BlockDevice.blocksFor(sizeBytes) / Chunks.CHUNK_BLOCKS;
    List<List<Long>> steps = plan(wholeChunks, failing);
    // The last bytes share a chunk with the parity, so moving them first costs the new parity too.
    boolean tailFirst = steps.size() > 1 && isFailing(wholeChunks, failing);
    for (int i = 0; i < steps.size(); i++) {
      boolean first = i == 0;
      boolean last = i == steps.size() - 1;
      List<Long> chunks = steps.get(i);
      boolean live =
          log.call(
              transaction -> {
                transaction.lock(layer.parent(), layer.id(), true);
                transaction.lock(layer.parent(), copyId, true);
                if (!layer.isLive()) {
                  return false;
                }
                chunks.forEach(
                    index -> parent.exchangeChunk(transaction, layer.id(), copyId, index));
                if (last || tailFirst) {
                  parent.exchangeFrom(transaction, layer.id(), copyId, wholeChunks);
                }
                if (first && !last) {
                  parent.cutPastEnd(transaction, layer.id());
                }
                return true;
              });
      if (!live || tailFirst) {
        return false;
      }
    }
    return true;
  }

  /** Divides the chunks that hold no parity among transactions. */
  private List<List<Long>> plan(long wholeChunks, FailingRegions failing) {
    List<List<Long>> steps = new ArrayList<>();
    steps.add(new ArrayList<>());
    long bytes = 0;
    for (long index = 0; index < wholeChunks; index++) {
      bytes +=
          chunkOf(layer.id(), index).length
              + chunkOf(copyId, index).length
              + 2 * CHUNK_OVERHEAD_BYTES;
      if (bytes > STEP_BYTES) {
        steps.add(new ArrayList<>());
        bytes = 0;
      }
      steps.get(isFailing(index, failing) ? 0 : steps.size() - 1).add(index);
    }
    return steps;
  }

  private boolean isFailing(long index, FailingRegions failing) {
    byte[] chunk = chunkOf(layer.id(), index);
    return chunk.length > 0
        && Chunks.decode(index, chunk).stream()
            .map(Extent::deviceRange)
            .anyMatch(failing::overlaps);
  }

  /** Empty if the layer has been deleted meanwhile. */
  private byte[] chunkOf(long id, long index) {
    byte[] value = layer.parent().get(new Key.Chunk(id, Key.DATA_ATTRIBUTE, index).encode());
    return value == null ? new byte[0] : value;
  }
}
