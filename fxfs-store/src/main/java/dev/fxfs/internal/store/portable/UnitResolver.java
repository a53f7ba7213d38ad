package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.space.DataBlocks;
import dev.fxfs.internal.store.tree.RecordSource;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Checks a unit that has come from outside, and finds the blocks that its references name. They can
 * only be the volume's own, and must have the checksums that the unit gives. One thread.
 */
final class UnitResolver {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  private final DataBlocks device;
  private final boolean encrypted;
  private final Function<BlockReference, RecordSource> trees;

  /** {@code trees} gives the tree that a reference points into. */
  UnitResolver(DataBlocks device, boolean encrypted, Function<BlockReference, RecordSource> trees) {
    this.device = device;
    this.encrypted = encrypted;
    this.trees = trees;
  }

  /** The unit's pieces, in order. Fails with CORRUPT if anything about it is wrong. */
  List<Piece> resolve(PortableKey place, PortableRecord record) {
    List<Piece> pieces = new ArrayList<>();
    Deque<BlockReference> references = new ArrayDeque<>(record.references());
    ByteBuffer blocks = ByteBuffer.wrap(record.blocks());
    byte[] value = record.value();
    for (Extent extent :
        value == null ? List.<Extent>of() : PortableUnits.decode(place, value, encrypted)) {
      int count = extent.checksums().length;
      if (extent.isEmpty()) {
        pieces.add(Piece.present(extent));
      }
      for (int done = 0; done < count; ) {
        BlockReference next = references.peek();
        long gap = next == null ? count : next.firstStored() - (extent.deviceBlock() + done);
        int length = (int) (next == null || gap > 0 ? Math.min(gap, count - done) : next.count());
        PortableKey.require(
            gap >= 0
                && length > 0
                && done + length <= count
                && (length == count || extent.kind() != Extent.Kind.PACKED),
            "a reference does not fit its extents");
        Extent part = extent.slice(extent.start() + done, extent.start() + done + length);
        if (gap > 0) {
          pieces.add(take(part, blocks, record.damaged()));
        } else {
          follow(references.remove(), part, pieces);
        }
        done += length;
      }
    }
    PortableKey.require(
        references.isEmpty() && !blocks.hasRemaining(), "its extents do not match its blocks");
    return pieces;
  }

  /**
   * Replaces each piece to write by the extents that the tree has in its place, if they hold the
   * same bytes. So data that is sent again, as after a defragmentation, takes no more space.
   */
  List<Piece> reusing(List<Piece> pieces, RecordSource tree, long objectId) {
    List<Piece> result = new ArrayList<>(pieces);
    for (int i = pieces.size() - 1; i >= 0; i--) {
      Extent extent = pieces.get(i).extent();
      ByteBuffer blocks = pieces.get(i).blocks();
      List<Extent> olds =
          blocks == null ? List.of() : lookUp(tree, objectId, extent.start(), extent.end());
      if (!olds.isEmpty()
          && Arrays.equals(PortableUnits.encode(olds), PortableUnits.encode(List.of(extent)))
          && hasBytes(olds, blocks)) {
        if (olds.size() == 1) {
          result.set(i, Piece.present(olds.get(0)));
        } else if (pieces.stream().allMatch(piece -> piece.sameAs() < 0)) {
          result.remove(i);
          result.addAll(i, olds.stream().map(Piece::present).toList());
        }
      }
    }
    return result;
  }

  private boolean hasBytes(List<Extent> extents, @Nullable ByteBuffer blocks) {
    try {
      return ByteBuffer.wrap(PortableUnits.read(extents, device)).equals(blocks);
    } catch (FxfsException damaged) {
      return false;
    }
  }

  private static Piece take(Extent part, ByteBuffer blocks, boolean damaged) {
    int bytes = part.checksums().length * BLOCK;
    PortableKey.require(bytes <= blocks.remaining(), "its extents do not match its blocks");
    ByteBuffer own = blocks.slice(blocks.position(), bytes);
    blocks.position(blocks.position() + bytes);
    PortableKey.require(
        damaged || Arrays.equals(Checksums.ofBlocks(own), part.checksums()),
        "its data fails its checksum");
    return Piece.written(part, own);
  }

  private void follow(BlockReference reference, Extent part, List<Piece> pieces) {
    long from = reference.fileBlock();
    if (reference.holder() == BlockReference.Holder.SAME_UNIT) {
      int earlier = pieces.stream().map(piece -> piece.extent().start()).toList().indexOf(from);
      requireSamePacked(earlier < 0 ? List.of() : List.of(pieces.get(earlier).extent()), part);
      pieces.add(new Piece(part, null, earlier));
    } else if (part.kind() == Extent.Kind.PACKED) {
      List<Extent> holders = lookUp(trees.apply(reference), reference.objectId(), from, from + 1);
      requireSamePacked(holders, part);
      pieces.add(Piece.present(part.storedAt(holders.get(0).deviceBlock())));
    } else {
      List<Extent> holders =
          lookUp(trees.apply(reference), reference.objectId(), from, from + reference.count());
      requireBlocks(
          Runs.blockCount(holders) == reference.count()
              && holders.stream()
                  .allMatch(one -> one.hasData() && one.kind() != Extent.Kind.PACKED));
      for (Extent holder : holders) {
        long start = part.start() + holder.start() - from;
        Extent piece = part.slice(start, start + holder.end() - holder.start());
        if (holder.kind() == Extent.Kind.RAW) {
          // Blocks without checksums are overwritten in place, so they cannot be shared.
          pieces.add(
              take(piece, ByteBuffer.wrap(PortableUnits.read(List.of(holder), device)), false));
        } else {
          requireBlocks(Arrays.equals(holder.checksums(), piece.checksums()));
          pieces.add(Piece.present(piece.storedAt(holder.deviceBlock())));
        }
      }
    }
  }

  private static void requireSamePacked(List<Extent> holders, Extent part) {
    requireBlocks(
        holders.size() == 1
            && holders.get(0).kind() == Extent.Kind.PACKED
            && part.kind() == Extent.Kind.PACKED
            && Arrays.equals(holders.get(0).checksums(), part.checksums()));
  }

  private static void requireBlocks(boolean found) {
    PortableKey.require(found, "it refers to blocks that this volume does not have");
  }

  private static List<Extent> lookUp(RecordSource tree, long objectId, long from, long to) {
    List<Extent> found = new ArrayList<>();
    for (long index = from / Chunks.CHUNK_BLOCKS; index * Chunks.CHUNK_BLOCKS < to; index++) {
      byte[] value = tree.get(new Key.Chunk(objectId, Key.DATA_ATTRIBUTE, index).encode());
      if (value != null) {
        found.addAll(Runs.within(Chunks.decode(index, value), from, to));
      }
    }
    return found;
  }
}
