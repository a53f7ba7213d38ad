package dev.fxfs.internal.device;

import java.util.function.BooleanSupplier;

/** Corrects one flipped bit in bytes with a 64-bit checksum, by trying each bit. One thread. */
public final class BitFlipCorrector {
  /** About a second of hashing. It covers all of 23 KiB, and the start of what is longer. */
  private static final long MAX_HASHED_BYTES = 1L << 32;

  /** After this many failures the damage is of another kind, and trying only takes time. */
  private static final int MAX_FAILURES = 16;

  private int failures;

  /**
   * Flips the bit that makes {@code isIntact} true. If there is none, returns false and leaves the
   * bytes unchanged.
   */
  public boolean correct(byte[] bytes, BooleanSupplier isIntact) {

    long tries = Math.min(8L * bytes.length, MAX_HASHED_BYTES / Math.max(1, bytes.length));
    for (int bit = 0; bit < tries && failures < MAX_FAILURES; bit++) {
      byte mask = (byte) (1 << bit % Byte.SIZE);
      bytes[bit / Byte.SIZE] ^= mask;
      if (isIntact.getAsBoolean()) {
        return true;
      }
      bytes[bit / Byte.SIZE] ^= mask;
    }
    failures++;
    return false;
  }
}
