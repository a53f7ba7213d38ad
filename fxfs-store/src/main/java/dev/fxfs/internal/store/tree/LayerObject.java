package dev.fxfs.internal.store.tree;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.LayerSource;
import java.util.Queue;
import java.util.function.Function;
import java.util.function.Supplier;

/**
 * A layer file that is an object of a store. A read that meets damage uses the layer's parity.
 *
 * <p>The layer may be moved to other blocks while it is open. A reader learns of that when the old
 * blocks have been reused and fail their checksums, and then looks the object up again.
 */
public final class LayerObject implements LayerSource {
  private final Supplier<StoredLayer> lookup;
  private final long id;
  private final Queue<Long> retired;
  private volatile StoredLayer stored;

  public LayerObject(long id, Supplier<StoredLayer> lookup, Queue<Long> retired) {
    this.lookup = lookup;
    this.id = id;
    this.retired = retired;
    stored = lookup.get();
  }

  /**
   * Finds the layer with this id in {@code parent}. The id joins {@code retired} once the layer is
   * replaced and no longer read.
   */
  public static LayerObject find(
      BlockDevice device, RecordSource parent, long id, Queue<Long> retired) {
    return new LayerObject(id, () -> StoredLayer.find(device, parent, id), retired);
  }

  @Override
  public long id() {
    return id;
  }

  @Override
  public long sizeBytes() {
    return stored.sizeBytes();
  }

  @Override
  public void read(long offsetBytes, byte[] into) {
    System.arraycopy(stored.read(offsetBytes, into.length), 0, into, 0, into.length);
  }

  @Override
  public <T> T read(long offsetBytes, int length, Function<byte[], T> decode) {
    for (StoredLayer tried = stored; ; ) {
      try {
        return decode.apply(tried.read(offsetBytes, length));
      } catch (FxfsException problem) {
        problem.throwIfTooNew();
        StoredLayer current = lookUpAgain(tried);
        if (current.blocks().equals(tried.blocks())) {
          return current.recover(offsetBytes, length, decode, problem);
        }
        tried = current;
        stored = current;
      }
    }
  }

  @Override
  public void retire() {
    retired.add(id);
  }

  private StoredLayer lookUpAgain(StoredLayer known) {
    try {
      return lookup.get();
    } catch (FxfsException e) {
      return known;
    }
  }
}
