package dev.fxfs.internal.store.node;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.GatheredRange;
import dev.fxfs.internal.store.format.ObjectFlag;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.UnitCodec;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/**
 * Keeps the end of a sequential write in the tree until its block is full, or on a compressed
 * volume its compression unit. Each block then goes to the device once. Thread-safe.
 *
 * <p>Gathered writes are committed records, which a crash, a snapshot and a quota treat as any
 * other. Moving them into blocks is optional: if that fails, they stay where they are.
 */
public final class Gatherer {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int UNIT = Extent.UNIT_BYTES;

  private final ObjectStore store;
  private final FileBlocks blocks;
  private final GatheredWrites gathered;
  private final ExtentWriter writer;

  private final GatheringFiles files = new GatheringFiles();

  /** {@code direct} writes to the objects of {@code store}. */
  public Gatherer(ObjectStore store, FileContents direct) {
    this.store = store;
    blocks = direct.blocks();
    gathered = blocks.gathered();
    writer = direct.writer();
  }

  /**
   * Returns the tasks that write the full blocks which are waiting for the rest of their unit. They
   * should run before the journal is written, which would otherwise take another copy of those
   * blocks.
   */
  public List<DeferredTask> takeWholeBlocks() {
    return files.takeThoseWithWholeBlocks().stream()
        .<DeferredTask>map(objectId -> new WriteOut(objectId, /* all= */ false))
        .toList();
  }

  /** The caller has locked the object, and stores the record that this returns. */
  ObjectRecord write(
      Transaction transaction, long objectId, ObjectRecord record, long offset, ByteBuffer from) {
    GatheredRange old = record.gathered();
    long end = offset + from.remaining();
    if (transaction.space().isShortOfSpace()
        || (old != null && old.start() <= offset && end <= old.end())) {
      return writeWithoutGathering(transaction, objectId, record, offset, from);
    }
    boolean continues = old != null && old.end() == offset;
    boolean unaligned = offset % BLOCK != 0;
    boolean gathersTail =
        end % BLOCK != 0
            && !record.has(ObjectFlag.OVERWRITE)
            && ((unaligned && (continues || offset == record.size()))
                || files.isSequential(objectId, offset));
    long gatherFrom = gathersTail ? end - end % BLOCK : end;
    if (gatherFrom % BLOCK == 0 && offset == record.size() && mayCompress(record, from)) {
      gatherFrom = end - end % UNIT;
    }
    ObjectRecord written =
        continues
            ? continueGathered(transaction, objectId, record, from, gatherFrom)
            : writeNewRange(transaction, objectId, record, offset, from, gatherFrom);
    if (continues || gatherFrom < end) {
      transaction.gathersWrites();
    }
    if (continues || gatherFrom < end || unaligned) {
      long sequentialAt = unaligned || gathersTail ? end : GatheringFiles.NOWHERE;
      transaction.onCommit(() -> note(transaction, objectId, sequentialAt, written.gathered()));
    }
    return written;
  }

  private boolean mayCompress(ObjectRecord record, ByteBuffer bytes) {
    return writer.compresses(record)
        && (bytes.remaining() < BLOCK || !UnitCodec.looksIncompressible(bytes));
  }

  private ObjectRecord continueGathered(
      Transaction transaction,
      long objectId,
      ObjectRecord record,
      ByteBuffer from,
      long gatherFrom) {
    GatheredRange old = Objects.requireNonNull(record.gathered());
    if (gatherFrom <= old.start()) {
      return gathered.append(transaction, objectId, record, bytesOf(from, 0));
    }
    int inUnit = Math.min(from.remaining(), Math.floorMod(-old.end(), UNIT));
    ByteBuffer joined = ByteBuffer.allocate(old.length() + inUnit);
    joined.put(0, gathered.read(transaction, objectId, old));
    joined.put(old.length(), from, from.position(), inUnit);
    ObjectRecord result = gathered.drop(transaction, objectId, record);
    result = store(transaction, objectId, result, old.start(), joined, gatherFrom);
    ByteBuffer rest = from.slice(from.position() + inUnit, from.remaining() - inUnit);
    return store(transaction, objectId, result, old.end() + inUnit, rest, gatherFrom);
  }

  /** A file has only one range of gathered writes, so an older range is first moved into blocks. */
  private ObjectRecord writeNewRange(
      Transaction transaction,
      long objectId,
      ObjectRecord record,
      long offset,
      ByteBuffer from,
      long gatherFrom) {
    GatheredRange old = record.gathered();
    long end = offset + from.remaining();
    ObjectRecord result = record;
    if (old != null && old.isWithin(offset, end)) {
      result = gathered.drop(transaction, objectId, record);
    } else if (old != null && old.touches(offset / BLOCK, BlockDevice.blocksFor(end))) {
      result = writer.writeGatheredIn(transaction, objectId, record, 0, Long.MAX_VALUE);
    } else if (old != null && gatherFrom < end) {
      if (isDamaged(transaction, objectId, record, old)) {
        // Damage elsewhere in the file must not fail this write.
        return store(transaction, objectId, record, offset, from, end);
      }
      result = writer.writeGatheredIn(transaction, objectId, record, 0, Long.MAX_VALUE);
    }
    return store(transaction, objectId, result, offset, from, gatherFrom);
  }

  private boolean isDamaged(
      Transaction transaction, long objectId, ObjectRecord record, GatheredRange range) {
    try {
      blocks.readOne(transaction, objectId, record, range.firstBlock());
      blocks.readOne(transaction, objectId, record, range.endBlock() - 1);
      return false;
    } catch (FxfsException e) {
      return true;
    }
  }

