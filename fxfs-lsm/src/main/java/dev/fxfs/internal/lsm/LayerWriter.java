package dev.fxfs.internal.lsm;

import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import net.jpountz.lz4.LZ4Compressor;

/** Streams a layer file. It holds one data block, one partition and the top table at a time. */
public final class LayerWriter {
  private final LayerSink sink;
  private final LayerTotals.Counter counter = new LayerTotals.Counter();
  private long offsetBytes;
  private byte[] lastKey = LayerKeys.LOWEST;

  private final DataBlock.Builder block = new DataBlock.Builder();
  private long blockMaxSequence;
  private byte[] compressed = new byte[0];

  private final List<byte[]> blockKeys = new ArrayList<>();
  private final List<BlockPointer> blocks = new ArrayList<>();
  private long[] hashes = new long[256];
  private int hashCount;

  private final List<byte[]> partitionKeys = new ArrayList<>();
  private final List<BlockPointer> partitions = new ArrayList<>();

  public LayerWriter(LayerSink sink) {
    this.sink = sink;
  }

  /** Adds the {@linkplain MergeFunction#reservedBytes reserved bytes} of an item to the bound. */
  public void reserve(int bytes) {
    counter.reserve(bytes);
  }

  /** Keys must be added in ascending order. */
  public void add(Item item, boolean partial) {
    Item.checkLengths(item.key(), item.value());
    if (Arrays.compareUnsigned(lastKey, item.key()) >= 0) {
      throw FxfsException.corrupt("the keys for a new layer are out of order");
    }
    if (offsetBytes == 0) {
      byte[] header = LayerFile.header();
      write(header, header.length);
    }
    if (block.isEmpty()) {
      blockKeys.add(item.key());
      blockMaxSequence = item.sequence();
    }
    block.add(item, partial);
    blockMaxSequence = Math.max(blockMaxSequence, item.sequence());
    counter.add(item, partial);
    lastKey = item.key();
    if (hashCount == hashes.length) {
      hashes = Arrays.copyOf(hashes, 2 * hashCount);
    }
    hashes[hashCount++] = BloomFilter.hash(lastKey);
    if (block.isFull()) {
      finishBlock();
      if (blocks.size() == Partition.MAX_BLOCKS || hashCount >= Partition.TARGET_KEYS) {
        finishPartition();
      }
    }
  }

  /** Ends the file and returns the item count. Without items, nothing is written. */
  public long finish() {
    if (offsetBytes == 0) {
      return 0;
    }
    if (!block.isEmpty()) {
      finishBlock();
    }
    if (!blocks.isEmpty()) {
      finishPartition();
    }
    Index index = new Index(partitionKeys, partitions);
    ByteWriter out = new ByteWriter(256);
    index.encode(out, LayerKeys.LOWEST);
    out.sized(lastKey);
    if (out.length() > LayerFile.MAX_TOP_BYTES) {
      throw new FxfsException(ErrorCode.FILE_TOO_LARGE, "a new layer is too large to index");
    }
    BlockPointer top = writeBlock(out.array(), out.length(), out.length(), index.maxSequence());
    LayerTotals totals = counter.totals(offsetBytes + LayerFile.FOOTER_BYTES);
    write(LayerFile.footer(totals, top), LayerFile.FOOTER_BYTES);
    return totals.itemCount();
  }

  private void finishBlock() {
    ByteWriter raw = block.finish();
    LZ4Compressor compressor = Blocks.compressor();
    int room = compressor.maxCompressedLength(raw.length());
    if (compressed.length < room) {
      compressed = new byte[2 * room];
    }
    int compressedBytes = compressor.compress(raw.array(), 0, raw.length(), compressed, 0, room);
    blocks.add(
        compressedBytes < raw.length()
            ? writeBlock(compressed, compressedBytes, raw.length(), blockMaxSequence)
            : writeBlock(raw.array(), raw.length(), raw.length(), blockMaxSequence));
  }

  private void finishPartition() {
    Index index = new Index(blockKeys, blocks);
    ByteWriter out = new ByteWriter(DataBlock.TARGET_BYTES);
    Partition.encode(out, index, BloomFilter.build(hashes, hashCount));
    partitionKeys.add(index.firstKey(0));
    partitions.add(writeBlock(out.array(), out.length(), out.length(), index.maxSequence()));
    blockKeys.clear();
    blocks.clear();
    hashCount = 0;
  }

  private BlockPointer writeBlock(byte[] stored, int storedBytes, int rawBytes, long maxSequence) {
    long checksum = Checksums.xxh3(stored, 0, storedBytes);
    BlockPointer pointer =
        new BlockPointer(offsetBytes, storedBytes, rawBytes, checksum, maxSequence);
    write(stored, storedBytes);
    return pointer;
  }

  private void write(byte[] bytes, int length) {
    sink.write(bytes, 0, length);
    offsetBytes += length;
  }
}
