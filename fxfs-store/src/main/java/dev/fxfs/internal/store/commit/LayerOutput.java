package dev.fxfs.internal.store.commit;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.lsm.LayerSink;
import dev.fxfs.internal.store.node.FileContents;
import dev.fxfs.internal.store.tree.LayerObject;
import dev.fxfs.internal.store.tree.RawFile;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Queue;
import java.util.function.LongConsumer;

/** Streams a new layer into an object, which is in the graveyard until complete. One thread. */
final class LayerOutput implements LayerSink {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  /** Each piece is one transaction, so this bounds its record as it does a user's write. */
  private static final int PIECE_BYTES = FileContents.MAX_WRITE_BYTES;

  private final ParentStore parent;
  private final TransactionLog log;
  private final LongConsumer beforePiece;
  private final RawFile file;
  private final ByteBuffer piece;
  private final long id;
  private long sizeBytes;

  /** {@code beforePiece} is told how many blocks are about to be taken, and may throw. */
  LayerOutput(
      BlockDevice device,
      ParentStore parent,
      TransactionLog log,
      long boundBytes,
      LongConsumer beforePiece) {
    this.parent = parent;
    this.log = log;
    this.beforePiece = beforePiece;
    file = new RawFile(device, List.of());
    piece =
        ByteBuffer.allocate((int) Math.min(PIECE_BYTES, BlockDevice.blocksFor(boundBytes) * BLOCK));
    id = parent.objects().newObjectId();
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

  /** Writes the rest. The layer is durable after the next sync of the journal. */
  LayerObject finish(Queue<Long> retired) {
    if (piece.position() > 0) {
      writePiece();
    }
    return new LayerObject(id, sizeBytes, file, retired);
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
    log.run(
        transaction -> {
          if (sizeBytes == 0) {
            parent.graveyard().bury(transaction, id);
          }
          file.append(
              parent
                  .objects()
                  .appendRaw(transaction, id, transaction.space().allocate(blocks), bytes));
          // Written before the commit, so that any sync that flushes the record flushes the piece
          // too.
          file.write(sizeBytes, ByteBuffer.wrap(piece.array(), 0, blocks * BLOCK));
        });
    sizeBytes += bytes;
    piece.clear();
  }
}
