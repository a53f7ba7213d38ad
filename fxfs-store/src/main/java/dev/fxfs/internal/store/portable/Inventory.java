package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.record.EntryRecord;
import dev.fxfs.internal.store.record.Extent;
import dev.fxfs.internal.store.record.InlineData;
import dev.fxfs.internal.store.record.Key;
import dev.fxfs.internal.store.record.Limit;
import dev.fxfs.internal.store.record.Marker;
import dev.fxfs.internal.store.record.ObjectRecord;
import dev.fxfs.internal.store.record.RecordMerger;
import dev.fxfs.internal.store.record.Runs;
import dev.fxfs.internal.store.record.Tally;
import dev.fxfs.internal.store.record.Usage;
import dev.fxfs.internal.store.record.XattrValue;
import java.util.List;

/**
 * Checks the records of one tree as they arrive in order: each on its own, and that they add up.
 * Whether names and links fit together is left to fsck.
 */
final class Inventory {
  private final boolean isBucket;
  private final long hashSeed;
  private Usage stated = Usage.NONE;
  private Usage counted = Usage.NONE;
  private long objectId;

  /** The blocks that the present object claims, and that no extent has accounted for. */
  private long missingBlocks;

  Inventory(boolean isBucket, long hashSeed) {
    this.isBucket = isBucket;
    this.hashSeed = hashSeed;
  }

  /** Any record but a unit. */
  void add(Key key, byte[] value) {
    require(
        value.length > 0
            && value.length <= Item.MAX_VALUE_BYTES
            && !RecordMerger.INSTANCE.isPartial(value),
        "its value is malformed");
    if (key instanceof Key.Node node) {
      endObject();
      objectId = node.objectId();
      missingBlocks = ObjectRecord.decode(value).blockCount();
      require(objectId > 0, "its id is impossible");
      counted = counted.plus(new Usage(1, missingBlocks, objectId));
    } else if (ownerOf(key) != 0) {
      addToObject(key, value);
    } else {
      addToTree(key, value);
    }
  }

  void add(Key chunk, List<Extent> extents) {
    checkOwner(chunk);
    require(((Key.Chunk) chunk).attribute() == Key.DATA_ATTRIBUTE, "its attribute is unknown");
    missingBlocks -= Runs.blockCount(extents);
    require(missingBlocks >= 0, "its object has more blocks than it says");
    counted =
        counted.plus(new Usage(0, 0, 0, extents.stream().mapToLong(Extent::savedBlocks).sum()));
  }

  /** Returns the tree's totals, which are right. */
  Usage finish() {
    endObject();
    require(
        stated.equals(counted.plus(new Usage(0, 0, stated.lastObjectId()))),
        "the objects do not add up to their totals");
    return stated;
  }

  static void require(boolean condition, String otherwise) {
    if (!condition) {
      throw FxfsException.corrupt(otherwise);
    }
  }

  private void addToObject(Key key, byte[] value) {
    checkOwner(key);
    if (key instanceof Key.Entry entry) {
      long hash = EntryRecord.hash(hashSeed, EntryRecord.decode(value).name());
      require(hash == entry.nameHash(), "its name does not have its hash");
    } else if (key instanceof Key.Inline) {
      InlineData.decode(value);
    } else if (key instanceof Key.Xattr) {
      XattrValue.decode(value);
    } else {
      Marker.verify(value);
    }
  }

  private void addToTree(Key key, byte[] value) {
    if (key instanceof Key.Totals) {
      stated = Usage.decode(value);
    } else if (key instanceof Key.Purge || key instanceof Key.Trim) {
      Marker.verify(value);
    } else if (key instanceof Key.Quota && !isBucket) {
      Limit.decode(value);
    } else {
      require(
          !isBucket
              && (key instanceof Key.Charge
                  || key instanceof Key.Bucket
                  || key instanceof Key.BlobCharge),
          "it does not belong there");
      Tally.decode(value);
    }
  }

  private void checkOwner(Key key) {
    require(ownerOf(key) == objectId, "its object is missing");
  }

  private void endObject() {
    if (missingBlocks != 0) {
      throw FxfsException.corrupt("object " + objectId + " lacks " + missingBlocks + " blocks");
    }
  }

  private static long ownerOf(Key key) {
    return new ByteReader(key.encode()).ordered();
  }
}