  /** Writes the bytes before the offset {@code gatherFrom} to blocks, and gathers the others. */
  private ObjectRecord store(
      Transaction transaction,
      long objectId,
      ObjectRecord record,
      long offset,
      ByteBuffer from,
      long gatherFrom) {
    int count = (int) Math.max(0, Math.min(from.remaining(), gatherFrom - offset));
    ObjectRecord result = record;
    if (count > 0) {
      result =
          writer.write(transaction, objectId, result, offset, from.slice(from.position(), count));
    }
    return count == from.remaining()
        ? result
        : gather(transaction, objectId, result, offset + count, bytesOf(from, count));
  }

  /**
   * Starts a range of gathered writes. If the first block has no extent, the range is extended to
   * that block's start.
   */
  private ObjectRecord gather(
      Transaction transaction, long objectId, ObjectRecord record, long offset, byte[] bytes) {
    long block = offset / BLOCK;
    int skip = (int) (offset % BLOCK);
    boolean inline = block == 0 && record.inline();
    if (skip == 0 && !inline) {
      return gathered.start(transaction, objectId, record, offset, bytes);
    }
    // If the block is damaged, this write fails, instead of a later read of the bytes that it adds.
    byte[] before = blocks.readOne(transaction, objectId, record, block).array();
    if (!store.extents(transaction, objectId).lookup(block, block + 1).isEmpty()) {
      return gathered.start(transaction, objectId, record, offset, bytes);
    }
    byte[] all = Arrays.copyOf(before, skip + bytes.length);
    System.arraycopy(bytes, 0, all, skip, bytes.length);
    ObjectRecord result =
        inline ? blocks.putInline(transaction, objectId, record, new byte[0]) : record;
    return gathered.start(transaction, objectId, result, offset - skip, all);
  }

  /** Updates gathered bytes in place and gathers no more, so an overwrite needs no extra space. */
  private ObjectRecord writeWithoutGathering(
      Transaction transaction, long objectId, ObjectRecord record, long offset, ByteBuffer from) {
    GatheredRange range = record.gathered();
    long end = offset + from.remaining();
    if (range == null
        || range.start() / UNIT < offset / UNIT
        || range.start() / UNIT > (end - 1) / UNIT) {
      return writer.write(transaction, objectId, record, offset, from);
    }
    if (end > range.end() && offset / BLOCK < range.endBlock() && range.end() % BLOCK != 0) {
      // The rest of the last block has no place in the record, so the range goes into blocks.
      long holes = gathered.holesBeneath(transaction, objectId, range);
      if (holes > 0) {
        transaction.space().tradesRecordsFor(holes);
        ObjectRecord written =
            range.isWithin(offset, end)
                ? gathered.drop(transaction, objectId, record)
                : writer.writeGatheredIn(transaction, objectId, record, 0, Long.MAX_VALUE);
        return writer.write(transaction, objectId, written, offset, from);
      }
    }
    byte[] bytes =
        range.isWithin(offset, end)
            ? new byte[range.length()]
            : gathered.read(transaction, objectId, range);
    int before = (int) Math.max(0, Math.min(end, range.start()) - offset);
    int through = (int) Math.max(0, Math.min(end, range.end()) - offset);
    if (before < through) {
      from.get(
          from.position() + before,
          bytes,
          (int) (offset + before - range.start()),
          through - before);
      transaction.space().mayOverwrite();
    }
    ObjectRecord result = gathered.drop(transaction, objectId, record);
    result = store(transaction, objectId, result, offset, from.slice(from.position(), before), end);
    ByteBuffer after = from.slice(from.position() + through, from.remaining() - through);
    result = store(transaction, objectId, result, offset + through, after, end);
    return gathered.start(transaction, objectId, result, range.start(), bytes);
  }

  private void note(
      Transaction committed, long objectId, long sequentialAt, @Nullable GatheredRange range) {
    GatheringFiles.Due due =
        files.note(objectId, sequentialAt, range == null ? 0 : range.bytesOfWholeBlocks());
    if (due.oldest() != 0) {
      committed.followWith(new WriteOut(due.oldest(), /* all= */ true));
    }
    if (due.largest() != 0) {
      committed.followWith(new WriteOut(due.largest(), /* all= */ false));
    }
    if (due.firstWholeBlocks()) {
      committed.leavesWholeBlocks(this);
    }
  }

  private static byte[] bytesOf(ByteBuffer from, int skip) {
    byte[] bytes = new byte[from.remaining() - skip];
    from.get(from.position() + skip, bytes);
    return bytes;
  }

  /** Moves a file's gathered writes into blocks: all of them, or those of whole blocks. */
  private final class WriteOut implements DeferredTask {
    private final long objectId;
    private final boolean all;

    WriteOut(long objectId, boolean all) {
      this.objectId = objectId;
      this.all = all;
    }

    @Override
    public boolean step(Transaction transaction) {
      transaction.lock(store.tree(), objectId, true);
      ObjectRecord old = store.find(transaction, objectId);
      GatheredRange range = old == null ? null : old.gathered();
      if (old != null && range != null && (all || range.bytesOfWholeBlocks() > 0)) {
        transaction.space().storesData();
        ByteBuffer bytes = ByteBuffer.wrap(gathered.read(transaction, objectId, range));
        long gatherFrom = all ? range.end() : range.start() + range.bytesOfWholeBlocks();
        ObjectRecord record = gathered.drop(transaction, objectId, old);
        record = store(transaction, objectId, record, range.start(), bytes, gatherFrom);
        store.put(transaction, objectId, old, record);
      }
      return false;
    }

    @Override
    public boolean isWorthReclaiming() {
      return false;
    }

    @Override
    public boolean postpone(FxfsException failure) {
      LoggerFactory.getLogger(Gatherer.class)
          .debug("Object {} keeps its gathered writes", objectId, failure);
      return false;
    }
  }
}
