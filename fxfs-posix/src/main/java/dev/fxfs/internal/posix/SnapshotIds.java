package dev.fxfs.internal.posix;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.Name;

/**
 * The inode ids of {@code .fxfs} and of all below it. They follow from the snapshot's number and
 * the file's id in it, so they need no table, and outlast a remount.
 *
 * <pre>
 * | 0 | 1 | snapshot's number + 1, or 0 for the two directories above: 27 bits | id: 35 bits |
 * </pre>
 */
public final class SnapshotIds {
  /** The name in the root that leads to the snapshots, unless a real entry has it. */
  static final Name TOP_NAME = Name.of(".fxfs");

  private static final long BASE = 1L << 62;
  private static final int ID_BITS = 35;
  private static final long MAX_ID = (1L << ID_BITS) - 1;
  static final long MAX_NUMBER = (1L << 27) - 2;

  /** The directory {@code .fxfs}. */
  static final long TOP = BASE + 1;

  /** The directory {@code .fxfs/snapshots}. */
  static final long LIST = BASE + 2;

  private SnapshotIds() {}

  /** Whether the id is one of these, and not a live file's. */
  public static boolean covers(long id) {
    return id > BASE;
  }

  /** Throws READ_ONLY for one of these ids. */
  public static void requireLive(long id) {
    if (covers(id)) {
      throw new FxfsException(ErrorCode.READ_ONLY, "a snapshot cannot be changed");
    }
  }

  /** Whether the directory's attributes and entries change without a call of the client. */
  public static boolean changesByItself(long id) {
    return id == TOP || id == LIST;
  }

  /** Whether the name of this inode may change or go without a call of the client. */
  public static boolean mayLoseName(long id) {
    return covers(id) && (changesByItself(id) || idWithin(id) == Backend.ROOT);
  }

  /** Whether this missing name may appear without a call of the client. */
  public static boolean mayAppear(long directory, Name name) {
    return changesByItself(directory) || (directory == Backend.ROOT && name.equals(TOP_NAME));
  }

  static long of(long number, long id) {
    if (number > MAX_NUMBER || id > MAX_ID) {
      throw new FxfsException(
          ErrorCode.OVERFLOW, "inode " + id + " can only be read in a mount of its snapshot");
    }
    return BASE | ((number + 1) << ID_BITS) | id;
  }

  static long lastOf(long number) {
    return of(number, MAX_ID);
  }

  static long numberOf(long id) {
    return ((id - BASE) >>> ID_BITS) - 1;
  }

  static long idWithin(long id) {
    return id & MAX_ID;
  }
}
