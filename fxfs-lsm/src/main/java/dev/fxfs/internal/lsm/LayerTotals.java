package dev.fxfs.internal.lsm;

/** The totals in a layer's footer. */
record LayerTotals(
    long sizeBytes,
    long itemCount,
    long tombstoneCount,
    long partialCount,
    long maxSequence,
    long boundBytes) {

  LayerTotals withoutTombstones() {
    return new LayerTotals(sizeBytes, itemCount, 0, partialCount, maxSequence, boundBytes);
  }

  /** Sums up items, for the writer and for the verifier. */
  static final class Counter {
    private long itemCount;
    private long tombstoneCount;
    private long partialCount;
    private long maxSequence = Long.MIN_VALUE;
    private long boundBytes;

    void add(Item item, boolean partial) {
      itemCount++;
      tombstoneCount += item.isTombstone() ? 1 : 0;
      partialCount += partial ? 1 : 0;
      maxSequence = Math.max(maxSequence, item.sequence());
      boundBytes += LayerFile.itemBoundBytes(item.key(), item.value(), partial);
    }

    void reserve(long bytes) {
      boundBytes += bytes;
    }

    /** Whether a footer fits the items, whose reserved bytes are not known. */
    boolean matches(LayerTotals footer, long sizeBytes) {
      long reserved = footer.boundBytes - boundBytes;
      long completeCount = itemCount - tombstoneCount - partialCount;
      return reserved >= 0
          && reserved <= completeCount * MergeFunction.MAX_RESERVED_BYTES
          && footer.equals(
              new LayerTotals(
                  sizeBytes,
                  itemCount,
                  tombstoneCount,
                  partialCount,
                  maxSequence,
                  footer.boundBytes));
    }

    LayerTotals totals(long sizeBytes) {
      return new LayerTotals(
          sizeBytes, itemCount, tombstoneCount, partialCount, maxSequence, boundBytes);
    }
  }
}
