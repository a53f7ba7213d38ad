package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.RecordKind;
import dev.fxfs.internal.store.format.RecordMerger;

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
    RecordKind kind = key.kind();
    require(
        kind.isPortable()
            && (place.part() == Place.FILES || kind.holder() != RecordKind.Holder.VOLUME),
        "it does not belong there");
    kind.decodeValue(key, value);
    require(!(key instanceof Key.Node node) || node.objectId() > 0, "its id is impossible");
  }

  static void require(boolean condition, String otherwise) {
    if (!condition) {
      throw FxfsException.corrupt(otherwise);
    }
  }
}
