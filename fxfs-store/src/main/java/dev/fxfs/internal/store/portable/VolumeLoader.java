package dev.fxfs.internal.store.portable;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.Time;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.RecordSource;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.volume.Draft;
import dev.fxfs.internal.store.volume.DraftAdoption;
import dev.fxfs.internal.store.volume.Drafts;
import dev.fxfs.internal.store.volume.Volumes;
import java.time.Instant;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Builds the next state of a volume from portable records, in bounded memory. They go into a {@link
 * Draft}, so the volume changes only at the end. After a failure it takes no more. One thread.
 *
 * <p>The draft starts from the volume's newest snapshot. If the records tell the changes from
 * another, or from nothing, then the changes that lead back there are merged into them.
 */
public final class VolumeLoader implements AutoCloseable {
  private final DraftAdoption adoption;
  private final Draft draft;
  private final String name;
  private final VolumeSettings settings;
  private final Volumes volumes;
  private final @Nullable ReplicationSnapshot base;
  private final LoadBatch batch;
  private final UnitResolver units;
  private final LoadProgress start;
  private final @Nullable Deltas undo;
  private @Nullable Delta nextUndo;
  private byte[] lastKey;
  private int part = PortableKey.FILES;
  private @Nullable StoredTree openBase;
  private @Nullable GapFiller filler;
  private boolean afterGap;
  private boolean lostRecords;

  /** Set during each call, so that one which throws leaves it set. */
  private boolean unusable;

  private VolumeLoader(
      Volumes volumes,
      DraftAdoption adoption,
      Draft draft,
      String name,
      VolumeSettings settings,
      @Nullable ReplicationSnapshot base,
      LoadProgress start) {
    this.volumes = volumes;
    this.adoption = adoption;
    this.draft = draft;
    this.name = name;
    this.settings = settings;
    this.base = base;
    this.start = start;
    lastKey = start.lastKey();
    boolean encrypted = settings.key() != null;
    batch = new LoadBatch(draft, volumes.dataBlocks(), encrypted, this::progress);
    units = new UnitResolver(volumes.dataBlocks(), encrypted, this::treeOf);
    VolumeSnapshot origin = draft.origin();
    if (origin == null || (base != null && base.id() == origin.epoch())) {
      undo = null;
    } else {
      ReplicationSnapshot newest = new ReplicationSnapshot(volumes, origin);
      undo =
          base == null
              ? newest.read(null, lastKey)
              : new Deltas(volumes.dataBlocks(), newest, base, lastKey, /* inclusive= */ false);
    }
  }

  /**
   * Goes on with the volume's draft if that is of the same two states, and otherwise starts one.
   */
  public static VolumeLoader open(
      Volumes volumes,
      Drafts drafts,
      DraftAdoption adoption,
      String name,
      VolumeSettings settings,
      @Nullable ReplicationSnapshot base,
      long identity) {
    LoadProgress fresh =
        new LoadProgress(identity, base == null ? 0 : base.identity(), new byte[0]);
    Draft draft =
        drafts.open(
            name,
            base == null ? null : base.snapshot(),
            noted -> {
              LoadProgress earlier = Objects.requireNonNull(LoadProgress.decode(noted));
              return earlier.identity() == identity
                  && earlier.baseIdentity() == fresh.baseIdentity();
            });
    try {
      if (base != null) {
        base.checkNotGone();
      }
      if (settings.mayHoldZstd()) {
        drafts.allowZstd();
      }
      LoadProgress start = Objects.requireNonNullElse(LoadProgress.decode(draft.progress()), fresh);
      return new VolumeLoader(volumes, adoption, draft, name, settings, base, start);
    } catch (RuntimeException e) {
      draft.close();
      throw e;
    }
  }

  /** The key up to which an earlier load has got, or an empty one. Only later keys may come. */
  public byte[] resumesAfter() {
    return start.lastKey();
  }

  /** Takes the next record, and keeps its arrays. Fails with CORRUPT if malformed or unordered. */
  public void add(byte[] key, byte[] value, byte[] blocks) {
    add(new PortableRecord(key, value, blocks));
  }

  /** The same for any change. */
  public void add(PortableRecord record) {
    begin();
    byte[] key = record.key();
    undoUpTo(key);
    try {
      PortableKey.require(Arrays.compareUnsigned(key, lastKey) > 0, "it is out of order");
      apply(record);
    } catch (FxfsException e) {
      String shown = HexFormat.of().formatHex(key, 0, Math.min(key.length, 32));
      throw e.code() == ErrorCode.CORRUPT ? e.in("the record " + shown) : e;
    }
    unusable = false;
  }

  /**
   * Allows {@link #skip}. Call it before the first record.
   *
   * @param volumeBytes at least what the volume's data takes
   */
  public void allowGaps(long volumeBytes, Consumer<Loss> losses) {
    filler =
        new GapFiller(batch, losses, settings.key() != null, volumeBytes / BlockDevice.BLOCK_BYTES);
  }

  /**
   * Declares as lost the records from the key {@code from} up to {@code to}, or to the end. The
   * volume then needs a repair by fsck.
   *
   * @param to for a single record, its key with a zero byte appended
   */
  public void skip(byte[] from, byte @Nullable [] to) {
    begin();
    PortableKey first = PortableKey.decode(from);
    GapFiller gaps = Objects.requireNonNull(filler);
    if (Arrays.equals(to, Arrays.copyOf(from, from.length + 1))) {
      enter(first);
      gaps.skipOne(first, afterGap);
      afterGap = false;
    } else {
      // Do not enter the part: its tree is made only once one of its records arrives.
      gaps.skip(first, to == null ? null : PortableKey.decode(to));
      afterGap = true;
    }
    lostRecords = true;
    unusable = false;
  }

