package dev.fxfs.internal.store.space;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.tree.DamageListener;
import java.nio.ByteBuffer;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;

/**
 * The device as file data is read from it. For a damaged block that could not be rewritten, it
 * gives the right bytes from memory until the block is written again. Thread-safe.
 */
public final class SubstitutingDevice implements BlockDevice, DamageListener {
  /** 4 MiB, which is several of the largest reads. The oldest make room. */
  private static final int MAX_BLOCKS = 1024;

  private final BlockDevice device;

  @GuardedBy("this")
  private final Map<Long, byte[]> substitutes = new LinkedHashMap<>();

  private volatile boolean inUse;

  public SubstitutingDevice(BlockDevice device) {
    this.device = device;
  }

  /** The caller keeps the block from being freed during the call. */
  public synchronized void put(long deviceBlock, byte[] bytes) {
    substitutes.put(deviceBlock, bytes);
    inUse = true;
    if (substitutes.size() > MAX_BLOCKS) {
      substitutes.remove(substitutes.keySet().iterator().next());
    }
  }

  @Override
  public void read(long offsetBytes, ByteBuffer into) {
    long first = offsetBytes / BLOCK_BYTES;
    long next = first;
    if (inUse) {
      for (Map.Entry<Long, byte[]> known :
          within(first, into.remaining() / BLOCK_BYTES).entrySet()) {
        int bytesBefore = (int) (known.getKey() - next) * BLOCK_BYTES;
        if (bytesBefore > 0) {
          device.read(next * BLOCK_BYTES, into.slice(into.position(), bytesBefore));
        }
        into.position(into.position() + bytesBefore).put(known.getValue());
        next = known.getKey() + 1;
      }
    }
    if (next == first || into.hasRemaining()) {
      device.read(offsetBytes + (next - first) * BLOCK_BYTES, into);
    }
  }

  @Override
  public void write(long offsetBytes, ByteBuffer from) {
    if (inUse) {
      forget(offsetBytes / BLOCK_BYTES, from.remaining() / BLOCK_BYTES);
    }
    device.write(offsetBytes, from);
  }

  @Override
  public void damaged(long deviceBlock) {
    if (device instanceof DamageListener listener) {
      listener.damaged(deviceBlock);
    }
  }

  @Override
  public void recovered(FxfsException problem) {
    if (device instanceof DamageListener listener) {
      listener.recovered(problem);
    }
  }

  @Override
  public long sizeBytes() {
    return device.sizeBytes();
  }

  @Override
  public boolean isReadOnly() {
    return device.isReadOnly();
  }

  @Override
  public boolean isImage() {
    return device.isImage();
  }

  @Override
  public void flush() {
    device.flush();
  }

  @Override
  public void close() {
    device.close();
  }

  private synchronized SortedMap<Long, byte[]> within(long first, int count) {
    SortedMap<Long, byte[]> found = new TreeMap<>();
    for (long block = first; block < first + count; block++) {
      byte[] bytes = substitutes.get(block);
      if (bytes != null) {
        found.put(block, bytes);
      }
    }
    return found;
  }

  private synchronized void forget(long first, int count) {
    within(first, count).keySet().forEach(substitutes::remove);
    inUse = !substitutes.isEmpty();
  }
}
