package dev.fxfs.internal.store.volume;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.FailureDomains;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.WrappedKey;
import dev.fxfs.internal.store.node.ObjectStore;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.space.Striping;
import dev.fxfs.internal.store.tree.RawFile;
import dev.fxfs.internal.store.tree.RecordSource;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/**
 * The two blocks that hold a wrapped key. They are overwritten in place, one after the other, so
 * one is always valid and no old copy is left behind. One writer at a time.
 */
public final class KeySlots {
  public static final int SLOTS = 2;

  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  private final BlockDevice device;
  private final RawFile file;

  private KeySlots(BlockDevice device, List<Extent> extents) {
    this.device = device;
    file = new RawFile(device, extents);
  }

  /** The slots that are the root store's object {@code objectId}. */
  public static KeySlots of(BlockDevice device, RecordSource root, long objectId) {
    return new KeySlots(device, root.extentsOf(objectId));
  }

  /** Fails with TOO_NEW if either slot is, and ignores damage. */
  public static void checkVersions(BlockDevice device, RecordSource root, long objectId) {
    try {
      of(device, root, objectId).newerSlot();
    } catch (FxfsException e) {
      e.throwIfTooNew();
    }
  }

  /**
   * Erases the keys of volumes whose deletion a crash cut short. Call it before the root store's
   * graveyard is drained, which would free their blocks as they are.
   */
  public static void eraseBuried(BlockDevice device, RecordSource root) {
    try (Cursor buried = root.scan(new Key.Purge(0).encode(), new Key.Trim(0).encode())) {
      for (Item item = buried.next(); item != null; item = buried.next()) {
        long id = ((Key.Purge) Key.decode(item.key())).objectId();
        ObjectRecord record = root.findObject(id);
        if (record != null && record.blockCount() == SLOTS && of(device, root, id).holdsAKey()) {
          of(device, root, id).erase();
        }
      }
    } catch (FxfsException e) {
      LoggerFactory.getLogger(KeySlots.class)
          .warn("The key of a deleted volume may stay on the device: {}", e.getMessage());
    }
  }

  /** Creates the object with both slots, durably before the commit: replay cannot verify it. */
  static long create(
      Transaction transaction, BlockDevice device, ObjectStore root, WrappedKey key) {
    long id = root.newObjectId();
    allocate(transaction, device, root, id).writeBoth(key);
    return id;
  }

  /** Gives an object the blocks of two slots, in different failure domains if there is room. */
  @CanIgnoreReturnValue
  static KeySlots allocate(Transaction transaction, BlockDevice device, ObjectStore root, long id) {
    List<BlockRange> blocks = new Striping(1).allocate(transaction.space(), SLOTS);
    return new KeySlots(device, root.appendRaw(transaction, id, blocks, (long) SLOTS * BLOCK));
  }

  List<BlockRange> blocks() {
    return file.rangesFrom(0);
  }

  /** Whether the loss of any one domain leaves a slot. */
  public boolean areApart(FailureDomains domains) {
    List<BlockRange> blocks = blocks();
    return !blocks.isEmpty()
        && domains.startOf(blocks.get(0).start())
            != domains.startOf(blocks.get(blocks.size() - 1).end() - 1);
  }

  void writeBoth(WrappedKey key) {
    writeInTurn(0, key.encode());
  }

  /** The key in the newer slot. */
  public WrappedKey read() {
    WrappedKey key =
        tryRead(
            newerSlot(),
            problem -> {
              throw problem.in("neither copy of the volume's key can be read");
            });
    return Objects.requireNonNull(key);
  }

  /** What is wrong with each slot that cannot be read. */
  public List<FxfsException> problems() {
    List<FxfsException> problems = new ArrayList<>();
    for (int slot = 0; slot < SLOTS; slot++) {
      tryRead(slot, problems::add);
    }
    return problems;
  }

  /** Finishes an interrupted change, or replaces a damaged slot, if the other slot is valid. */
  public void repair() {
    if (generationOf(0) != generationOf(1)) {
      int newer = newerSlot();
      write(1 - newer, read().encode());
    }
  }

  void write(WrappedKey key) {
    writeInTurn(1 - newerSlot(), key.encode());
  }

  void erase() {
    try {
      write(0, new byte[0]);
    } finally {
      write(1, new byte[0]);
    }
  }

  private void writeInTurn(int first, byte[] bytes) {
    write(first, bytes);
    write(1 - first, bytes);
  }

  private void write(int slot, byte[] bytes) {
    file.write((long) slot * BLOCK, ByteBuffer.wrap(Arrays.copyOf(bytes, BLOCK)));
    device.flush();
  }

  /** Tells key slots from layer files of the same size, which the graveyard also holds. */
  private boolean holdsAKey() {
    for (int slot = 0; slot < SLOTS; slot++) {
      ByteBuffer block = ByteBuffer.allocate(BLOCK);
      try {
        file.read((long) slot * BLOCK, block);
      } catch (FxfsException unreadable) {
        continue;
      }
      if (WrappedKey.starts(block.array())) {
        return true;
      }
    }
    return false;
  }

  private int newerSlot() {
    return generationOf(0) >= generationOf(1) ? 0 : 1;
  }

  private long generationOf(int slot) {
    WrappedKey key = tryRead(slot, problem -> {});
    return key == null ? -1 : key.generation();
  }

  @CanIgnoreReturnValue
  private @Nullable WrappedKey tryRead(int slot, Consumer<FxfsException> problems) {
    try {
      ByteBuffer block = ByteBuffer.allocate(BLOCK);
      file.read((long) slot * BLOCK, block);
      return WrappedKey.decode(block.array());
    } catch (FxfsException e) {
      e.throwIfTooNew();
      problems.accept(e);
      return null;
    }
  }
}
