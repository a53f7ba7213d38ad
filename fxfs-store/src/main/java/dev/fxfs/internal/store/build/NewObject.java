package dev.fxfs.internal.store.build;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.EntryRecord;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Marker;
import dev.fxfs.internal.store.format.ObjectFlag;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.format.TreeTotals;
import dev.fxfs.internal.store.format.WellKnown;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** An object of an image that is being built. It is left out unless it gets a name. */
public final class NewObject {
  private final long id;
  private final ObjectRecord empty;
  private final List<Named> parents = new ArrayList<>(1);
  private final List<Named> children = new ArrayList<>();
  private final List<Xattr> xattrs = new ArrayList<>();
  private final List<Extent> extents = new ArrayList<>(1);
  private byte @Nullable [] inline;

  /** An entry as one of its two ends sees it. The name is the stored one. */
  private record Named(NewObject other, byte[] name) {}

  private record Xattr(byte[] key, byte[] value) {}

  /** {@code empty} has the size of the contents. Its links and parent are worked out here. */
  NewObject(long id, ObjectRecord empty) {
    this.id = id;
    this.empty = empty;
  }

  long id() {
    return id;
  }

  long sizeBytes() {
    return empty.size();
  }

  boolean isReachable() {
    return id == WellKnown.ROOT_DIRECTORY || !parents.isEmpty();
  }

  void addChild(byte[] storedName, NewObject child) {
    children.add(new Named(child, storedName));
    child.parents.add(new Named(this, storedName));
  }

  void addXattr(byte[] key, byte[] value) {
    xattrs.add(new Xattr(key, value));
  }

  void setInline(byte[] value) {
    inline = value;
  }

  /** Extents come in order, and each lies within one unit. */
  void addExtent(Extent extent) {
    if (extent.start() % Chunks.CHUNK_BLOCKS == 0) {
      extents.add(extent);
    } else {
      Runs.append(extents, extent);
    }
  }

  List<Extent> extents() {
    return extents;
  }

  TreeTotals totals() {
    long saved = 0;
    for (Extent extent : extents) {
      saved += extent.savedBlocks();
    }
    return new TreeTotals(1, Runs.blockCount(extents), id, saved);
  }

  /** Its records, in the order of their keys. */
  SortedMap<byte[], byte[]> records(long hashSeed) {
    SortedMap<byte[], byte[]> records = new TreeMap<>(Arrays::compareUnsigned);
    records.put(new Key.Node(id).encode(), record().encode());
    for (Named parent : parents) {
      long hash = EntryRecord.hash(hashSeed, parent.name);
      records.put(new Key.Link(id, parent.other.id, hash).encode(), Marker.encode());
    }
    if (inline != null) {
      records.put(new Key.Inline(id, Key.DATA_ATTRIBUTE).encode(), inline);
    }
    for (int from = 0, to = 0; from < extents.size(); from = to) {
      long index = extents.get(from).start() / Chunks.CHUNK_BLOCKS;
      while (to < extents.size() && extents.get(to).start() / Chunks.CHUNK_BLOCKS == index) {
        to++;
      }
      byte[] chunk = Chunks.encode(extents.subList(from, to), false);
      records.put(new Key.Chunk(id, Key.DATA_ATTRIBUTE, index).encode(), chunk);
    }
    for (Named child : children) {
      byte[] key = new Key.Entry(id, EntryRecord.hash(hashSeed, child.name)).encode();
      byte[] entry = new EntryRecord(child.other.id, child.other.empty.kind(), child.name).encode();
      if (records.put(key, entry) != null) {
        throw new FxfsException(
            ErrorCode.OVERFLOW, "a directory has two names with the same hash; rename one");
      }
    }
    xattrs.forEach(xattr -> records.put(xattr.key, xattr.value));
    return records;
  }

  private ObjectRecord record() {
    ObjectRecord record =
        empty
            .plusBlocks(Runs.blockCount(extents))
            .withInline(inline != null)
            .with(ObjectFlag.XATTRS, !xattrs.isEmpty());
    for (Extent extent : extents) {
      if (extent.kind() == Extent.Kind.PACKED) {
        record = record.with(ObjectFlag.PACKED, true);
      }
    }
    if (empty.kind() != ObjectKind.DIRECTORY) {
      return record.withMetadata(empty.metadata().withLinks(parents.size(), 0));
    }
    int links = 2;
    for (Named child : children) {
      links += child.other.empty.kind() == ObjectKind.DIRECTORY ? 1 : 0;
    }
    long parent = parents.isEmpty() ? id : parents.get(0).other.id;
    return record.withSize(children.size()).withMetadata(empty.metadata().withLinks(links, parent));
  }
}
