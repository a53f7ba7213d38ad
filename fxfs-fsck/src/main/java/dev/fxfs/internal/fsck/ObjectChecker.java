package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.EntryRecord;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.GatheredData;
import dev.fxfs.internal.store.format.GatheredRange;
import dev.fxfs.internal.store.format.InlineData;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Metadata;
import dev.fxfs.internal.store.format.ObjectFlag;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.RecordKind;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.format.Time;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.format.XattrValue;
import dev.fxfs.internal.store.node.GatheredWrites;
import dev.fxfs.internal.store.node.Xattrs;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Checks the records of one object, which arrive in key order. Where two disagree, the one with the
 * later sequence wins: the other may be an old version that shows because a newer one was lost.
 */
final class ObjectChecker {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  private final DeviceCheck check;
  private final CorrectedTree tree;
  private final StoreChecker.Rules rules;
  private final long id;
  private final boolean inGraveyard;

  private @Nullable ObjectRecord stored;
  private long sequence = Long.MIN_VALUE;

  /** If the object's own record is lost, the first of its other records decides the kind. */
  private @Nullable ObjectKind kind;

  private long size;
  private long blocks;
  private long savedBlocks;
  private boolean inline;
  private long inlineSequence;
  private @Nullable GatheredRange gathered;
  private long gatheredSequence;
  private boolean gatheredIsIntact;

  /** The flags that the object's other records require. An extra flag is harmless. */
  private final Set<ObjectFlag> needed = EnumSet.noneOf(ObjectFlag.class);

  private long entries;
  private long subdirectories;

  ObjectChecker(
      DeviceCheck check,
      CorrectedTree tree,
      StoreChecker.Rules rules,
      long id,
      boolean inGraveyard) {
    this.check = check;
    this.tree = tree;
    this.rules = rules;
    this.id = id;
    this.inGraveyard = inGraveyard;
    kind =
        !tree.isVolume()
            ? ObjectKind.SYSTEM
            : isRoot() ? ObjectKind.DIRECTORY : tree.bucketId() == null ? null : ObjectKind.FILE;
  }

  /** The record for an object that has lost its own: private to root, and with no times. */
  static ObjectRecord placeholder(ObjectKind kind) {
    boolean directory = kind == ObjectKind.DIRECTORY;
    Time never = Time.EPOCH;
    return ObjectRecord.empty(
        kind,
        new Metadata(
            directory ? 0700 : 0600, 0, 0, directory ? 2 : 1, 0, 0, never, never, never, never));
  }

  long id() {
    return id;
  }

  long savedBlocks() {
    return savedBlocks;
  }

  /** Checks one record, and throws if it must be deleted. */
  void accept(Key.OfObject key, Item item) {
    if (key.kind().holder() != RecordKind.Holder.ANY_STORE && !tree.isVolume()) {
      throw FxfsException.corrupt("it belongs in a volume");
    }
    switch (key.kind()) {
      case NODE -> acceptNode(ObjectRecord.decode(item.value()), item.sequence());
      case LINK -> rules.record(key, item.value());
      case INLINE -> acceptInline((Key.Inline) key, item);
      case CHUNK -> acceptChunk((Key.Chunk) key, item);
      case ENTRY -> acceptEntry(key, item.value());
      case XATTR -> acceptXattr(((Key.Xattr) key).name(), XattrValue.decode(item.value()));
      case GATHERED -> acceptGathered(key, item);
    }
  }

  /** The corrected record, or null if there is no such object. */
  @Nullable ObjectRecord finish() {
    separateInlineFromGathered();
    countGathered();
    if (kind == null
        || (stored == null
            && blocks + entries == 0
            && !inline
            && gathered == null
            && needed.isEmpty())) {
      return null;
    }
    ObjectRecord old = stored == null ? placeholder(kind) : stored;
    ObjectRecord record =
        old.plusBlocks(blocks - old.blockCount())
            .withInline(inline)
            .withGathered(gathered)
            .withSize(kind == ObjectKind.DIRECTORY ? entries : size);
    for (ObjectFlag flag : needed) {
      record = record.with(flag, true);
    }
    int links = old.metadata().links();
    // A directory that was removed has no links.
    if (kind == ObjectKind.DIRECTORY && (links != 0 || entries != 0)) {
      int expected = (int) Math.min(Integer.MAX_VALUE, 2 + subdirectories);
      record = links == expected ? record : DirectoryEditor.withLinks(record, expected);
    }
    if (stored != null && tree.isVolume() && !isRemoved() && tree.source().hasGapIn(id)) {
      tree.report(
          Defect.SUSPECT_OBJECT, id, "may have lost records, and be incomplete or out of date");
    }
    if (stored == null) {
      tree.report(Defect.MISSING_OBJECT, id, "has lost its owner, mode, times and exact size");
    } else if (!compare(stored, record)) {
      return record;
    }
    tree.put(new Key.Node(id), record.encode());
    return record;
  }

