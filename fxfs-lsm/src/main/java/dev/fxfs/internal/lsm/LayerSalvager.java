package dev.fxfs.internal.lsm;

import dev.fxfs.internal.device.BitFlipCorrector;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.FxfsException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Copies the intact items of a damaged layer file to a new one. An item is copied only if its block
 * passes its checksum, so the pointers of a damaged index can safely be tried.
 */
public final class LayerSalvager {
  /** Longer than the start of a partition: its count, its first key's lengths and one pointer. */
  private static final int PARTITION_HEAD_BYTES = 64;

  private static final int SEARCH_BYTES = 64 * 1024;

  private final LayerSource source;
  private final LayerWriter writer;
  private final Losses losses;
  private final BitFlipCorrector corrector = new BitFlipCorrector();

  /** The last key that was copied. */
  private byte[] lastKey = LayerKeys.LOWEST;

  /** Whether items were lost after {@link #lastKey}. */
  private boolean inGap;

  /** Receives the key ranges in which items may be lost. */
  public interface Losses {
    /** A null end means no upper bound. */
    void lost(byte[] from, byte @Nullable [] toExclusive);
  }

  private LayerSalvager(LayerSource source, LayerSink sink, Losses losses) {
    this.source = source;
    this.writer = new LayerWriter(sink);
    this.losses = losses;
  }

  /**
   * Returns the count of items copied, and writes nothing for none.
   *
   * @param source must return arbitrary bytes, and not throw, where it cannot read
   */
  public static long copy(LayerSource source, LayerSink sink, Losses losses) {
    return new LayerSalvager(source, sink, losses).run();
  }

  private long run() {
    LayerFile file = readTail();
    if (file == null) {
      searchPartitions();
      inGap = true;
    } else {
      for (int entry = 0; entry < file.top().size(); entry++) {
        BlockPointer pointer = file.top().pointer(entry);
        byte[] partition = readCorrected(pointer);
        copyPartition(partition, file.top().firstKey(entry));
        // A damaged index may list too few blocks.
        inGap |= !Blocks.isIntact(pointer, partition);
      }
    }
    if (inGap && (file == null || !Arrays.equals(lastKey, file.lastKey()))) {
      losses.lost(after(lastKey), file == null ? null : after(file.lastKey()));
    }
    return writer.finish();
  }

  private @Nullable LayerFile readTail() {
    long footerOffset = Math.max(0, source.sizeBytes() - LayerFile.FOOTER_BYTES);
    byte[] footer = readCorrected(footerOffset, LayerFile.FOOTER_BYTES, LayerFile::isFooter);
    if (!LayerFile.isFooter(footer)) {
      return null;
    }
    try {
      return LayerFile.decode(
          footer, source.sizeBytes(), top -> Blocks.decode(top, readCorrected(top)));
    } catch (FxfsException e) {
      return null;
    }
  }

  /**
   * Finds the partitions without the top table: one starts wherever the bytes parse as a first
   * pointer whose checksum is right.
   */
  private void searchPartitions() {
    for (long start = 0; start < source.sizeBytes(); start += SEARCH_BYTES) {
      byte[] bytes = readUpTo(start, SEARCH_BYTES + PARTITION_HEAD_BYTES);
      for (int at = 0; at < Math.min(SEARCH_BYTES, bytes.length); at++) {
        if (startsPartition(bytes, at, start + at)) {
          copyPartition(readUpTo(start + at, Partition.MAX_BYTES), null);
        }
      }
    }
  }

  private boolean startsPartition(byte[] bytes, int at, long offsetBytes) {
    // Exceptions are too slow for each byte of a file, so most places are ruled out first.
    ByteReader in = new ByteReader(bytes, at, bytes.length);
    if (in.remaining() < PARTITION_HEAD_BYTES / 4
        || !readsVarintWithin(in, 1, Partition.MAX_BLOCKS)
        || !readsVarintWithin(in, 1, Item.MAX_KEY_BYTES)
        || in.u8() != 0) {
      return false;
    }
    try {
      BlockPointer first = BlockPointer.decode(in, DataBlock.MAX_BYTES);
      long distance = offsetBytes - first.offsetBytes();
      return first.storedBytes() > 0
          && first.storedBytes() <= Math.min(first.rawBytes(), distance)
          && distance <= (long) Partition.MAX_BLOCKS * DataBlock.MAX_BYTES
          && Blocks.isIntact(first, Blocks.readStored(source, first));
    } catch (FxfsException e) {
      return false;
    }
  }

