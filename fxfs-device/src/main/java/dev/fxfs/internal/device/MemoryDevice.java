package dev.fxfs.internal.device;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import java.util.HashMap;
import java.util.Iterator;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;

/**
 * A sparse image on the heap, which can be copied as it was at earlier <em>marks</em>. Mark 0 is
 * the oldest state that it remembers. Thread-safe.
 */
public final class MemoryDevice implements ExtensibleDevice {
  private static final String NAME = "the image in memory";
  private static final byte[] ZEROS = new byte[BLOCK_BYTES];

  /** Not the monitor, which those who grow a device hold while the engine writes. */
  private final Object lock = new Object();

  /** Lacks the blocks of zeros. An array never changes, so copies share them. */
  @GuardedBy("lock")
  private final Map<Long, byte[]> blocks;

  /** For each mark, oldest first: what the blocks that were written before the next one held. */
  @GuardedBy("lock")
  private final Deque<Map<Long, byte[]>> undo = new ArrayDeque<>();

  private final AtomicLong sizeBytes;

  public MemoryDevice(long sizeBytes) {
    this(sizeBytes, new HashMap<>());
  }

  private MemoryDevice(long sizeBytes, Map<Long, byte[]> blocks) {
    this.sizeBytes = new AtomicLong(sizeBytes);
    this.blocks = blocks;
    undo.add(new HashMap<>());
  }

  /** Remembers the present contents as the newest mark. */
  public void mark() {
    synchronized (lock) {
      undo.add(new HashMap<>());
    }
  }

  /** Forgets the oldest mark, which must not be the only one. */
  public void forgetOldestMark() {
    synchronized (lock) {
      undo.removeFirst();
    }
  }

  /** Makes the present contents the only mark. */
  public void resetMarks() {
    synchronized (lock) {
      undo.clear();
      mark();
    }
  }

  /** A device of its own with the contents at a mark, and the present size. */
  public MemoryDevice copyAt(int mark) {
    synchronized (lock) {
      Map<Long, byte[]> copy = new HashMap<>(blocks);
      Iterator<Map<Long, byte[]>> newestFirst = undo.descendingIterator();
      for (int left = undo.size() - mark; left > 0; left--) {
        newestFirst.next().forEach((index, block) -> put(copy, index, block));
      }
      return new MemoryDevice(sizeBytes(), copy);
    }
  }

  @Override
  public void read(long offsetBytes, ByteBuffer into) {
    synchronized (lock) {
      Bounds.check(NAME, sizeBytes(), offsetBytes, into.remaining());
      for (long index = offsetBytes / BLOCK_BYTES; into.hasRemaining(); index++) {
        into.put(blocks.getOrDefault(index, ZEROS));
      }
    }
  }

  @Override
  public void write(long offsetBytes, ByteBuffer from) {
    synchronized (lock) {
      Bounds.check(NAME, sizeBytes(), offsetBytes, from.remaining());
      for (long index = offsetBytes / BLOCK_BYTES; from.hasRemaining(); index++) {
        byte[] block = new byte[BLOCK_BYTES];
        from.get(block);
        undo.getLast().putIfAbsent(index, blocks.getOrDefault(index, ZEROS));
        put(blocks, index, block);
      }
    }
  }

  private static void put(Map<Long, byte[]> blocks, long index, byte[] block) {
    if (Arrays.equals(block, ZEROS)) {
      blocks.remove(index);
    } else {
      blocks.put(index, block);
    }
  }

  @Override
  public void extendTo(long newSizeBytes) {
    sizeBytes.accumulateAndGet(newSizeBytes, Math::max);
  }

  @Override
  public long sizeBytes() {
    return sizeBytes.get();
  }

  /** The heap's limit, since what is free of it changes with each collection. */
  @Override
  public long hostFreeBytes() {
    return Runtime.getRuntime().maxMemory();
  }

  /** So that the lowest free blocks are used again, before new ones take more of the heap. */
  @Override
  public boolean isImage() {
    return true;
  }

  @Override
  public boolean isBlockDevice() {
    return false;
  }

  @Override
  public boolean isReadOnly() {
    return false;
  }

  @Override
  public void refreshSize() {}

  @Override
  public void flush() {}

  /** Gives the heap back, although a path may still lead to this device. */
  @Override
  public void close() {
    synchronized (lock) {
      blocks.clear();
      resetMarks();
    }
  }

  @Override
  public String toString() {
    return NAME;
  }
}
