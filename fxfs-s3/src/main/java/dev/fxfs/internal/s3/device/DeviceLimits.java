package dev.fxfs.internal.s3.device;

/**
 * When an {@link ObjectDevice} does what. This is policy, not format, and tests make it small.
 *
 * @param bufferBlocks how many written blocks wait in memory
 * @param smallPackBlocks fewer blocks of a region are not worth an object of their own
 * @param publishBlocks how many written blocks a cut may lose
 * @param headBytes how much of the table stays in the head, which each publication sends twice
 * @param rewriteCount how many small or mostly dead packs are worth a rewrite
 */
record DeviceLimits(
    int bufferBlocks, int smallPackBlocks, int publishBlocks, int headBytes, int rewriteCount) {
  static final DeviceLimits DEFAULT = new DeviceLimits(2048, 64, 16_384, 8 << 10, 8);
}
