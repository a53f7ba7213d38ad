package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.space.DataBlocks;
import dev.fxfs.internal.store.tree.ChangedKeys;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.TreeLoader;
import dev.fxfs.internal.store.tree.VolumeTrees;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.List;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/** The records in which one snapshot of a volume differs from another, by key. One thread. */
public final class Deltas implements AutoCloseable {
  private static final byte[] NONE = {};

  private final DataBlocks device;
  private final @Nullable ReplicationSnapshot base;
  private final ReplicationSnapshot target;
  private final byte[] afterKey;
  private final boolean inclusive;

  /** At most the units of one chunk. */
  private final Queue<Delta> ready = new ArrayDeque<>();

  private int part;
  private @Nullable Pass pass;

  /** One tree in both snapshots, and the keys in which the two may differ. */
  private record Pass(
      StoredTree before, StoredTree after, Cursor keys, boolean hasValues, byte[] firstKey) {}

  Deltas(
      DataBlocks device,
      @Nullable ReplicationSnapshot base,
      ReplicationSnapshot target,
      byte @Nullable [] afterKey,
      boolean inclusive) {
    this.inclusive = inclusive;
    this.base = base;
    this.target = target;
    this.afterKey = afterKey == null ? NONE : afterKey;
    this.device = device;
    part =
        this.afterKey.length < PortableKey.PART_BYTES
            ? PortableKey.FILES
            : PortableKey.partOf(this.afterKey);
  }

  /**
   * Null at the end. After a failure, the caller must start a new read.
   *
   * @throws SnapshotGoneException if either snapshot has been deleted
   */
  public @Nullable Delta next() {
    do {
      target.reading(this::step);
    } while (ready.isEmpty() && part < VolumeTrees.MAX_TREES);
    return ready.poll();
  }

  @Override
  public void close() {
    if (pass != null) {
      pass.keys.close();
      pass = null;
    }
  }

  /** Finds at most one changed record, so that deleting a snapshot does not wait for the rest. */
  private boolean step() {
    if (base != null) {
      base.checkNotGone();
    }
    if (ready.isEmpty() && part < VolumeTrees.MAX_TREES) {
      Pass now = pass == null ? begin() : pass;
      pass = now;
      Item item = now == null ? null : now.keys.next();
      if (now == null || item == null) {
        close();
        part++;
      } else if (Arrays.compareUnsigned(item.key(), now.firstKey) >= 0) {
        byte[] value = now.hasValues ? item.value() : now.after.get(item.key());
        compare(Key.decode(item.key()), now.before.get(item.key()), value);
      }
    }
    return true;
  }

  /** Null if the tree is the same in both snapshots. */
  private @Nullable Pass begin() {
    List<Long> before = base == null ? List.of() : base.layersOf(part);
    List<Long> after = target.layersOf(part);
    if (before.equals(after)) {
      return null;
    }
    StoredTree tree = target.open(part);
    if (base == null || before.isEmpty()) {
      return new Pass(TreeLoader.empty(0), tree, tree.scan(firstKey(), null), true, NONE);
    }
    StoredTree old = base.open(part);
    Cursor keys =
        base.id() < target.id()
            ? ChangedKeys.withEntriesSince(base.snapshot(), old, tree)
            : ChangedKeys.withEntriesSince(target.snapshot(), tree, old);
    return new Pass(old, tree, keys, false, firstKey());
  }

  /**
   * A tree key at or before the first one wanted. The last byte is cut off, since a unit's portable
   * key has an extra byte.
   */
  private byte[] firstKey() {
    return afterKey.length > PortableKey.PART_BYTES && PortableKey.partOf(afterKey) == part
        ? Arrays.copyOfRange(afterKey, PortableKey.PART_BYTES, afterKey.length - 1)
        : NONE;
  }

  private void compare(Key key, byte @Nullable [] before, byte @Nullable [] after) {
    if (!key.kind().isPortable()) {
      return;
    }
    if (!(key instanceof Key.Chunk chunk)) {
      byte[] place = new PortableKey(part, key, 0).encode();
      if (isWanted(place) && !Arrays.equals(before, after)) {
        ready.add(new Delta(place, after));
      }
      return;
    }
    List<Extent> old = before == null ? List.of() : Chunks.decode(chunk.index(), before);
    List<Extent> now = after == null ? List.of() : Chunks.decode(chunk.index(), after);
    for (int unit = 0; unit < PortableKey.UNITS; unit++) {
      PortableKey place = new PortableKey(part, key, unit);
      long first = place.firstBlock();
      long end = first + Extent.UNIT_BLOCKS;
      compareUnit(place, Runs.within(old, first, end), Runs.within(now, first, end));
    }
  }

  private void compareUnit(PortableKey place, List<Extent> before, List<Extent> after) {
    if (before.isEmpty() && after.isEmpty()) {
      return;
    }
    byte[] key = place.encode();
    if (isWanted(key) && !Arrays.equals(Chunks.encode(before, true), Chunks.encode(after, true))) {
      List<Extent> checked = PortableUnits.withChecksums(after, device);

      ready.add(
          new Delta(
              key, PortableUnits.encode(checked), before, checked, some -> blocksOf(place, some)));
    }
  }

  private byte[] blocksOf(PortableKey place, List<Extent> extents) {
    try {
      return target.reading(() -> PortableUnits.read(extents, device));
    } catch (FxfsException e) {
      long id = ((Key.Chunk) place.key()).objectId();
      throw e.in(
          place.part() == PortableKey.FILES
              ? "inode " + id
              : "a blob in " + VolumeTrees.nameAt(place.part()));
    }
  }

  private boolean isWanted(byte[] key) {
    return Arrays.compareUnsigned(key, afterKey) >= (inclusive ? 0 : 1);
  }
}
