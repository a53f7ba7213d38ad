package dev.fxfs.internal.store.format;

import org.jspecify.annotations.Nullable;

/**
 * Cuts a device into the parts of which any one may be lost: aligned regions of 4 MiB, with the
 * first 16 MiB as one part. A device of less than 64 MiB has regions of 128 KiB, and no larger
 * part.
 */
public record FailureDomains(long regionBlocks) {
  private static final FailureDomains LARGE = new FailureDomains(1024);
  private static final FailureDomains SMALL = new FailureDomains(32);

  /** 16 MiB, which holds the first two superblocks. */
  public static final long FIRST_DOMAIN_BLOCKS = 4096;

  private static final long MIN_LARGE_DEVICE_BLOCKS = 16384;

  public static FailureDomains of(long deviceBlocks) {
    return deviceBlocks < MIN_LARGE_DEVICE_BLOCKS ? SMALL : LARGE;
  }

  /** The domains with regions of a stored size, or null if there are none such. */
  public static @Nullable FailureDomains withRegions(long blocks) {
    if (blocks == LARGE.regionBlocks) {
      return LARGE;
    }
    return blocks == SMALL.regionBlocks ? SMALL : null;
  }

  /** Whether the first two superblocks share a domain, so that more are needed. */
  public boolean needsEndSlots() {
    return regionBlocks == LARGE.regionBlocks;
  }

  /** The first block of the domain that holds {@code block}, which also names that domain. */
  public long startOf(long block) {
    return isInFirst(block) ? 0 : regionOf(block);
  }

  public long endOf(long block) {
    return isInFirst(block) ? FIRST_DOMAIN_BLOCKS : regionOf(block) + regionBlocks;
  }

  /** The first block of the region that holds {@code block}. */
  public long regionOf(long block) {
    return block - block % regionBlocks;
  }

  private boolean isInFirst(long block) {
    return needsEndSlots() && block < FIRST_DOMAIN_BLOCKS;
  }
}
