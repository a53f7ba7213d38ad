package dev.fxfs.internal.lsm;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.FxfsException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/**
 * The first key and the pointer of each block in a sequence: the data blocks of an index partition,
 * or the partitions of the top table.
 *
 * <pre>
 * | count | key, pointer | key, pointer | ...
 * </pre>
 */
final class Index {
  /** A pointer, an array's header and the references to both. */
  private static final int HEAP_BYTES_PER_ENTRY = 80;

  private final byte[][] firstKeys;
  private final BlockPointer[] pointers;

  Index(List<byte[]> firstKeys, List<BlockPointer> pointers) {
    this.firstKeys = firstKeys.toArray(new byte[0][]);
    this.pointers = pointers.toArray(new BlockPointer[0]);
  }

  /** The first key is compressed against {@code baseKey}, and each other against the one before. */
  void encode(ByteWriter out, byte[] baseKey) {
    out.varint(size());
    for (int i = 0; i < size(); i++) {
      LayerKeys.write(out, i == 0 ? baseKey : firstKeys[i - 1], firstKeys[i]);
      pointers[i].encode(out);
    }
  }

  static Index decode(
      ByteReader in, byte[] bytes, byte[] baseKey, int maxCount, int maxBlockBytes) {
    int count = in.count(maxCount);
    if (count == 0) {
      throw FxfsException.corrupt("an index is empty");
    }
    List<byte[]> firstKeys = new ArrayList<>();
    List<BlockPointer> pointers = new ArrayList<>();
    byte[] key = baseKey;
    for (int i = 0; i < count; i++) {
      key = LayerKeys.read(in, bytes, key);
      firstKeys.add(key);
      pointers.add(BlockPointer.decode(in, maxBlockBytes));
    }
    return new Index(firstKeys, pointers);
  }

  int size() {
    return pointers.length;
  }

  byte[] firstKey(int entry) {
    return firstKeys[entry];
  }

  BlockPointer pointer(int entry) {
    return pointers[entry];
  }

  /** The last entry that starts at or before a key, or else the first. */
  int find(byte[] key) {
    int low = 0;
    int high = firstKeys.length - 1;
    while (low < high) {
      int middle = (low + high + 1) >>> 1;
      if (Arrays.compareUnsigned(firstKeys[middle], key) <= 0) {
        low = middle;
      } else {
        high = middle - 1;
      }
    }
    return low;
  }

  long maxSequence() {
    long max = Long.MIN_VALUE;
    for (BlockPointer pointer : pointers) {
      max = Math.max(max, pointer.maxSequence());
    }
    return max;
  }

  long heapBytes() {
    long sum = 0;
    for (byte[] key : firstKeys) {
      sum += HEAP_BYTES_PER_ENTRY + key.length;
    }
    return sum;
  }
}
