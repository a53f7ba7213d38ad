package dev.fxfs.internal.lsm;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.FxfsException;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Reads the items of one raw data block, for one thread. {@link Builder} writes them.
 *
 * <pre>
 * block: | item | item | ... | restart offset 2 | ... | restart count 2 |
 * item:  | shared | suffix length | suffix | value length * 2 + partial | sequence step | value |
 * </pre>
 *
 * <p>The first item is compressed against its own key, which the index holds. Every sixteenth item
 * after it is a restart point, which shares nothing. Sequence steps start from zero at both.
 */
final class DataBlock implements ItemStream {
  /** A block ends with the item that takes it to this size, so offsets fit in two bytes. */
  static final int TARGET_BYTES = 8 * 1024;

  /** A block just short of its target, the largest item, and room for the restart table. */
  static final int MAX_BYTES = 2 * TARGET_BYTES + Item.MAX_KEY_BYTES + Item.MAX_VALUE_BYTES;

  /** A lookup decodes eight items on average, and one key in sixteen is stored whole. */
  private static final int RESTART_INTERVAL = 16;

  /** Most keys fit, so that the buffer seldom grows. */
  private static final int USUAL_KEY_BYTES = 32;

  private final byte[] bytes;
  private final int restartCount;
  private final int itemsEnd;
  private ByteReader in;

  // The item that was decoded last.
  private byte[] key;
  private int keyBytes;
  private int valueBytes;
  private boolean partial;
  private long sequence;
  private int decodedCount;

  /** Whether {@link #next} has yet to return that item. */
  private boolean pending;

  DataBlock(byte[] bytes, byte[] firstKey) {
    this.bytes = bytes;
    restartCount = bytes.length < 2 ? 0 : u16(bytes, bytes.length - 2);
    itemsEnd = bytes.length - 2 - 2 * restartCount;
    in = new ByteReader(bytes, 0, itemsEnd);
    key = Arrays.copyOf(firstKey, Math.max(firstKey.length, USUAL_KEY_BYTES));
    keyBytes = firstKey.length;
  }

  /** Moves a fresh reader to the first item at or after a key. Returns whether it has that key. */
  boolean seek(byte[] target) {
    int low = 0;
    int high = restartCount;
    while (low < high) {
      int middle = (low + high + 1) >>> 1;
      if (compareRestart(middle, target) <= 0) {
        low = middle;
      } else {
        high = middle - 1;
      }
    }
    if (low > 0) {
      in = new ByteReader(bytes, restartOffset(low), itemsEnd);
      decodedCount = low * RESTART_INTERVAL;
    }
    while (decode()) {
      int order = Arrays.compareUnsigned(key, 0, keyBytes, target, 0, target.length);
      if (order >= 0) {
        pending = true;
        return order == 0;
      }
    }
    return false;
  }

  @Override
  public @Nullable Item next() {
    if (!pending && !decode()) {
      return null;
    }
    pending = false;
    byte[] value = Arrays.copyOfRange(bytes, in.position() - valueBytes, in.position());
    return new Item(Arrays.copyOf(key, keyBytes), value, sequence);
  }

  /** Moves a fresh reader past the items that need the first key, if any lie beyond those. */
  boolean skipToRestart() {
    if (restartCount > 0) {
      in = new ByteReader(bytes, restartOffset(1), itemsEnd);
      decodedCount = RESTART_INTERVAL;
    }
    return restartCount > 0;
  }

  /** Whether the item that {@link #next} returned last is partial. */
  boolean wasPartial() {
    return partial;
  }

  private boolean decode() {
    if (in.remaining() == 0) {
      if (decodedCount <= restartCount * RESTART_INTERVAL) {
        throw FxfsException.corrupt("a block has too few items");
      }
      return false;
    }
    if (decodedCount > 0 && decodedCount % RESTART_INTERVAL == 0) {
      int restart = decodedCount / RESTART_INTERVAL;
      if (restart > restartCount || restartOffset(restart) != in.position()) {
        throw FxfsException.corrupt("a block's restart table does not match its items");
      }
      keyBytes = 0;
      sequence = 0;
    }
    int shared = in.count(keyBytes);
    int suffixBytes = in.count(Item.MAX_KEY_BYTES - shared);
    in.skip(suffixBytes);
    keyBytes = shared + suffixBytes;
    if (keyBytes == 0) {
      throw FxfsException.corrupt("a block has an empty key");
    }
    if (keyBytes > key.length) {
      key = Arrays.copyOf(key, 2 * keyBytes);
    }
    System.arraycopy(bytes, in.position() - suffixBytes, key, shared, suffixBytes);
    int lengthAndFlag = in.count(2 * Item.MAX_VALUE_BYTES + 1);
    valueBytes = lengthAndFlag >>> 1;
    partial = (lengthAndFlag & 1) != 0;
    sequence += in.signedVarint();
    in.skip(valueBytes);
    decodedCount++;
    return true;
  }

  /** Restart points count from one; the first item is not in the table. */
  private int restartOffset(int restart) {
    return u16(bytes, itemsEnd + 2 * (restart - 1));
  }

  private int compareRestart(int restart, byte[] target) {
    // Skips the count of shared bytes, which is zero.
    ByteReader item = new ByteReader(bytes, restartOffset(restart) + 1, itemsEnd);
    int length = item.count(Item.MAX_KEY_BYTES);
    item.skip(length);
    int end = item.position();
    return Arrays.compareUnsigned(bytes, end - length, end, target, 0, target.length);
  }

  private static int u16(byte[] bytes, int offset) {
    return (bytes[offset] & 0xff) << 8 | (bytes[offset + 1] & 0xff);
  }

  /** Encodes blocks one after another, in one buffer. */
  static final class Builder {
    private final ByteWriter out = new ByteWriter(2 * TARGET_BYTES);
    private final ByteWriter restarts = new ByteWriter(256);
    private int count;
    private byte[] previousKey = LayerKeys.LOWEST;
    private long previousSequence;

    void add(Item item, boolean partial) {
      if (count == 0) {
        out.clear();
        restarts.clear();
        previousKey = item.key();
        previousSequence = 0;
      } else if (count % RESTART_INTERVAL == 0) {
        restarts.u8(out.length() >>> 8).u8(out.length());
        previousKey = LayerKeys.LOWEST;
        previousSequence = 0;
      }
      LayerKeys.write(out, previousKey, item.key());
      out.varint(2L * item.value().length + (partial ? 1 : 0));
      out.signedVarint(item.sequence() - previousSequence).raw(item.value());
      previousKey = item.key();
      previousSequence = item.sequence();
      count++;
    }

    boolean isEmpty() {
      return count == 0;
    }

    boolean isFull() {
      return out.length() >= TARGET_BYTES;
    }

    /** The raw block, which is valid until the next {@link #add}. */
    ByteWriter finish() {
      count = 0;
      int restartCount = restarts.length() / 2;
      out.raw(restarts.array(), 0, restarts.length());
      return out.u8(restartCount >>> 8).u8(restartCount);
    }
  }
}
