package dev.fxfs.internal.store.format;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;

/**
 * An Ultrix partition table without partitions, behind the first superblock. libblkid reports it,
 * so other programs' mkfs asks before it overwrites the device, and nothing mounts or activates it.
 * A file system's signature would not do: fsck(8) prefers the type that it detects to the one that
 * it is given, and would skip the device.
 *
 * <pre>
 * | magic 4 | valid 4 | 8 partitions of no size, 64 |   little-endian, ending at 16 KiB
 * </pre>
 */
final class BlkidMarker {
  private static final int END_BYTES = 16 << 10;
  private static final int LENGTH_BYTES = 72;
  private static final int START_BYTES = END_BYTES - LENGTH_BYTES;
  private static final int MAGIC = 0x032957;

  private BlkidMarker() {}

  private static byte[] encode() {
    return ByteBuffer.allocate(LENGTH_BYTES)
        .order(ByteOrder.LITTLE_ENDIAN)
        .putInt(MAGIC)
        .putInt(1)
        .array();
  }

  static boolean isIn(byte[] head) {
    return Arrays.equals(head, START_BYTES, END_BYTES, encode(), 0, LENGTH_BYTES);
  }

  /**
   * What to write at the device's start in place of {@code blocks}, so that it has the marker
   * afterwards. A superblock that reaches the marker's place goes first.
   *
   * @param usedBytes how much of {@code blocks} is the superblock
   * @param present whether the device has the marker now
   */
  static byte[] addTo(byte[] blocks, int usedBytes, boolean present) {
    if (usedBytes > START_BYTES || (present && blocks.length < END_BYTES)) {
      return blocks;
    }
    byte[] marked = Arrays.copyOf(blocks, Math.max(blocks.length, END_BYTES));
    System.arraycopy(encode(), 0, marked, START_BYTES, LENGTH_BYTES);
    return marked;
  }
}