  /** Reports the differences, and says whether there are any. */
  private boolean compare(ObjectRecord old, ObjectRecord record) {
    Defect sizeDefect = kind == ObjectKind.DIRECTORY ? Defect.DIRECTORY_SIZE : Defect.FILE_SIZE;
    boolean differs = compare(sizeDefect, "size", old.size(), record.size());
    differs |= compare(Defect.BLOCK_COUNT, "block count", old.blockCount(), blocks);
    int links = record.metadata().links();
    differs |= compare(Defect.LINK_COUNT, "link count", old.metadata().links(), links);
    for (ObjectFlag flag : needed) {
      if (!old.has(flag)) {
        tree.report(Defect.OBJECT_FLAGS, id, "lacks the flag " + flag);
        differs = true;
      }
    }
    if (!Objects.equals(old.gathered(), gathered)) {
      tree.report(Defect.INLINE_DATA, id, "does not match its gathered writes");
      differs = true;
    }
    if (old.inline() != inline) {
      tree.report(
          Defect.INLINE_DATA, id, inline ? "hides its inline data" : "has lost its inline data");
      return true;
    }
    return differs;
  }

  private boolean compare(Defect defect, String what, long found, long expected) {
    if (found != expected) {
      tree.report(defect, id, "has the " + what + " " + found + " in place of " + expected);
    }
    return found != expected;
  }

  private boolean isRemoved() {
    return inGraveyard && stored != null && stored.metadata().links() == 0;
  }

  private boolean isRoot() {
    return id == WellKnown.ROOT_DIRECTORY;
  }

  private void acceptNode(ObjectRecord record, long recordSequence) {
    if (kind == null ? record.kind() == ObjectKind.SYSTEM : record.kind() != kind) {
      throw FxfsException.corrupt("it cannot be of the kind " + record.kind());
    }
    stored = record;
    sequence = recordSequence;
    kind = record.kind();
    size = record.size();
    gathered = record.kind() == ObjectKind.FILE ? record.gathered() : null;
    gatheredSequence = recordSequence;
  }

  private void acceptEntry(Key key, byte[] value) {
    if (kind != null && kind != ObjectKind.DIRECTORY) {
      throw FxfsException.corrupt("it has an entry but is no directory");
    }
    rules.record(key, value);
    kind = ObjectKind.DIRECTORY;
    entries++;
    subdirectories += EntryRecord.decode(value).kind() == kind ? 1 : 0;
  }

  private void acceptXattr(byte[] name, byte[] value) {
    int nameBytes = name.length - tree.properties().nameOverheadBytes();
    int valueBytes = value.length - tree.properties().valueOverheadBytes();
    if (nameBytes <= 0
        || nameBytes > Xattrs.MAX_NAME_BYTES
        || valueBytes < 0
        || valueBytes > Xattrs.MAX_VALUE_BYTES) {
      throw FxfsException.corrupt("an extended attribute has an impossible length");
    }
    kind = kind == null ? ObjectKind.FILE : kind;
    needed.add(ObjectFlag.XATTRS);
  }

  private void requireContents(long attribute) {
    boolean hasContents =
        kind == null
            || kind == ObjectKind.FILE
            || kind == ObjectKind.SYMLINK
            || kind == ObjectKind.SYSTEM;
    if (!hasContents || attribute != Key.DATA_ATTRIBUTE) {
      throw FxfsException.corrupt("it cannot have data in attribute " + attribute);
    }
    kind = kind == null ? ObjectKind.FILE : kind;
  }

  private void acceptInline(Key.Inline key, Item item) {
    byte[] data = InlineData.decode(item.value());
    requireContents(key.attribute());
    int length = data.length - tree.properties().valueOverheadBytes();
    if (length < 0 || length > InlineData.MAX_BYTES) {
      throw FxfsException.corrupt("its inline data has an impossible length");
    }
    boolean newer = item.sequence() > sequence;
    if (stored != null && !stored.inline() && !newer) {
      tree.report(Defect.INLINE_DATA, id, "has inline data that it no longer uses");
      tree.delete(key);
      return;
    }
    inline = true;
    inlineSequence = item.sequence();
    // Encrypted data cannot be truncated without the key.
    if (length > size && (newer || tree.properties().encrypted())) {
      size = length;
    } else if (length > size) {
      tree.report(Defect.DATA_PAST_END, id, "has inline data past its end");
      tree.put(key, InlineData.encode(Arrays.copyOf(data, (int) size)));
    }
  }

