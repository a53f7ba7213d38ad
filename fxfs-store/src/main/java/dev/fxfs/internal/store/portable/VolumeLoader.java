package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.volume.VolumeAdmin;
import dev.fxfs.internal.store.volume.VolumeRestore;
import dev.fxfs.internal.store.volume.Volumes;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Builds a volume from portable records, in bounded memory. After a failure it takes no more
 * records, and the device must be formatted again. One thread.
 */
public final class VolumeLoader {
  private final VolumeRestore restore;
  private final VolumeSettings settings;
  private final Supplier<ReplicationSource> source;
  private final LoadBatch batch;

  private byte[] lastKey = {};
  private int part = PortableKey.FILES;

  private @Nullable GapFiller filler;
  private boolean afterGap;
  private boolean lostRecords;

  /** Set during each call, so that one which throws leaves it set. */
  private boolean unusable;

  /** {@code source} gives the volume once it is finished. */
  public VolumeLoader(
      Volumes volumes,
      VolumeAdmin admin,
      String name,
      VolumeSettings settings,
      Supplier<ReplicationSource> source) {
    this.settings = settings;
    this.source = source;
    restore = admin.restore(settings.toRecord(name), settings.key());
    batch =
        new LoadBatch(
            restore.transactions(), volumes.dataBlocks(), settings.key() != null, restore.tree());
  }

  /** Takes the next record, and keeps its arrays. Fails with CORRUPT if malformed or unordered. */
  public void add(byte[] key, byte[] value, byte[] blocks) {
    begin();
    try {
      PortableKey place = PortableKey.decode(key);
      PortableKey.require(Arrays.compareUnsigned(key, lastKey) > 0, "it is out of order");
      lastKey = key;
      add(place, value, blocks);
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
    finish(() -> {});
  }

  /**
   * Like {@link #finish}, and takes a replication snapshot of exactly what was loaded, before the
   * graveyards are drained.
   */
  public ReplicationSnapshot finishHolding(String owner) {
    List<ReplicationSnapshot> taken = new ArrayList<>(1);
    finish(() -> taken.add(source.get().take(owner)));
    return taken.get(0);
  }

  private void finish(Runnable first) {
    begin();
    if (filler != null) {
      filler.endObject();
    }
    endPart();
    restore.finish(first);
  }

  private void add(PortableKey place, byte[] value, byte[] blocks) {
    enter(place);
    if (place.key() instanceof Key.Chunk chunk) {
      List<Extent> extents = PortableUnits.decode(place, value, blocks, settings.key() != null);
      PortableKey.require(chunk.attribute() == Key.DATA_ATTRIBUTE, "its attribute is unknown");
      prepare(place, value);
      batch.add(place.key(), extents, blocks);
    } else {
      PortableKey.require(blocks.length == 0, "it cannot have blocks");
      place.check(value);
      prepare(place, value);
      batch.add(place.key(), value);
    }
  }

  private void enter(PortableKey place) {
    if (filler != null) {
      filler.leaveObjectBefore(place);
    }
    if (place.part() != part) {
      endPart();
      part = place.part();
      batch.switchTo(restore.addTree(part));
    }
  }

  private void prepare(PortableKey place, byte[] value) {
    if (filler != null) {
      filler.take(place, value, afterGap);
    }
    afterGap = false;
    batch.makeRoomFor(place.key());
  }

  private void endPart() {
    batch.commit();
    ObjectRecord root = batch.tree().findObject(WellKnown.ROOT_DIRECTORY);
    if (root == null && lostRecords && filler != null) {
      batch.add(new Key.Node(WellKnown.ROOT_DIRECTORY), filler.rootDirectoryOf(part).encode());
      batch.commit();
      return;
    }
    PortableKey.require(
        root != null && root.kind() == ObjectKind.DIRECTORY, "a root directory is missing");
  }

  private void begin() {
    if (unusable) {
      throw new IllegalStateException("the load has failed or is finished");
    }
    unusable = true;
  }
}
