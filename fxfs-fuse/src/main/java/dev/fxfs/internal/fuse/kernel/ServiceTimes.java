package dev.fxfs.internal.fuse.kernel;

import java.util.Arrays;

/** Tells which requests are likely to take less time than waking a thread does. Not thread-safe. */
final class ServiceTimes {
  private static final int BRIEF_NANOS = 40_000;

  /** One request that the scheduler or the garbage collector held up says little of the next. */
  private static final int MAX_SAMPLE_NANOS = 5 * BRIEF_NANOS;

  private static final int SAMPLES = 16;
  private static final int OPCODES = 64;

  /** For each opcode, a moving average. */
  private final int[] nanos = new int[OPCODES];

  ServiceTimes() {
    Arrays.fill(nanos, MAX_SAMPLE_NANOS);
  }

  boolean isBrief(FuseRequest request) {
    return isTimed(request) && nanos[request.opcode()] < BRIEF_NANOS;
  }

  void note(FuseRequest request, long tookNanos) {
    if (isTimed(request)) {
      int sample = (int) Math.min(tookNanos, MAX_SAMPLE_NANOS);
      nanos[request.opcode()] += (sample - nanos[request.opcode()]) / SAMPLES;
    }
  }

  /** Syncs never count as brief: one may have to flush, and concurrent ones can share that. */
  private static boolean isTimed(FuseRequest request) {
    return request.hasHeader()
        && Integer.compareUnsigned(request.opcode(), OPCODES) < 0
        && request.opcode() != Opcode.FSYNC
        && request.opcode() != Opcode.FSYNCDIR
        && request.transferBytes() <= LoneCallerDetector.SMALL_BYTES;
  }
}