  /** Reads a varint of one or two bytes, and says whether it lies in the range. */
  private static boolean readsVarintWithin(ByteReader in, int min, int max) {
    int low = in.u8();
    int value = low < 0x80 ? low : (low & 0x7f) | in.u8() << 7;
    return value >= min && value <= max;
  }

  /**
   * Copies the blocks of an index that may be damaged. Each index key shares its prefix with the
   * key before, and so with every key between the two. If the key before is unknown, the last key
   * of its block supplies that prefix.
   */
  private void copyPartition(byte[] bytes, byte @Nullable [] firstKey) {
    ByteReader in = new ByteReader(bytes);
    byte[] known = firstKey;
    try {
      int count = in.count(Partition.MAX_BLOCKS);

      for (int entry = 0; entry < count; entry++) {
        byte[] key =
            LayerKeys.read(in, bytes, known == null ? new byte[Item.MAX_KEY_BYTES] : known);
        BlockPointer pointer = BlockPointer.decode(in, DataBlock.MAX_BYTES);
        boolean copied = copyBlock(pointer, known == null ? null : key);
        known = known != null ? key : copied ? lastKey : null;
      }
    } catch (FxfsException e) {
      inGap = true;
    }
  }

  /** Says whether the block's last item was copied. */
  private boolean copyBlock(BlockPointer pointer, byte @Nullable [] firstKey) {
    List<Item> items = new ArrayList<>();
    BitSet partial = new BitSet();
    inGap |= firstKey == null;
    try {
      byte[] raw = Blocks.decode(pointer, readCorrected(pointer));
      DataBlock block = new DataBlock(raw, firstKey == null ? LayerKeys.LOWEST : firstKey);
      if (firstKey == null && !block.skipToRestart()) {
        return false;
      }
      byte[] before = lastKey;
      for (Item item = block.next(); item != null; item = block.next()) {
        if (Arrays.compareUnsigned(before, item.key()) >= 0) {
          throw Blocks.corrupt(pointer, "has a key out of order");
        }
        before = item.key();
        partial.set(items.size(), block.wasPartial());
        items.add(item);
      }
    } catch (FxfsException e) {
      inGap = true;
      return false;
    }
    for (int i = 0; i < items.size(); i++) {
      if (inGap) {
        losses.lost(after(lastKey), items.get(i).key());
        inGap = false;
      }
      writer.add(items.get(i), partial.get(i));
      lastKey = items.get(i).key();
    }
    return !items.isEmpty();
  }

  private byte[] readCorrected(BlockPointer pointer) {
    return readCorrected(
        pointer.offsetBytes(), pointer.storedBytes(), bytes -> Blocks.isIntact(pointer, bytes));
  }

  /**
   * The stored bytes, from the source's redundancy if need be, or with one flipped bit corrected.
   * With more damage they are not intact.
   */
  private byte[] readCorrected(long offsetBytes, int length, Predicate<byte[]> isIntact) {
    byte[] stored = readUpTo(offsetBytes, length);
    if (stored.length < length || isIntact.test(stored)) {
      return stored;
    }
    try {
      return source.read(
          offsetBytes,
          length,
          bytes -> {
            if (!isIntact.test(bytes)) {
              throw FxfsException.corrupt("a block fails its checksum");
            }
            return bytes;
          });
    } catch (FxfsException beyondRedundancy) {
      corrector.correct(stored, () -> isIntact.test(stored));
      return stored;
    }
  }

  private byte[] readUpTo(long offsetBytes, int length) {
    long left = offsetBytes < 0 ? 0 : Math.max(0, source.sizeBytes() - offsetBytes);
    byte[] bytes = new byte[(int) Math.min(length, left)];
    if (bytes.length > 0) {
      source.read(offsetBytes, bytes);
    }
    return bytes;
  }

  /** The lowest key above {@code key}. */
  private static byte[] after(byte[] key) {
    return key.length == 0 ? key : Arrays.copyOf(key, key.length + 1);
  }
}
