package dev.fxfs.internal.journal;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The blocks of a stream that a scan finds anywhere on a device, freed ones included. It is for a
 * rescue, when no record says where the stream lies. One thread.
 */
public final class JournalRemains {
  /** 256 MiB, which is twice what the store lets wait for a flush. */
  private static final int MAX_BLOCKS_PAST_MARK = 1 << 16;

  /** A flush mark usually lies no further back than this, so that the search is cheap. */
  private static final int USUAL_BLOCKS_PAST_MARK = 1 << 8;

  /**
   * The full search for an offset is slow, so a block that chains to a foreign one gets only the
   * usual one. The first may only have been damaged, so every so many blocks get the full search.
   */
  private static final int RECHECK_BLOCKS = 16;

  private final BlockDevice device;
  private final long salt;
  private final List<Run> runs = new ArrayList<>();
  private byte[] lastAdded = new byte[BLOCK_BYTES];
  private boolean lastWasForeign;
  private long flushedThrough;
  private long longSearches;

  /** Blocks that are consecutive both in the stream and on the device. */
  public record Run(long offsetBytes, long deviceBlock, long blocks) {
    long endBytes() {
      return offsetBytes + blocks * BLOCK_BYTES;
    }
  }

  /** The device must give zeros for what it cannot read. */
  public JournalRemains(BlockDevice device, long salt) {
    this.device = device;
    this.salt = salt;
  }

  /** Whether these bytes may be a block of any stream. */
  public static boolean isCandidate(byte[] block) {
    return Block.hasMagic(block);
  }

  /** Takes a block of the device if it belongs to this stream. Blocks come in rising order. */
  public void add(long deviceBlock) {
    byte[] stored = read(deviceBlock);
    Run last = runs.isEmpty() ? null : runs.get(runs.size() - 1);
    long offsetBytes;
    if (last != null && Block.isIntact(stored, 0, salt, last.endBytes())) {
      offsetBytes = last.endBytes();
    } else if (lastWasForeign
        && Block.follows(stored, lastAdded)
        && deviceBlock % RECHECK_BLOCKS != 0) {
      offsetBytes = Block.findOffset(stored, salt, USUAL_BLOCKS_PAST_MARK);
    } else {
      longSearches++;
      offsetBytes = Block.findOffset(stored, salt, MAX_BLOCKS_PAST_MARK);
    }
    lastAdded = stored;
    Block block = offsetBytes < 0 ? null : decode(stored, offsetBytes);
    lastWasForeign = block == null;
    if (block == null) {
      return;
    }
    flushedThrough = Math.max(flushedThrough, block.flushMark());
    if (last != null
        && last.endBytes() == offsetBytes
        && last.deviceBlock + last.blocks == deviceBlock) {
      runs.set(runs.size() - 1, new Run(last.offsetBytes, last.deviceBlock, last.blocks + 1));
    } else {
      runs.add(new Run(offsetBytes, deviceBlock, 1));
    }
  }

  public List<Run> runs() {
    return Collections.unmodifiableList(runs);
  }

  /** How many blocks have needed the full search. */
  long longSearches() {
    return longSearches;
  }

  /** Above every block that was found. */
  public long endBytes() {
    return runs.stream().mapToLong(Run::endBytes).max().orElse(0);
  }

  /**
   * Passes on, in order, the whole records that it can find from one position up to another. After
   * a missing block they resume where a sync or padding shows that a record starts.
   */
  public void read(long from, long to, Consumer<JournalRecord> into) {
    RecordAssembler assembler = new RecordAssembler(0, record -> {});
    Block previous = null;
    boolean atRecord = false;
    long next = 0;
    for (Run run : runs.stream().sorted(Comparator.comparingLong(Run::offsetBytes)).toList()) {
      // A record below the limit may end past it, or be voided by a block past it.
      for (long at = Math.max(next, run.offsetBytes);
          at < run.endBytes() && (previous == null || previous.flushMark() < to);
          at += BLOCK_BYTES) {
        Block block = decode(read(run.deviceBlock + (at - run.offsetBytes) / BLOCK_BYTES), at);
        if (block == null) {
          continue;
        }
        if (previous == null || block.previousChecksum() != previous.checksum()) {
          if (at > flushedThrough) {
            // What an earlier crash left behind the stream's end.
            continue;
          }
          assembler.dropUnfinished();
          atRecord = false;
        }
        atRecord = accept(assembler, block, atRecord);
        drain(assembler, block.flushMark(), from, to, into);
        previous = block;
        next = block.endBytes();
      }
    }
    drain(assembler, Long.MAX_VALUE, from, to, into);
  }

  /** Returns whether the assembler can go on with the next block. */
  private static boolean accept(RecordAssembler assembler, Block block, boolean inStep) {
    if (inStep || block.isOpening() || block.flushMark() == block.offsetBytes()) {
      try {
        assembler.accept(block);
        return true;
      } catch (FxfsException e) {
        assembler.dropUnfinished();
      }
    }
    return block.roomBytes() > 0;
  }

  /** Records below a flush mark are final, since no opening block can void them. */
  private static void drain(
      RecordAssembler assembler, long below, long from, long to, Consumer<JournalRecord> into) {
    List<JournalRecord> records = assembler.records();
    int count = 0;
    for (; count < records.size() && records.get(count).position() < below; count++) {
      JournalRecord record = records.get(count);
      if (record.position() >= from && record.position() < to) {
        into.accept(record);
      }
    }
    records.subList(0, count).clear();
  }

  private @Nullable Block decode(byte[] stored, long offsetBytes) {
    try {
      return Block.decode(stored, 0, salt, offsetBytes);
    } catch (FxfsException e) {
      e.throwIfTooNew();
      return null;
    }
  }

  private byte[] read(long deviceBlock) {
    byte[] stored = new byte[BLOCK_BYTES];
    device.read(deviceBlock * BLOCK_BYTES, ByteBuffer.wrap(stored));
    return stored;
  }
}
