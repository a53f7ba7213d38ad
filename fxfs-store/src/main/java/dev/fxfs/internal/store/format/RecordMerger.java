package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.lsm.MergeFunction;
import org.jspecify.annotations.Nullable;

/** The merge function of every tree: newer extents and counts split older ones, totals add up. */
public final class RecordMerger implements MergeFunction {
  public static final RecordMerger INSTANCE = new RecordMerger();

  private RecordMerger() {}

  @Override
  public boolean isPartial(byte[] value) {
    return Tag.isPartial(value);
  }

  @Override
  public byte[] merge(byte[] newer, byte[] older) {
    return switch (Tag.of(newer)) {
      case Tag.CHUNK -> Chunks.merge(newer, older);
      case Tag.GATHERED -> GatheredData.merge(newer, older);
      case Tag.REGION -> RefCounts.merge(newer, older);
      case Tag.USAGE -> TreeTotals.merge(newer, older);
      case Tag.TALLY -> CountAndBytes.merge(newer, older);
      default -> throw FxfsException.corrupt("a record of type " + Tag.of(newer) + " is partial");
    };
  }

  @Override
  public int reservedBytes(byte[] value) {
    return Tag.of(value) == Tag.GATHERED ? GatheredData.reservedBytes(value) : 0;
  }

  /** What a key holds once {@code newer} is put over {@code older}; null stands for nothing. */
  public byte @Nullable [] apply(byte[] newer, byte @Nullable [] older) {
    byte[] result =
        isPartial(newer) ? merge(newer, older == null ? Item.tombstone() : older) : newer;
    return result.length == 0 ? null : result;
  }
}