  /** Takes the volume into service, durably. Fails with CORRUPT if a root directory is missing. */
  public void finish() {
    adopt(null);
  }

  /** Like {@link #finish}, with a snapshot of exactly what was loaded, which it returns. */
  @CanIgnoreReturnValue
  public ReplicationSnapshot finishAs(String snapshotName, Instant time) {
    synchronized (volumes) {
      adopt(new DraftAdoption.NewSnapshot(snapshotName, Time.of(time), start.identity()));
      return new ReplicationSnapshot(
          volumes, Objects.requireNonNull(volumes.get(name).lineage().newest()));
    }
  }

  /** The same with a replication snapshot. */
  public ReplicationSnapshot finishHolding(String owner, Instant time) {
    return finishAs(VolumeSnapshot.INTERNAL_PREFIX + owner, time);
  }

  /** Deletes what has been loaded. */
  public void discard() {
    close();
    draft.discard();
  }

  /** Keeps what has been committed, so that a later load can go on from there. */
  @Override
  public void close() {
    unusable = true;
    if (undo != null) {
      undo.close();
    }
    draft.close();
  }

  private void adopt(DraftAdoption.@Nullable NewSnapshot snapshot) {
    begin();
    undoUpTo(null);
    if (filler != null) {
      filler.endObject();
    }
    endPart();
    adoption.adopt(draft, settings.toRecord(name), settings.key(), snapshot);
  }

  /** Applies the changes towards the base below this key, or all, and drops the one at it. */
  private void undoUpTo(byte @Nullable [] key) {
    while (undo != null) {
      Delta delta = nextUndo == null ? undo.next() : nextUndo;
      int order = delta == null ? 1 : key == null ? -1 : Arrays.compareUnsigned(delta.key(), key);
      nextUndo = order > 0 ? delta : null;
      if (delta == null || order >= 0) {
        return;
      }
      apply(
          base == null
              ? new PortableRecord(delta.key(), null, PortableRecord.NO_BLOCKS)
              : RecordReader.towardsBase(delta));
    }
  }

  private void apply(PortableRecord record) {
    PortableKey place = PortableKey.decode(record.key());
    byte[] value = record.value();
    enter(place);
    batch.makeRoom();
    if (place.key() instanceof Key.Chunk chunk) {
      PortableKey.require(chunk.attribute() == Key.DATA_ATTRIBUTE, "its attribute is unknown");
      List<Piece> pieces = units.resolve(place, record);
      if (draft.origin() != null) {
        pieces = units.reusing(pieces, batch.tree(), chunk.objectId());
      }
      tellFiller(place, value);
      batch.add(chunk, place.firstBlock(), place.firstBlock() + Extent.UNIT_BLOCKS, pieces);
    } else {
      PortableKey.require(
          record.blocks().length == 0 && record.references().isEmpty(), "it cannot have blocks");
      place.check(value);
      tellFiller(place, value);
      batch.add(place.key(), value == null ? Item.tombstone() : value);
    }
    lastKey = record.key();
  }

  private RecordSource treeOf(BlockReference reference) {
    int wanted = reference.part();
    if (reference.holder() == BlockReference.Holder.EARLIER_UNIT) {
      PortableKey.require(wanted <= part, "it refers to blocks that are yet to come");
      batch.commitUnitsOf(reference.objectId());
      return wanted == part ? batch.tree() : draft.state().open(wanted);
    }
    ReplicationSnapshot snapshot = base;
    if (snapshot == null) {
      throw FxfsException.corrupt("it refers to an earlier snapshot, and there is none");
    }
    if (openBase == null || openBase.id() != snapshot.treeIdOf(wanted)) {
      openBase = snapshot.open(wanted);
    }
    return openBase;
  }

  private void enter(PortableKey place) {
    if (filler != null) {
      filler.leaveObjectBefore(place);
    }
    if (place.part() != part) {
      endPart();
      part = place.part();
      batch.switchTo(part);
    }
  }

  private void tellFiller(PortableKey place, byte @Nullable [] value) {
    if (filler != null && value != null) {
      filler.take(place, value, afterGap);
    }
    afterGap = false;
  }

  /** A bucket may lose all its records, as in a rollback at the source. */
  private void endPart() {
    batch.commit();
    ObjectRecord root = batch.tree().findObject(WellKnown.ROOT_DIRECTORY);
    if (root == null && lostRecords && filler != null) {
      batch.add(new Key.Node(WellKnown.ROOT_DIRECTORY), filler.rootDirectoryOf(part).encode());
      batch.commit();
    } else if (root != null || part == PortableKey.FILES || !isEmpty(batch.tree())) {
      PortableKey.require(
          root != null && root.kind() == ObjectKind.DIRECTORY, "a root directory is missing");
    }
  }

  private static boolean isEmpty(RecordSource tree) {
    try (Cursor records = tree.scan(new byte[0], null)) {
      return records.next() == null;
    }
  }

  private byte[] progress() {
    return new LoadProgress(start.identity(), start.baseIdentity(), lastKey).encode();
  }

  private void begin() {
    if (unusable) {
      throw new IllegalStateException("the load has failed or is finished");
    }
    unusable = true;
  }
}
