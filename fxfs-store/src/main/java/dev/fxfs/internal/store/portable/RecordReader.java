package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Runs;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Reads {@link Deltas} for a receiver that has the base: blocks that it has already, there or from
 * earlier in the transfer, go as references. So clones stay clones. One thread.
 */
public final class RecordReader implements AutoCloseable {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  private final Deltas deltas;
  private final SharedBlockIndex index;
  private final @Nullable Consumer<Loss> losses;

  /** With {@code losses}, damaged data is reported and sent as it is. */
  RecordReader(Deltas deltas, SharedBlockIndex index, @Nullable Consumer<Loss> losses) {
    this.deltas = deltas;
    this.index = index;
    this.losses = losses;
  }

  /**
   * Null at the end.
   *
   * @throws SnapshotGoneException if either snapshot has been deleted
   */
  public @Nullable PortableRecord next() {
    Delta delta = deltas.next();
    if (delta == null) {
      return null;
    }
    List<BlockReference> references = new ArrayList<>();
    List<Extent> sent = new ArrayList<>();
    int stored = 0;
    for (Extent extent : delta.extents()) {
      if (extent.hasData()) {
        divide(delta, extent, stored, references, sent);
        stored += extent.checksums().length;
      }
    }
    try {
      return new PortableRecord(
          delta.key(), delta.after(), references, delta.reader().apply(sent), false);
    } catch (FxfsException e) {
      if (losses == null || (e.code() != ErrorCode.CORRUPT && e.code() != ErrorCode.IO)) {
        throw e;
      }
      return new PortableRecord(
          delta.key(), delta.after(), references, salvage(delta, sent, losses), true);
    }
  }

  @Override
  public void close() {
    deltas.close();
  }

  /** Adds each of the extent's stored blocks to one of the two lists. */
  private void divide(
      Delta unit, Extent extent, int stored, List<BlockReference> references, List<Extent> sent) {
    boolean shared = index.mayBeShared(unit, extent);
    boolean packed = extent.kind() == Extent.Kind.PACKED;
    if (!packed && !shared && unit.extentsBefore().isEmpty()) {
      sent.add(extent);
      return;
    }
    int step = packed ? extent.checksums().length : 1;
    BlockReference last = null;
    for (int i = 0; i < extent.checksums().length; i += step) {
      BlockReference found = nearby(unit, extent, i, stored + i, step);
      if (found == null && shared) {
        found = index.find(unit, extent.deviceBlock() + i, stored + i, step);
      }
      BlockReference joined = last == null || found == null ? null : last.join(found);
      if (joined != null) {
        references.set(references.size() - 1, joined);
      } else if (found != null) {
        references.add(found);
      } else {
        Runs.append(sent, extent.slice(extent.start() + i, extent.start() + i + 1));
      }
      last = joined == null ? found : joined;
    }
  }

  /** A reference to the same unit in the base, or to an earlier part of the same packed extent. */
  private static @Nullable BlockReference nearby(
      Delta unit, Extent extent, int offset, int firstStored, int count) {
    long block = extent.deviceBlock() + offset;
    for (Extent old : unit.extentsBefore()) {
      if (old.hasData() && old.deviceBlock() <= block && block < old.deviceRange().end()) {
        return referenceTo(
            unit,
            BlockReference.Holder.BASE,
            firstStored,
            count,
            old.start() + block - old.deviceBlock());
      }
    }
    for (Extent part : unit.extents()) {
      if (part.kind() == Extent.Kind.PACKED
          && part.start() < extent.start()
          && part.deviceBlock() == block) {
        return referenceTo(unit, BlockReference.Holder.SAME_UNIT, firstStored, count, part.start());
      }
    }
    return null;
  }

  /** A change towards the base, all of whose blocks are the base's own. */
  static PortableRecord towardsBase(Delta delta) {
    List<BlockReference> references = new ArrayList<>();
    int stored = 0;
    for (Extent extent : delta.extents()) {
      if (extent.hasData()) {
        references.add(
            referenceTo(
                delta,
                BlockReference.Holder.BASE,
                stored,
                extent.checksums().length,
                extent.start()));
        stored += extent.checksums().length;
      }
    }
    return new PortableRecord(
        delta.key(), delta.after(), references, PortableRecord.NO_BLOCKS, false);
  }

  private static BlockReference referenceTo(
      Delta unit, BlockReference.Holder holder, int firstStored, int count, long fileBlock) {
    PortableKey place = PortableKey.decode(unit.key());
    return new BlockReference(
        firstStored, count, holder, place.part(), place.objectId(), fileBlock);
  }

  /** Reads block by block. One that is lost is given bytes that fail its checksum. */
  private static byte[] salvage(Delta unit, List<Extent> extents, Consumer<Loss> losses) {
    PortableKey place = PortableKey.decode(unit.key());
    ByteWriter out = new ByteWriter(Extent.UNIT_BYTES);
    for (Extent extent : extents) {
      Extent stored = extent.stored();
      for (long block = stored.start(); block < stored.end(); block++) {
        Extent one = stored.slice(block, block + 1);
        try {
          out.raw(unit.reader().apply(List.of(one)));
        } catch (FxfsException e) {
          byte[] wrong = new byte[BLOCK];
          wrong[0] =
              (byte) (Checksums.ofBlocks(ByteBuffer.wrap(wrong))[0] == one.checksums()[0] ? 1 : 0);
          out.raw(wrong);
          Extent lost = extent.slice(block, block + 1);
          losses.accept(
              new Loss(
                  place.part(),
                  place.objectId(),
                  "bytes %d to %d are lost"
                      .formatted(lost.start() * BLOCK, lost.end() * BLOCK - 1)));
        }
      }
    }
    return out.toArray();
  }
}