  private void acceptGathered(Key key, Item item) {
    List<GatheredData.Write> writes = GatheredData.decode(item.value());
    if (kind != null && kind != ObjectKind.FILE) {
      throw FxfsException.corrupt("it has gathered writes but is no file");
    }
    kind = ObjectKind.FILE;
    GatheredRange found = GatheredData.rangeOf(writes, tree.properties().valueOverheadBytes());
    if (found != null && item.sequence() > sequence) {
      gathered = found;
      gatheredSequence = item.sequence();
    } else if (gathered == null) {
      tree.report(Defect.INLINE_DATA, id, "has gathered writes that it no longer uses");
      tree.delete(key);
    }
    gatheredIsIntact = found != null && found.equals(gathered);
  }

  /**
   * Drops the older of inline data and gathered writes if both cover the first block. The gathered
   * writes would hide any later write to the inline data.
   */
  private void separateInlineFromGathered() {
    if (!inline || gathered == null || gathered.firstBlock() > 0) {
      return;
    }
    tree.report(Defect.INLINE_DATA, id, "has both inline data and gathered writes in its place");
    if (gatheredSequence > inlineSequence) {
      inline = false;
      tree.delete(new Key.Inline(id, Key.DATA_ATTRIBUTE));
    } else {
      gathered = null;
      tree.delete(new Key.Gathered(id));
    }
  }

  /** Keeps a range whose bytes are lost, so that a read fails and does not return older data. */
  private void countGathered() {
    GatheredRange range = gathered;
    if (range == null) {
      return;
    }
    if (!gatheredIsIntact && !isRemoved()) {
      tree.report(
          Defect.BAD_DATA, id, "has lost bytes " + range.start() + " to " + (range.end() - 1));
    }
    size = Math.max(size, range.end());
    long index = range.firstBlock() / Chunks.CHUNK_BLOCKS;
    byte[] chunk = tree.get(new Key.Chunk(id, Key.DATA_ATTRIBUTE, index).encode());
    blocks +=
        GatheredWrites.holesBeneath(range, chunk == null ? List.of() : Chunks.decode(index, chunk));
  }

  private void acceptChunk(Key.Chunk key, Item item) {
    List<Extent> extents = Chunks.decode(key.index(), item.value());
    requireContents(key.attribute());
    boolean changed = false;
    List<Extent> kept = new ArrayList<>(extents.size());
    for (Extent extent : extents) {
      if (!check.extents().isPossible(tree, extent)) {
        tree.report(Defect.BAD_EXTENT, id, "has an impossible extent: " + extent);
      } else if (tree.isVolume()) {
        for (Extent part : withinFile(extent, item.sequence())) {
          kept.addAll(check.extents().correct(tree, id, item.key(), part, isRemoved()));
        }
        changed |= extent.born() > tree.properties().epoch();
      } else {
        kept.add(extent);
      }
    }
    long count = Runs.blockCount(kept);
    blocks += count;
    for (Extent extent : kept) {
      if (tree.properties().ownsReference(extent)) {
        check.blockUsage().add(extent.deviceRange(), rules.useOf(id), tree.id(), id);
      }
      savedBlocks += extent.savedBlocks();
      if (extent.kind() == Extent.Kind.PACKED) {
        needed.add(ObjectFlag.PACKED);
      }
      if (extent.kind() == Extent.Kind.UNWRITTEN) {
        needed.add(ObjectFlag.RESERVED);
      }
    }
    if (changed || count != Runs.blockCount(extents)) {
      extents.stream()
          .filter(extent -> check.extents().isPossible(tree, extent))
          .forEach(extent -> check.pin(extent.deviceRange()));
      tree.put(key, Chunks.encode(kept, false));
    }
  }

  /** The part of an extent that the file keeps. This may increase the file's size. */
  private List<Extent> withinFile(Extent extent, long extentSequence) {
    long from = extent.start();
    long to = extent.end();
    if (from == 0 && inline) {
      tree.report(Defect.INLINE_DATA, id, "has both inline data and a first block");
      if (extentSequence > inlineSequence) {
        inline = false;
        tree.delete(new Key.Inline(id, Key.DATA_ATTRIBUTE));
      } else {
        from = extent.kind() == Extent.Kind.PACKED ? to : 1;
      }
    }
    boolean mayLiePastEnd = !extent.hasData() || (stored != null && stored.trimPending());
    if (from < to && to > BlockDevice.blocksFor(size) && !mayLiePastEnd) {
      boolean uncuttable =
          extent.kind() == Extent.Kind.PACKED && from < BlockDevice.blocksFor(size);
      if (extentSequence > sequence || uncuttable) {
        size = to == BlockRange.MAX_BLOCKS ? Long.MAX_VALUE : to * BLOCK;
      } else {
        tree.report(Defect.DATA_PAST_END, id, "has an extent past its end: " + extent);
        to = BlockDevice.blocksFor(size);
      }
    }
    return from < to ? List.of(extent.slice(from, to)) : List.of();
  }
}
