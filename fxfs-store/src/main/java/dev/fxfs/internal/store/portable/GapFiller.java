package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.store.format.AuthTags;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.GatheredRange;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Metadata;
import dev.fxfs.internal.store.format.ObjectFlag;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.VolumeTrees;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Makes placeholders for lost records, so that a file with lost data cannot be read as if it were
 * whole: where its data may have been, it gets blocks that fail their checksums. Totals, link
 * counts and lost names are left to fsck. One thread.
 *
 * <p>A lost range of keys can cut into two objects, one at each end. Those between are gone
 * entirely.
 */
final class GapFiller {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int UNIT = Extent.UNIT_BLOCKS;
  private static final int OWNER_PERMISSIONS = 07700;

  private final LoadBatch batch;
  private final Consumer<Loss> losses;
  private final boolean encrypted;
  private final long volumeBlocks;

  // The object whose records are being loaded. Its own record is null if that is lost.
  private int part;
  private long objectId;
  private @Nullable ObjectRecord record;
  private boolean hasInline;
  private boolean hasGathered;
  private boolean hasEntries;
  private boolean hasXattrs;
  private long nextBlock;

  /** Until a gap is seen, an object without a record was already so in the source. */
  private boolean hasGaps;

  /** {@code volumeBlocks} is at least what the volume's data takes. */
  GapFiller(LoadBatch batch, Consumer<Loss> losses, boolean encrypted, long volumeBlocks) {
    this.batch = batch;
    this.losses = losses;
    this.encrypted = encrypted;
    this.volumeBlocks = volumeBlocks;
  }

  /**
   * Call it before each record is stored, also before {@link VolumeLoader} moves on to another
   * part.
   */
  void leaveObjectBefore(PortableKey place) {
    if (place.part() != part || place.objectId() != objectId) {
      endObject();
      part = place.part();
      objectId = place.objectId();
    }
  }

  /** Call it before a record is stored. {@code afterGap} says whether keys before it were lost. */
  void take(PortableKey place, byte[] value, boolean afterGap) {
    if (!(place.key() instanceof Key.OfObject key)) {
      return;
    }
    switch (key.kind()) {
      case NODE -> record = ObjectRecord.decode(value);
      case LINK -> {}
      case INLINE -> hasInline = true;
      case GATHERED -> hasGathered = true;
      case ENTRY -> hasEntries = true;
      case XATTR -> hasXattrs = true;
      case CHUNK -> {
        if (afterGap && record == null) {
          markLost(Math.max(nextBlock, hasInline ? 1 : 0), place.firstBlock());
        }
        nextBlock = place.firstBlock() + UNIT;
      }
    }
  }

  /** A placeholder for a tree's root directory, whose record is lost. */
  ObjectRecord rootDirectoryOf(int rootsPart) {
    if (rootsPart == PortableKey.FILES) {
      losses.accept(
          new Loss(
              rootsPart,
              WellKnown.ROOT_DIRECTORY,
              "its owner, mode and times are lost, and some of its names may be"));
    }
    return ObjectRecord.empty(
        ObjectKind.DIRECTORY, Metadata.untimed(0700, 0, 0, 2, WellKnown.ROOT_DIRECTORY, 0));
  }

  /** Handles one lost record, which is a unit, gathered writes or an extended attribute. */
  void skipOne(PortableKey place, boolean afterGap) {
    if (place.key() instanceof Key.Gathered) {
      return;
    }
    if (!(place.key() instanceof Key.Chunk)) {
      loseXattrs();
      return;
    }
    take(place, new byte[0], afterGap);
    long end = place.firstBlock() + UNIT;
    markLost(
        Math.max(place.firstBlock(), hasInline ? 1 : 0),
        record == null ? end : Math.min(end, BlockDevice.blocksFor(record.size())));
  }

  /** The records from {@code from} up to {@code to}, or to the end, are lost. */
  void skip(PortableKey from, @Nullable PortableKey to) {
    leaveObjectBefore(from);
    hasGaps = true;
    if (to == null || to.part() != part || to.objectId() > objectId + 1 || objectId == 0) {
      losses.accept(new Loss(part, 0, describe(from, to)));
    }
    ObjectRecord known = record;
    if (known == null) {
      return;
    }
    boolean endsHere = to != null && to.part() == part && to.objectId() == objectId;
    if (known.kind() == ObjectKind.FILE || known.kind() == ObjectKind.SYMLINK) {
      long sizeBlocks = BlockDevice.blocksFor(known.size());
      long first = blockAt(from, sizeBlocks);
      long end = to != null && endsHere ? blockAt(to, sizeBlocks) : sizeBlocks;
      boolean losesInline = known.inline() && !hasInline && (!endsHere || isPastInline(to));
      markLost(
          known.inline() && !losesInline ? Math.max(1, first) : first,
          losesInline ? Math.max(1, end) : end);
      if (losesInline) {
        store(known.withInline(false));
      }
    } else if (known.kind() == ObjectKind.DIRECTORY && !(from.key() instanceof Key.Xattr)) {
      report("some of its names may be lost");
    }
    if (known.has(ObjectFlag.XATTRS) && (!endsHere || isPastChunks(to))) {
      loseXattrs();
    }
  }

