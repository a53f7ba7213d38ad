package dev.fxfs.internal.fsck;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fsck.scratch.ScratchFile;
import dev.fxfs.internal.fsck.scratch.ScratchSpace;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * A device as it was when this view was made. Whoever writes to the device first has the view
 * {@link #save} the old blocks in a temporary file. Thread-safe.
 */
final class FrozenView implements BlockDevice {
  /** 1 GiB, whose index takes 20 MiB of the heap. Past this, writers wait for the view's end. */
  private static final int MAX_SAVED_BLOCKS = 1 << 18;

  /** In place of an offset in the file. */
  private static final long ALL_ZEROS = -1;

  private static final byte[] ZEROS = new byte[BLOCK_BYTES];

  private final BlockDevice device;
  private final long sizeBytes;
  private final Lock lock = new ReentrantLock();
  private final Condition ended = lock.newCondition();

  @GuardedBy("lock")
  private final ScratchSpace scratch;

  /** Where in the file each block lies. */
  @GuardedBy("lock")
  private final Map<Long, Long> saved = new HashMap<>();

  @GuardedBy("lock")
  private @Nullable ScratchFile file;

  @GuardedBy("lock")
  private boolean closed;

  private volatile @Nullable RuntimeException failure;

  /** Takes over {@code scratch}. */
  FrozenView(BlockDevice device, ScratchSpace scratch) {
    this.device = device;
    this.scratch = scratch;
    sizeBytes = device.sizeBytes();
  }

  /** Never throws: a failure spoils the view, and not the write. */
  void save(long offsetBytes, int lengthBytes) {
    lock.lock();
    try {
      while (!closed && saved.size() >= MAX_SAVED_BLOCKS) {
        ended.awaitUninterruptibly();
      }
      long end = Math.min(sizeBytes, offsetBytes + lengthBytes) / BLOCK_BYTES;
      for (long index = offsetBytes / BLOCK_BYTES; index < end; index++) {
        if (!closed && failure == null && !saved.containsKey(index)) {
          saved.put(index, store(index));
        }
      }
    } catch (FxfsException | UncheckedIOException e) {
      failure = e;
    } finally {
      lock.unlock();
    }
  }

  @GuardedBy("lock")
  private long store(long index) {
    byte[] block = new byte[BLOCK_BYTES];
    device.read(index * BLOCK_BYTES, ByteBuffer.wrap(block));
    if (Arrays.equals(block, ZEROS)) {
      return ALL_ZEROS;
    }
    if (file == null) {
      file = scratch.newFile();
    }
    file.write(block, 0, BLOCK_BYTES);
    return file.sizeBytes() - BLOCK_BYTES;
  }

  /** Throws if a block was overwritten that could not be saved. */
  void requireWhole() {
    RuntimeException cause = failure;
    if (cause != null) {
      throw new FxfsException(
          ErrorCode.IO,
          "the check could not keep the blocks that were overwritten meanwhile: "
              + cause.getMessage(),
          cause);
    }
  }

  @Override
  public void read(long offsetBytes, ByteBuffer into) {
    int start = into.position();
    // A block that is written during this read has been saved by the time that it ends.
    device.read(offsetBytes, into);
    lock.lock();
    try {
      for (int at = start; at < into.limit() && !saved.isEmpty(); at += BLOCK_BYTES) {
        Long place = saved.get((offsetBytes + at - start) / BLOCK_BYTES);
        if (place != null) {
          byte[] block = new byte[BLOCK_BYTES];
          if (place != ALL_ZEROS) {
            Objects.requireNonNull(file).read(place, block);
          }
          into.put(at, block);
        }
      }
    } finally {
      lock.unlock();
    }
  }

  @Override
  public long sizeBytes() {
    return sizeBytes;
  }

  @Override
  public boolean isReadOnly() {
    return true;
  }

  @Override
  public void write(long offsetBytes, ByteBuffer from) {
    throw new FxfsException(ErrorCode.READ_ONLY, "a check writes nothing");
  }

  @Override
  public void flush() {}

  @Override
  public void close() {
    lock.lock();
    try {
      closed = true;
      ended.signalAll();
      scratch.close();
    } finally {
      lock.unlock();
    }
  }

  @Override
  public String toString() {
    return device.toString();
  }
}
