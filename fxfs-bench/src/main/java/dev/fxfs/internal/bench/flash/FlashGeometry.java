package dev.fxfs.internal.bench.flash;

/**
 * The shape of a modelled drive.
 *
 * @param logicalPages what the host can address
 * @param blocks all erase blocks, the spare area included
 */
public record FlashGeometry(int logicalPages, int pagesPerBlock, int blocks) {
  public static final int PAGE_BYTES = 4096;

  /** One block to write into and one to collect into. With fewer, collection would free nothing. */
  private static final int MIN_SPARE_BLOCKS = 2;

  /** The spare area is {@code sparePercent} of the logical size, rounded up to erase blocks. */
  public static FlashGeometry of(long logicalBytes, long eraseBlockBytes, double sparePercent) {
    double logicalBlocks = (double) logicalBytes / eraseBlockBytes;
    double blocks =
        Math.max(logicalBlocks * (100 + sparePercent) / 100, logicalBlocks + MIN_SPARE_BLOCKS);
    return new FlashGeometry(
        Math.toIntExact(logicalBytes / PAGE_BYTES),
        Math.toIntExact(eraseBlockBytes / PAGE_BYTES),
        (int) Math.ceil(blocks));
  }

  public long eraseBlockBytes() {
    return (long) pagesPerBlock * PAGE_BYTES;
  }

  /** The spare area after rounding. */
  public double sparePercent() {
    return 100.0 * (physicalPages() - logicalPages) / logicalPages;
  }

  /** The heap that a {@link FlashModel} of this shape takes. */
  public long modelBytes() {
    return Integer.BYTES * (logicalPages + physicalPages() + 3L * blocks + pagesPerBlock);
  }

  long physicalPages() {
    return (long) blocks * pagesPerBlock;
  }
}