  /** Restricts the mode to the owner, or it could admit users whom the lost ACL kept out. */
  private void loseXattrs() {
    if (record != null) {
      store(record.withMetadata(record.metadata().maskPermissions(OWNER_PERMISSIONS)));
    }
    report("extended attributes may be lost, so only its owner has access");
  }

  /** Call it after the last record. */
  void endObject() {
    GatheredRange range = record == null ? null : record.gathered();
    if (range != null && !hasGathered) {
      // The range stays in the file's record, so reading it fails.
      report("bytes %d to %d are lost".formatted(range.start(), range.end() - 1));
    }
    if (objectId != 0
        && record == null
        && hasGaps
        && objectId != WellKnown.ROOT_DIRECTORY
        && !hasEntries
        && (hasInline || hasXattrs || hasGathered || nextBlock > 0)) {
      // Its size is lost, and so is whatever came after the last record.
      long end = Math.max(UNIT, nextBlock);
      put(end, end + 1);
      report("its size, owner, mode and times are lost, so reading it ends with an error");
    }
    objectId = 0;
    record = null;
    hasInline = false;
    hasGathered = false;
    hasEntries = false;
    hasXattrs = false;
    nextBlock = 0;
  }

  private static boolean isPastChunks(@Nullable PortableKey place) {
    return place != null
        && (place.key() instanceof Key.Xattr || place.key() instanceof Key.Gathered);
  }

  private static boolean isPastInline(@Nullable PortableKey place) {
    return place == null || place.key() instanceof Key.Chunk || isPastChunks(place);
  }

  /** The block of the file at which a key lies. */
  private static long blockAt(PortableKey place, long sizeBlocks) {
    if (place.key() instanceof Key.Chunk) {
      return Math.min(place.firstBlock(), sizeBlocks);
    }
    return isPastChunks(place) ? sizeBlocks : 0;
  }

  private static String describe(PortableKey from, @Nullable PortableKey to) {
    boolean samePart = to != null && to.part() == from.part();
    String range =
        "records of the inodes from "
            + Math.max(from.objectId(), WellKnown.ROOT_DIRECTORY)
            + (to != null && samePart ? " to " + to.objectId() : " on");
    if (from.part() != PortableKey.FILES) {
      return "records of blobs are lost, from "
          + VolumeTrees.nameAt(from.part())
          + (samePart ? "" : " on");
    } else if (from.objectId() != 0) {
      return range + (samePart ? "" : ", and of any blobs,") + " are lost";
    }
    return "the volume's quotas, if it had any,"
        + (to != null && samePart && to.objectId() == 0 ? "" : " and " + range)
        + " may be lost";
  }

  /**
   * Makes these blocks unreadable. Only a bounded number are marked, since the holes of a sparse
   * file may be far larger than the volume.
   */
  private void markLost(long first, long end) {
    if (first >= end) {
      return;
    }
    ObjectRecord known = record;
    long bound = Math.max(volumeBlocks, known == null ? 0 : known.blockCount());
    long markedEnd = Math.min(end, (first + bound) / UNIT * UNIT);
    for (long at = first; at < markedEnd; at = (at / UNIT + 1) * UNIT) {
      put(at, Math.min(markedEnd, (at / UNIT + 1) * UNIT));
    }
    long lastByte = Math.min(end * BLOCK - 1, known == null ? Long.MAX_VALUE : known.size() - 1);
    report(
        "bytes %d to %d are lost".formatted(first * BLOCK, lastByte)
            + (markedEnd == end ? "" : ", and read as zeros from " + markedEnd * BLOCK + " on"));
    nextBlock = Math.max(nextBlock, (markedEnd + UNIT - 1) / UNIT * UNIT);
  }

  /**
   * Stores blocks with wrong checksums, within one unit. As a packed extent, a whole unit takes one
   * block.
   */
  private void put(long first, long end) {
    boolean packed = first % UNIT == 0 && end - first > 1;
    int stored = packed ? 1 : (int) (end - first);
    byte[] blocks = new byte[stored * BLOCK];
    int[] wrong =
        Arrays.stream(Checksums.ofBlocks(ByteBuffer.wrap(blocks))).map(sum -> ~sum).toArray();
    Extent extent =
        Extent.checked(first, 0, wrong)
            .withTags(
                encrypted ? new AuthTags(objectId, new byte[stored * AuthTags.BYTES_EACH]) : null);
    Key.Chunk chunk = new Key.Chunk(objectId, Key.DATA_ATTRIBUTE, first / Chunks.CHUNK_BLOCKS);
    batch.makeRoom();
    batch.add(
        chunk,
        first,
        end,
        List.of(Piece.written(packed ? extent.packing(end) : extent, ByteBuffer.wrap(blocks))));
  }

  private void store(ObjectRecord changed) {
    record = changed;
    batch.add(new Key.Node(objectId), changed.encode());
  }

  private void report(String message) {
    losses.accept(new Loss(part, objectId, message));
  }
}
