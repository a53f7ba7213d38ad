package dev.fxfs.internal.journal;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;

import dev.fxfs.internal.device.BitFlipCorrector;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Reads a stream that {@link Replay#read} refuses, and goes on past the damage. A block does not
 * say where its first record starts, so records are lost up to the next block that has padding.
 */
final class JournalSalvager {
  private final JournalStorage storage;
  private final long salt;
  private final RecordAssembler assembler;
  private final Replay.Damage damage;
  private final BlockReader reader;
  private final BitFlipCorrector corrector = new BitFlipCorrector();

  /** The highest mark that was seen. Below it, each valid block is part of the stream. */
  private long flushedThrough;

  /** The blocks below this were searched for marks. */
  private long searchedEnd;

  private long offsetBytes;

  /** Where the records that are being skipped start, or negative. */
  private long lostFrom = -1;

  JournalSalvager(
      JournalStorage storage,
      long salt,
      JournalCheckpoint checkpoint,
      RecordAssembler assembler,
      Replay.Damage damage) {
    this.storage = storage;
    this.salt = salt;
    this.assembler = assembler;
    this.damage = damage;
    reader = new BlockReader(storage, salt);
    flushedThrough = checkpoint.flushedThrough();
    offsetBytes = checkpoint.replayFrom() - checkpoint.replayFrom() % BLOCK_BYTES;
  }

  long flushedThrough() {
    return flushedThrough;
  }

  /** Returns the end of the stream. */
  long run() {
    Block last = null;
    for (; reader.isAllocated(offsetBytes); offsetBytes += BLOCK_BYTES) {
      Block block = read(offsetBytes);
      boolean linked = block != null && last != null && block.previousChecksum() == last.checksum();
      if (block == null || !linked || block.isTorn()) {
        searchMarks();
        if (offsetBytes < flushedThrough) {
          block = readCorrected();
        } else if (!linked) {
          break;
        }
      }
      accept(block);
      last = block;
    }
    if (offsetBytes < flushedThrough) {
      lose();
    }
    long end = Math.max(offsetBytes, flushedThrough);
    if (lostFrom >= 0) {
      damage.lost(lostFrom, end);
    }
    return end;
  }

  private void accept(@Nullable Block block) {
    if (block == null) {
      lose();
      return;
    }
    flushedThrough = Math.max(flushedThrough, block.flushMark());
    try {
      if (lostFrom < 0 || block.isOpening()) {
        assembler.accept(block);
      }
      if (lostFrom >= 0 && block.roomBytes() > 0) {
        damage.lost(lostFrom, block.endBytes());
        lostFrom = -1;
      }
    } catch (FxfsException e) {
      lose();
    }
  }

  private void lose() {
    lostFrom = lostFrom >= 0 ? lostFrom : Math.min(offsetBytes, assembler.unfinishedFrom());
    assembler.dropUnfinished();
  }

  private void searchMarks() {
    for (searchedEnd = Math.max(searchedEnd, offsetBytes);
        reader.isAllocated(searchedEnd);
        searchedEnd += BLOCK_BYTES) {
      Block later = read(searchedEnd);
      flushedThrough = Math.max(flushedThrough, later == null ? 0 : later.unchainedMark());
    }
    reader.dropReadAhead();
  }

  private @Nullable Block readCorrected() {
    byte[] stored = new byte[BLOCK_BYTES];
    return unlessCorrupt(
        () -> {
          storage.read(offsetBytes, ByteBuffer.wrap(stored));
          BooleanSupplier isIntact = () -> Block.isIntact(stored, 0, salt, offsetBytes);
          boolean intact = isIntact.getAsBoolean() || corrector.correct(stored, isIntact);
          Block block = Block.decode(stored, 0, salt, offsetBytes);
          return intact || (block != null && isLinkedFromNext(block)) ? block : null;
        });
  }

  /**
   * Whether the next block links to a torn one. That is no damage: a mount continues the stream
   * from a block that a crash tore.
   */
  private boolean isLinkedFromNext(Block torn) {
    Block next = read(torn.endBytes());
    return next != null && next.previousChecksum() == torn.checksum();
  }

  private @Nullable Block read(long offset) {
    return unlessCorrupt(() -> reader.read(offset));
  }

  private static @Nullable Block unlessCorrupt(Supplier<@Nullable Block> read) {
    try {
      return read.get();
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.CORRUPT) {
        throw e;
      }
      return null;
    }
  }
}
