package dev.fxfs.internal.replica;

/**
 * How much of a replica one transfer reads back: at least {@code leastBytes}, and enough that
 * {@code transfersPerPass} transfers cover all of it.
 */
public record Verification(long leastBytes, int transfersPerPass) {
  public static final Verification NONE = new Verification(0, 0);

  /** A command that runs each night covers the replica in a month. */
  public static final Verification COMMAND = new Verification(64 << 20, 30);

  /** Every ten seconds, this covers the replica in a week. */
  static final Verification FOLLOWER = new Verification(2 << 20, 7 * 24 * 360);

  long bytesOf(long storedBytes) {
    return Math.max(leastBytes, storedBytes / transfersPerPass + 1);
  }
}
