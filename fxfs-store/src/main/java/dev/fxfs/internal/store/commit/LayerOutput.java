package dev.fxfs.internal.store.commit;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.lsm.LayerSink;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.FailureDomains;
import dev.fxfs.internal.store.node.FileContents;
import dev.fxfs.internal.store.space.Allocation;
import dev.fxfs.internal.store.space.Allocator;
import dev.fxfs.internal.store.space.Striping;
import dev.fxfs.internal.store.tree.LayerObject;
import dev.fxfs.internal.store.tree.LayerParity;
import dev.fxfs.internal.store.tree.RawFile;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Queue;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Streams a new layer, and then its parity, into an object that is in the graveyard until it is
 * complete. One thread.
 */
final class LayerOutput implements LayerSink {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  /** Each piece is one transaction, so this bounds its record as it does a user's write. */
  private static final int PIECE_BYTES = FileContents.MAX_WRITE_BYTES;

  /** A layer is spread over about this many domains, so its parity is about a twelfth of it. */
  private static final int STRIPE_WIDTH = 12;

  /** 32 KiB. A smaller layer is mirrored, which keeps it in one piece. */
  private static final int MIN_BLOCKS_PER_DOMAIN = 8;

  private final BlockDevice device;
  private final ParentStore parent;
  private final TransactionLog log;
  private final Allocator allocator;
  private final LongConsumer beforePiece;
  private final RawFile file;
  private final ByteBuffer piece;
  private final long id;
  private final Striping striping;

  /** Null if the file system keeps no redundancy. */
  private final @Nullable LayerParity layout;

  private final List<byte[]> parity = new ArrayList<>();
  private long sizeBytes;

  /** {@code beforePiece} is told how many blocks are about to be taken, and may throw. */
  LayerOutput(
      BlockDevice device,
      ParentStore parent,
      TransactionLog log,
      Allocator allocator,
      long boundBytes,
      LongConsumer beforePiece) {
    this.device = device;
    this.parent = parent;
    this.log = log;
    this.allocator = allocator;
    this.beforePiece = beforePiece;
    file = new RawFile(device, List.of());
    long boundBlocks = BlockDevice.blocksFor(boundBytes);
    piece = ByteBuffer.allocate((int) Math.min(PIECE_BYTES, boundBlocks * BLOCK));
    id = parent.objects().newObjectId();
    striping =
        new Striping(
            Math.min(
                PIECE_BYTES / BLOCK, Math.max(MIN_BLOCKS_PER_DOMAIN, boundBlocks / STRIPE_WIDTH)));
    layout =
        allocator.isRedundant()
            ? new LayerParity(FailureDomains.of(allocator.sizes().deviceBlocks()))
            : null;
  }

  @Override
  public void write(byte[] bytes, int offset, int length) {
    for (int done = 0; done < length; ) {
      int count = Math.min(length - done, piece.remaining());
      piece.put(bytes, offset + done, count);
      done += count;
      if (!piece.hasRemaining()) {
        writePiece();
      }
    }
  }

  long id() {
    return id;
  }

  /**
   * Writes the rest, which is durable after the next sync of the journal. Returns whether there was
   * room for parity.
   */
  boolean finish() {
    if (piece.position() > 0) {
      writePiece();
    }
    return layout != null && writeParity(layout);
  }

  /** Whether a lack of room has put any of it into a failing region. */
  boolean isInFailingRegion() {
    return file.rangesFrom(0).stream().anyMatch(allocator.failingRegions()::overlaps);
  }

  LayerObject open(Queue<Long> retired) {
    return LayerObject.find(device, parent.objects().tree(), id, retired);
  }

  /** Has the blocks that were written freed. */
  void abandon() {
    if (sizeBytes > 0) {
      parent.graveyard().release(id);
    }
  }

  private void writePiece() {
    int bytes = piece.position();
    int blocks = (int) BlockDevice.blocksFor(bytes);
    Arrays.fill(piece.array(), bytes, blocks * BLOCK, (byte) 0);
    beforePiece.accept(blocks);
    List<Extent> extents =
        log.call(
            transaction -> {
              if (sizeBytes == 0) {
                parent.graveyard().bury(transaction, id);
              }
              Allocation space = transaction.space();
              List<BlockRange> ranges =
                  layout == null ? space.allocate(blocks) : striping.allocate(space, blocks);
              List<Extent> added = parent.objects().appendRaw(transaction, id, ranges, bytes);
              file.append(added);
              // Written before the commit, so that any sync that flushes the record flushes it too.
              file.write(sizeBytes, ByteBuffer.wrap(piece.array(), 0, blocks * BLOCK));
              return added;
            });
    if (layout != null) {
      extents.forEach(extent -> layout.add(extent, this::addToStripe));
    }
    sizeBytes += bytes;
    piece.clear();
  }

  private void addToStripe(long fileBlock, int stripe) {
    if (stripe == parity.size()) {
      parity.add(new byte[BLOCK]);
    }
    LayerParity.xor(piece.array(), (int) (fileBlock * BLOCK - sizeBytes), parity.get(stripe));
  }

  private boolean writeParity(LayerParity stripes) {
    int blocks = stripes.stripes();
    if (!allocator.hasRoomForRedundancy(blocks)) {
      return false;
    }
    return log.call(
        transaction -> {
          List<BlockRange> ranges =
              striping.allocateOutside(transaction.space(), blocks, stripes::sharesDomainWith);
          if (BlockRange.blockCount(ranges) < blocks) {
            transaction.space().abandon();
            return false;
          }
          file.append(parent.objects().appendPastEnd(transaction, id, ranges, stripes.metadata()));
          ByteBuffer bytes = ByteBuffer.allocate(blocks * BLOCK);
          parity.forEach(bytes::put);
          file.write((stripes.endBlock() - blocks) * BLOCK, bytes.flip());
          return true;
        });
  }
}
