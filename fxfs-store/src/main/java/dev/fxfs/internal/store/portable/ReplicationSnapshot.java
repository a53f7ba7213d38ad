package dev.fxfs.internal.store.portable;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.format.Time;
import dev.fxfs.internal.store.format.TreeTotals;
import dev.fxfs.internal.store.space.MetadataReserve;
import dev.fxfs.internal.store.space.SizePolicy;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.TreeLoader;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.tree.VolumeTrees;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.VolumeState;
import dev.fxfs.internal.store.volume.Volumes;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A snapshot as a copy of the volume reads it: a user's, or a hidden one that was taken for that.
 * It may be deleted at any time, after which every read throws {@link SnapshotGoneException}.
 * Thread-safe.
 */
public final class ReplicationSnapshot {
  private static final long MIB = 1 << 20;

  /** Room for a block's checksum and reference count, in case it becomes an extent of its own. */
  private static final int RECORD_BYTES_PER_BLOCK = 16;

  /** The superblocks, and the least that the journal and the headroom take. */
  private static final long FIXED_BYTES = 8 * MIB;

  /** The journal and the headroom grow with the device, to less than one part in this many. */
  private static final int GROWING_SHARE = 24;

  /** Stands for layers with replayed records over them, and equals those of no snapshot. */
  private static final List<Long> WITH_JOURNAL = List.of(-1L);

  private final Volumes volumes;
  private final VolumeSnapshot snapshot;

  @GuardedBy("this")
  private @Nullable Map<Long, List<Long>> layers;

  /** Set if this stands for the volume itself, in a file system that cannot change. */
  private final @Nullable VolumeState unchanging;

  ReplicationSnapshot(Volumes volumes, VolumeSnapshot snapshot) {
    this(volumes, snapshot, null);
  }

  ReplicationSnapshot(Volumes volumes, VolumeSnapshot snapshot, @Nullable VolumeState unchanging) {
    this.unchanging = unchanging;
    this.volumes = volumes;
    this.snapshot = snapshot;
  }

  /** Those of a volume that can be read, hidden ones too, oldest first. */
  public static List<ReplicationSnapshot> allOf(Volumes volumes, Volume volume) {
    return volume.lineage().snapshots().stream()
        .map(snapshot -> new ReplicationSnapshot(volumes, snapshot))
        .filter(snapshot -> !snapshot.isGone())
        .toList();
  }

  /** Passes one of its trees to a short read, unless the snapshot has been deleted. */
  public void readTree(int part, Consumer<StoredTree> read) {
    try {
      reading(
          () -> {
            read.accept(open(part));
            return true;
          });
    } catch (SnapshotGoneException gone) {
      // It has nothing to read any more.
    }
  }

  /** Rises with each snapshot, and is never reused in this volume. */
  public long id() {
    return snapshot.epoch();
  }

  /** The same in every copy of this snapshot. */
  public long identity() {
    return snapshot.record().identity();
  }

  /** Null if it is hidden. */
  public @Nullable String name() {
    return snapshot.isInternal() ? null : snapshot.name();
  }

  /** Null unless it is hidden. */
  public @Nullable String owner() {
    return snapshot.owner();
  }

  /** Whether it came from another file system. */
  public boolean isReceived() {
    return snapshot.record().received();
  }

  public Instant time() {
    Time time = snapshot.record().time();
    return Instant.ofEpochSecond(time.seconds(), time.nanos());
  }

  public boolean isGone() {
    return unchanging == null && !volumes.readGuard().isReadable(snapshot);
  }

  /**
   * What has changed since {@code base}, which is an earlier snapshot of the same volume, or for
   * null all records. It leaves out the keys up to and including {@code afterKey}.
   */
  public Deltas read(@Nullable ReplicationSnapshot base, byte @Nullable [] afterKey) {
    if (base != null && (base.snapshot.volumeId() != snapshot.volumeId() || base.id() > id())) {
      throw new IllegalArgumentException("the base is not an earlier state of this volume");
    }
    return new Deltas(volumes.dataBlocks(), base, this, afterKey, /* inclusive= */ false);
  }

  /**
   * The same changes for a receiver that has {@code base}, without the blocks that it has.
   *
   * @param losses is told of damaged data, which is then sent as it is; null to fail
   */
  public RecordReader readShared(
      @Nullable ReplicationSnapshot base,
      byte @Nullable [] afterKey,
      @Nullable Consumer<Loss> losses) {
    return readShared(base, afterKey, losses, SharedBlockIndex.WINDOW_EXTENTS);
  }

  /** {@code windowExtents} bounds the memory that finding clones takes. */
  public RecordReader readShared(
      @Nullable ReplicationSnapshot base,
      byte @Nullable [] afterKey,
      @Nullable Consumer<Loss> losses,
      int windowExtents) {
    return new RecordReader(
        read(base, afterKey),
        new SharedBlockIndex(base, this, volumes.counts(), windowExtents),
        losses);
  }

  /** All records from this key on. */
  public Deltas readFrom(byte[] firstKey) {
    return readFrom(null, firstKey);
  }

  Deltas readFrom(@Nullable ReplicationSnapshot base, byte[] firstKey) {
    return new Deltas(volumes.dataBlocks(), base, this, firstKey, /* inclusive= */ true);
  }

  /** The size, in whole MiB, of a device on which a new file system can load this. */
  public long deviceBytes() {
    long blocks = 0;
    long boundBytes = 0;
    for (int i = PortableKey.FILES; i < VolumeTrees.MAX_TREES; i++) {
      int part = i;
      StoredTree tree = reading(() -> open(part));
      TreeTotals usage = reading(() -> tree.usage());
      blocks += usage.blocks() - usage.savedBlocks();
      boundBytes += tree.boundBytes();
    }
    // Half as much again, for longer addresses and for the layers of the root store.
    blocks += MetadataReserve.blocksToCompact(boundBytes * 3 / 2 + blocks * RECORD_BYTES_PER_BLOCK);
    long bytes = blocks * BlockDevice.BLOCK_BYTES + FIXED_BYTES;
    bytes += bytes / GROWING_SHARE;
    return Math.max(SizePolicy.MIN_DEVICE_BYTES, (bytes / MIB + 1) * MIB);
  }

  VolumeSnapshot snapshot() {
    return snapshot;
  }

  long sequence() {
    return snapshot.record().sequence();
  }

  /** Runs a short read, during which no replication snapshot is deleted. */
  @CanIgnoreReturnValue
  <T extends @Nullable Object> T reading(Supplier<T> read) {
    return volumes
        .readGuard()
        .whileReading(
            () -> {
              checkNotGone();
              return read.get();
            });
  }

  void checkNotGone() {
    if (isGone()) {
      throw new SnapshotGoneException();
    }
  }

  /** Call it, and use the tree, only inside {@link #reading}. */
  StoredTree open(int part) {
    if (unchanging != null) {
      return unchanging.open(part);
    }
    return layersOf(part).isEmpty() ? TreeLoader.empty(0) : volumes.forest().open(treeIdOf(part));
  }

  synchronized List<Long> layersOf(int part) {
    if (layers == null) {
      layers = volumes.layersOf(snapshot.record().treeId());
    }
    if (unchanging != null && layers.containsKey(treeIdOf(part))) {
      return WITH_JOURNAL;
    }
    return layers.getOrDefault(treeIdOf(part), List.of());
  }

  long treeIdOf(int part) {
    return VolumeTrees.idAt(snapshot.record().treeId(), part);
  }
}
