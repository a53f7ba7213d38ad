package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.record.EntryRecord;
import dev.fxfs.internal.store.record.GatheredData;
import dev.fxfs.internal.store.record.InlineData;
import dev.fxfs.internal.store.record.Key;
import dev.fxfs.internal.store.record.Limit;
import dev.fxfs.internal.store.record.Marker;
import dev.fxfs.internal.store.record.ObjectRecord;
import dev.fxfs.internal.store.record.RecordMerger;
import dev.fxfs.internal.store.record.Tally;
import dev.fxfs.internal.store.record.Usage;
import dev.fxfs.internal.store.record.XattrValue;

/**
 * Checks each record on its own. Whether they add up and fit together is left to fsck: the source
 * may have had such an error, and its copy may be all that is left.
 */
final class Forms {
  private Forms() {}

  /** Fails with CORRUPT unless the value is of the key's kind. Not for a unit. */
  static void check(Place place, byte[] value) {
    require(
        value.length > 0
            && value.length <= Item.MAX_VALUE_BYTES
            && !RecordMerger.INSTANCE.isPartial(value),
        "its value is malformed");
    Key key = place.key();
    if (key instanceof Key.Node node) {
      ObjectRecord.decode(value);
      require(node.objectId() > 0, "its id is impossible");
    } else if (new ByteReader(key.encode()).ordered() != 0) {
      checkOfObject(key, value);
    } else {
      checkOfTree(key, value, place.part() != Place.FILES);
    }
  }

  static void require(boolean condition, String otherwise) {
    if (!condition) {
      throw FxfsException.corrupt(otherwise);
    }
  }

  private static void checkOfObject(Key key, byte[] value) {
    if (key instanceof Key.Entry) {
      EntryRecord.decode(value);
    } else if (key instanceof Key.Inline) {
      InlineData.decode(value);
    } else if (key instanceof Key.Gathered) {
      GatheredData.decode(value);
    } else if (key instanceof Key.Xattr) {
      XattrValue.decode(value);
    } else {
      Marker.verify(value);
    }
  }

  private static void checkOfTree(Key key, byte[] value, boolean isBucket) {
    if (key instanceof Key.Totals) {
      Usage.decode(value);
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
}
